//! Logs carried along the dips: from each well along its own line, and then from line to line.
//!
//! What is carried is the lag from each sample to the same bed in the well. A volume is crossed
//! once in each direction, and only some of its lines are kept; the others lie between those.

use super::{Computed, logarithms};
use crate::blind::patch;
use crate::tie::Tie;
use crate::volume::Volume;
use std::collections::BTreeMap;
use tomoflow_geo::Records;
use tomoflow_numerics::filter::centred;
use tomoflow_numerics::interpolate::multilinear;
use tomoflow_numerics::{plane_wave, sort, traces::filled};
use tomoflow_sdk::ndarray::{Array2, ArrayView1, Axis, s};
use tomoflow_sdk::prelude::*;

/// The values that are kept of a volume, about.
const MOST_KEPT: usize = 1 << 22;
/// The window for dips, in traces.
const RADIUS: f64 = 2.0;
/// The weight of a log beyond its ends, where its last value holds.
const UNLOGGED: f64 = 1e-6;
/// If the logs cover less of the window, the user is told.
const FAIR_COVER: f64 = 0.7;

fn held(values: &[f64], place: f64) -> f64 {
    multilinear(values, &[values.len()], &[place])
}

/// A well's smooth ln Z less the trend, and its weight, from one window's length above the window
/// to one below.
struct Profile {
    values: Vec<f64>,
    weights: Vec<f64>,
}

impl Profile {
    fn new(volume: &Volume, tie: &Tie, trend: Option<&Records>, kernel: &[f64]) -> Result<Self> {
        let (length, time, (top, base)) = (volume.samples, volume.window_axis(), tie.log.span());
        let trend = trend.map(|trend| logarithms(volume, trend, tie.log.line)).transpose()?;
        let (mut sums, mut logged) = (vec![0.0; 3 * length], vec![0.0; 3 * length]);
        for at in 0..3 * length {
            let time = tie
                .placing
                .log_time(&tie.log, time.origin + (at as f64 - length as f64) * time.step);
            let trend = trend.as_ref().map(|all| {
                all[tie.log.place * length..]
                    .get(at.wrapping_sub(length))
                    .filter(|_| at < 2 * length)
            });
            if (top..=base).contains(&time) && trend != Some(None) {
                (sums[at], logged[at]) = (tie.log.at(time) - trend.flatten().unwrap_or(&0.0), 1.0);
            }
        }
        let first = logged.iter().position(|&of| of > 0.0).unwrap_or(0);
        let last = logged.iter().rposition(|&of| of > 0.0).unwrap_or(0);
        let (sums, shares) = (centred(&sums, kernel), centred(&logged, kernel));
        let value = |at: usize| {
            sums[at.clamp(first, last)] / shares[at.clamp(first, last)].max(f64::MIN_POSITIVE)
        };
        Ok(Self {
            values: (0..3 * length).map(value).collect(),
            weights: shares.iter().map(|share| share * share + UNLOGGED).collect(),
        })
    }
}

/// Weighted sums of the wells' values on some traces, and the sums of their weights.
#[derive(Clone)]
struct Sums(Array2<f64>, Array2<f64>);

impl Sums {
    fn new(traces: usize, knots: usize) -> Self {
        Self(Array2::zeros((traces, knots)), Array2::zeros((traces, knots)))
    }

    /// Adds a share of one trace's mean to samples that lie `step` to a knot.
    fn add_to(&self, trace: usize, share: f64, step: usize, samples: &mut [f64]) {
        let means = (&self.0.row(trace) / &self.1.row(trace)).to_vec();
        samples
            .iter_mut()
            .enumerate()
            .for_each(|(at, sum)| *sum += share * held(&means, at as f64 / step as f64));
    }
}

/// Where a line's traces lie: by the header that changes along a volume's lines, or else in order.
fn positions(volume: &Volume, line: usize) -> Result<Vec<f64>> {
    let headers = volume.lines.headers(line)?;
    for name in ["crossline", "inline"].into_iter().filter(|_| volume.line_count() > 1) {
        let numbers = headers.numbers_or_nan(name)?;
        if numbers.iter().all(|of| of.is_finite())
            && (numbers.len() == 1 || numbers[0] != numbers[numbers.len() - 1])
        {
            return Ok(numbers);
        }
    }
    Ok((0..headers.rows()).map(|at| at as f64).collect())
}

/// For each of some positions, the nearest of others.
fn nearest(others: &[f64], positions: &[f64]) -> Vec<usize> {
    let order = sort::indices(others);
    let find = |&position: &f64| {
        let after = order.partition_point(|&at| others[at] < position).min(order.len() - 1);
        let [below, above] = [order[after.saturating_sub(1)], order[after]];
        if position - others[below] < others[above] - position { below } else { above }
    };
    positions.iter().map(find).collect()
}

/// The lags on a trace whose events lie `sign · shifts` later than on one with these lags.
fn moved(lags: &[f64], shifts: ArrayView1<f64>, sign: f64, step: usize) -> Vec<f64> {
    let lag = |knot: usize| {
        let shift = sign * shifts[(knot * step).min(shifts.len() - 1)];
        held(lags, knot as f64 - shift / step as f64) - shift
    };
    (0..lags.len()).map(lag).collect()
}

/// The backgrounds, and for each well the patch round it from the others.
pub fn along_dips(
    call: &Call,
    volume: &Volume,
    ties: &[Tie],
    trend: Option<Records>,
    period: f64,
    kernel: &[f64],
) -> Result<(Records, Vec<Sampled>)> {
    let (length, lines, step) =
        (volume.samples, volume.line_count(), (period / 4.0).max(1.0) as usize);
    let knots = length.div_ceil(step) + 1;
    let profiles = ties
        .iter()
        .map(|tie| Profile::new(volume, tie, trend.as_ref(), kernel))
        .collect::<Result<Vec<_>>>()?;
    let cover = (length..2 * length)
        .filter(|&at| profiles.iter().any(|of| of.weights[at] > 0.25))
        .count() as f64
        / length as f64;
    if cover < FAIR_COVER && trend.is_none() {
        call.warn(format!(
            "the logs cover {:.0} % of the window, and elsewhere the background only repeats their ends; narrow `window`, \
             or give `velocity` or `start`", 100.0 * cover
        ));
    }
    let stride = (volume.before[lines] * knots).div_ceil(MOST_KEPT);
    let has_well = |line: usize| ties.iter().any(|tie| tie.log.line == line);
    let is_kept = |line: usize| {
        line.is_multiple_of(stride) || line + 1 == lines || line == volume.key || has_well(line)
    };
    let mut kept = BTreeMap::<usize, (Vec<f64>, Sums)>::new();
    let mut patches: Vec<_> =
        ties.iter().map(|tie| Sums::new(patch(volume, tie).len(), knots)).collect();
    for is_back in [false, true].into_iter().take(lines) {
        // Each well that has been met, with its position, and the lags on each trace.
        let (mut carried, mut last) =
            (Vec::<(usize, f64, Vec<Vec<f64>>)>::new(), None::<(Vec<f64>, Array2<f64>)>);
        for line in (0..lines)
            .map(|at| if is_back { lines - 1 - at } else { at })
            .skip_while(|&line| !has_well(line))
        {
            let (here, traces) = (positions(volume, line)?, volume.traces_in(line));
            let section =
                Array2::from_shape_vec((traces, length), filled(&volume.section(line)?.values))?;
            if let Some((there, before)) = last {
                let pairs = nearest(&there, &here);
                let shifts = plane_wave::shifts(
                    before.select(Axis(0), &pairs).view(),
                    section.view(),
                    period,
                    RADIUS,
                );
                for (_, _, lags) in &mut carried {
                    *lags = pairs
                        .iter()
                        .zip(shifts.rows())
                        .map(|(&from, shifts)| moved(&lags[from], shifts, 1.0, step))
                        .collect();
                }
            }
            let own: Vec<usize> =
                (0..ties.len()).filter(|&well| ties[well].log.line == line).collect();
            let shifts = (!own.is_empty()).then(|| {
                plane_wave::shifts(
                    section.slice(s![..-1, ..]),
                    section.slice(s![1.., ..]),
                    period,
                    RADIUS,
                )
            });
            for (well, shifts) in own.iter().filter_map(|&well| Some((well, shifts.as_ref()?))) {
                let (place, mut lags) = (ties[well].log.place, vec![vec![0.0; knots]; traces]);
                (place + 1..traces)
                    .for_each(|at| lags[at] = moved(&lags[at - 1], shifts.row(at - 1), 1.0, step));
                (0..place)
                    .rev()
                    .for_each(|at| lags[at] = moved(&lags[at + 1], shifts.row(at), -1.0, step));
                carried.push((well, here[place], lags));
            }
            let spacing =
                ((here[traces - 1] - here[0]).abs() / (traces.max(2) - 1) as f64).max(1.0);
            // A well's own line is counted on the way out.
            for (well, position, lags) in
                carried.iter().filter(|of| is_kept(line) && !(is_back && own.contains(&of.0)))
            {
                let add = |Sums(values, weights): &mut Sums, traces: std::ops::Range<usize>| {
                    for (row, trace) in traces.enumerate() {
                        let distance = ((here[trace] - position) / spacing)
                            .hypot(ties[*well].log.line.abs_diff(line) as f64);
                        for (knot, lag) in lags[trace].iter().enumerate() {
                            let place = (length + knot * step) as f64 + lag;
                            let weight =
                                held(&profiles[*well].weights, place) / (1.0 + distance * distance);
                            values[[row, knot]] += weight * held(&profiles[*well].values, place);
                            weights[[row, knot]] += weight;
                        }
                    }
                };
                add(
                    &mut kept
                        .entry(line)
                        .or_insert_with(|| (here.clone(), Sums::new(traces, knots)))
                        .1,
                    0..traces,
                );
                own.iter()
                    .filter(|other| *other != well)
                    .for_each(|&other| add(&mut patches[other], patch(volume, &ties[other])));
            }
            last = Some((here, section));
            if lines > 1 {
                call.progress(
                    if is_back { 2 * lines - line } else { line + 1 },
                    2 * lines,
                    "lines",
                );
            }
        }
    }
    let base = move |volume: &Volume, line: usize| match &trend {
        Some(trend) => logarithms(volume, trend, line),
        None => Ok(vec![0.0; volume.traces_in(line) * length]),
    };
    let mut blind = Vec::new();
    for (tie, sums) in ties.iter().zip(&patches).filter(|_| ties.len() > 1) {
        let (mut values, traces) = (base(volume, tie.log.line)?, patch(volume, tie));
        let rows = values.chunks_mut(length).skip(traces.start).take(traces.len());
        rows.enumerate().for_each(|(row, samples)| sums.add_to(row, 1.0, step, samples));
        let whole = volume.holding(
            tie.log.line,
            "Background",
            values.iter().map(|value| value.exp()).collect(),
        )?;
        blind.push(crate::volume::traces_of(&whole, &traces)?);
    }
    let between = move |volume: &Volume, line: usize| {
        let (mut values, here) = (base(volume, line)?, positions(volume, line)?);
        let sides = kept.range(..=line).next_back().zip(kept.range(line..).next());
        let (before, after) = sides.context("the first and last lines are kept")?;
        let share = (line - before.0) as f64 / (after.0 - before.0).max(1) as f64;
        for ((there, sums), share) in
            [(before.1, 1.0 - share), (after.1, share)].into_iter().filter(|of| of.1 > 0.0)
        {
            let pairs = nearest(there, &here).into_iter().zip(values.chunks_mut(length));
            pairs.for_each(|(trace, samples)| sums.add_to(trace, share, step, samples));
        }
        Ok(values)
    };
    Ok((Records::new(Computed(volume.clone(), Box::new(between))), blind))
}
