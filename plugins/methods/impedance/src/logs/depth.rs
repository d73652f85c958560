//! A well's curves with their gaps filled, and the two-way time of each depth.

use crate::kind::Rock;
use tomoflow_geo::{Checkshots, Well, stats::range};
use tomoflow_numerics::interpolate::piecewise;
use tomoflow_sdk::prelude::*;

/// Metres. A shorter gap is bridged, and counts as measured.
const SHORT_GAP: f64 = 5.0;
/// Gaps in a smaller share of a log are only noted.
const USUAL_GAPS: f64 = 0.1;
/// Metres. A gap takes the mean of this much of the log at each side.
const GAP_SHOULDER: f64 = 10.0;
/// Checkshots take between these multiples of the sonic's time to cross the same depths.
const FAIR_DRIFT: std::ops::Range<f64> = 0.7..1.4;
/// Metres. With no checkshot this near to the log, the two are not of one well or unit.
const FARTHEST_SHOT: f64 = 300.0;
/// m/s at the surface, for a first guess of the time to the top of a log with no checkshots.
const SURFACE_VELOCITY: f64 = 1700.0;

pub struct Sample {
    pub depth: f64,
    pub time: f64,
    pub rock: Rock,
    /// False in a long gap of any curve that is needed.
    pub is_measured: bool,
    /// The first of those curves that has no value here.
    pub lacks: Option<&'static str>,
}

/// Gardner, Gardner and Gregory (1974), in kg/m³.
pub fn gardner(vp: f64) -> f64 {
    310.0 * vp.powf(0.25)
}

/// From the first sonic sample to the last. A gap in the sonic is bridged; one in another curve
/// follows the sonic, in the ratio that holds beside the gap.
pub fn samples(well: &Well, needs_shear: bool) -> Result<Vec<Sample>> {
    let file = &well.file;
    let known: Vec<usize> = (0..well.depth.len()).filter(|&at| well.slowness[at] > 0.0).collect();
    ensure_input!(known.len() > 1, "{file}: the sonic has under two samples; choose another curve");
    let span = known[0]..known[known.len() - 1] + 1;
    let (depths, mut measured) = (&well.depth[span.clone()], vec![true; span.len()]);
    let slowness =
        filled(depths, well.slowness[span.clone()].to_vec(), &mut measured).unwrap_or_default();
    let mut beside_sonic = |curve: &Array,
                            usual: &dyn Fn(f64) -> f64,
                            name: &str|
     -> Result<Vec<f64>> {
        let ratios =
            curve[span.clone()].iter().zip(&slowness).map(|(value, sonic)| value / usual(*sonic));
        let ratios = filled(depths, ratios.collect(), &mut measured).ok_or_else(|| {
            bad_input!(
                "{file}: the {name} curve shares no depth with the sonic; choose another curve"
            )
        })?;
        Ok(ratios.iter().zip(&slowness).map(|(ratio, sonic)| ratio * usual(*sonic)).collect())
    };
    let density = match &well.density {
        Some(density) => beside_sonic(density, &|sonic| gardner(sonic.recip()), "density")?,
        None => slowness.iter().map(|sonic| gardner(sonic.recip())).collect(),
    };
    let shear = match &well.shear_slowness {
        _ if !needs_shear => vec![f64::NAN; depths.len()],
        Some(shear) => beside_sonic(shear, &|sonic| sonic, "shear")?,
        None => {
            return Err(bad_input!(
                "{file}: elastic and ray impedance need a shear curve such as DTS, and none was read; name it in \
             a column `shear` of the wells' table, or leave this well out"
            ));
        }
    };
    let times = times(well, depths, &slowness)?;
    let curves = [
        ("sonic", Some(&well.slowness)),
        ("density", well.density.as_ref()),
        ("shear", well.shear_slowness.as_ref().filter(|_| needs_shear)),
    ];
    let lacks = |at: usize| {
        curves.iter().find(|of| of.1.is_some_and(|curve| !curve[span.start + at].is_finite()))
    };
    let sample = |at: usize| Sample {
        depth: depths[at],
        time: times[at],
        rock: Rock { vp: slowness[at].recip(), vs: shear[at].recip(), density: density[at] },
        is_measured: measured[at],
        lacks: lacks(at).map(|of| of.0),
    };
    Ok((0..depths.len()).map(sample).collect())
}

/// Says how many metres of the samples were filled in, and in which curves.
pub fn tell_of_gaps(call: &Call, file: &str, samples: &[&Sample]) {
    let metres = |counts: &dyn Fn(&Sample) -> bool| {
        let pairs = samples.windows(2).filter(|pair| counts(pair[0]));
        pairs.fold(0.0, |sum, pair| sum + pair[1].depth - pair[0].depth)
    };
    let curves =
        ["sonic", "density", "shear"].map(|name| (name, metres(&|of| of.lacks == Some(name))));
    let gaps = curves.iter().filter(|of| of.1 > 0.0);
    let gaps: Vec<_> =
        gaps.map(|(name, length)| format!("{length:.1} m of the {name} curve")).collect();
    let (whole, long) = (metres(&|_| true), metres(&|of| !of.is_measured));
    let message = format!(
        "{file}: of {whole:.0} m of log, {} have no usable value and are filled in; {long:.0} m lie in gaps of over \
         {SHORT_GAP} m, which the tie leaves out",
        gaps.join(" and ")
    );
    // It is usual for one curve to start or end before another.
    let (top, base) = range(samples.iter().filter(|of| of.is_measured).map(|of| of.depth));
    if metres(&|of| of.lacks.is_some() && (top..base).contains(&of.depth))
        > USUAL_GAPS * (base - top)
    {
        call.warn(format!(
            "{message}. Choose a fuller curve in the wells' table, or another `window`"
        ));
    } else if !gaps.is_empty() {
        call.note(message);
    }
}

/// Linear across each gap, and level past the ends. Long gaps are cleared in `measured`.
fn filled(depths: &[f64], mut values: Vec<f64>, measured: &mut [bool]) -> Option<Vec<f64>> {
    let given = values.clone();
    let mut start = 0;
    for run in given.chunk_by(|a, b| a.is_finite() == b.is_finite()) {
        let gap = start..start + run.len();
        start = gap.end;
        if run[0].is_finite() {
            continue;
        }
        let (above, below) =
            (gap.start.checked_sub(1), Some(gap.end).filter(|&at| at < given.len()));
        let width = depths[below.unwrap_or(gap.end - 1)] - depths[above.unwrap_or(0)];
        let shoulder = |edge: usize| {
            let reach = GAP_SHOULDER.min(width);
            let near = depths.partition_point(|&at| at < depths[edge] - reach)
                ..depths.partition_point(|&at| at <= depths[edge] + reach);
            let known = || given[near.clone()].iter().filter(|value| value.is_finite());
            (depths[edge], known().sum::<f64>() / known().count() as f64)
        };
        let ends: Vec<_> = above.into_iter().chain(below).map(shoulder).collect();
        ends.first()?;
        for at in gap {
            values[at] = piecewise(&ends, depths[at]);
            measured[at] &= width <= SHORT_GAP;
        }
    }
    Some(values)
}

/// The integrated sonic, plus its drift from the checkshots, which is linear between them.
fn times(well: &Well, depths: &[f64], slowness: &[f64]) -> Result<Vec<f64>> {
    let mut sonic = vec![(depths[0], 0.0)];
    for at in 1..depths.len() {
        let crossing = (slowness[at - 1] + slowness[at]) * (depths[at] - depths[at - 1]);
        sonic.push((depths[at], sonic[at - 1].1 + crossing));
    }
    let drift = match &well.checkshots {
        Some(shots) => drift(well, shots, &sonic)?,
        None => vec![(0.0, 4.0 * depths[0] / (SURFACE_VELOCITY + slowness[0].recip()))],
    };
    let mut latest = f64::NEG_INFINITY;
    let time = |&(depth, time): &(f64, f64)| {
        latest = latest.max(time + piecewise(&drift, depth));
        latest
    };
    Ok(sonic.iter().map(time).collect())
}

fn drift(well: &Well, shots: &Checkshots, sonic: &[(f64, f64)]) -> Result<Vec<(f64, f64)>> {
    let (file, log) = (&shots.file, &well.file);
    let points: Vec<_> = shots.depth.iter().copied().zip(shots.time.iter().copied()).collect();
    let ((top, _), (base, whole)) = (sonic[0], sonic[sonic.len() - 1]);
    let (first, last) = (points[0].0, points[points.len() - 1].0);
    ensure_input!(
        first <= base + FARTHEST_SHOT && last >= top - FARTHEST_SHOT,
        "{file}: its depths, {first:.0} to {last:.0} m, miss those of the sonic in {log}, {top:.0} to {base:.0} m; \
         give both in the same depth, positive downwards, and state their units"
    );
    let (from, to) = (top.max(first), base.min(last));
    let across = |curve: &[(f64, f64)]| piecewise(curve, to) - piecewise(curve, from);
    let inside = points.iter().filter(|point| (top..=base).contains(&point.0)).count();
    let ratio = across(&points) / across(sonic);
    ensure_input!(
        inside < 2 || across(sonic) < 0.02 || FAIR_DRIFT.contains(&ratio),
        "{file}: from {from:.0} to {to:.0} m its times are {ratio:.2} times those of the sonic in {log}; check the \
         units of both, and name a column of one-way times `owt_s` or `owt_ms`"
    );
    // Past its ends the sonic goes on at its mean slowness.
    let beyond = |depth: f64| (depth - depth.clamp(top, base)) * whole / (base - top);
    Ok(points
        .iter()
        .map(|&(depth, time)| (depth, time - piecewise(sonic, depth) - beyond(depth)))
        .collect())
}
