//! `migration.residuals`: picked moveout to reflection times.
//!
//! At each offset the picks give a surface in the image. Migration put the event there because its
//! time is that of the specular ray off that surface, so Fermat's principle gives the time back,
//! whatever the model's error. The residual is that time less the one off the zero-offset surface.

use crate::imaging::Imaging;
use crate::plan::Plan;
use crate::positions::mapped;
use crate::reflectors::in_columns;
use crate::semblance::depth_at;
use crate::traveltimes::{Station, Times};
use tomoflow_geo::{Reflector, even_steps};
use tomoflow_numerics::interpolate::vertex;
use tomoflow_numerics::sort;
use tomoflow_sdk::{host, prelude::*};

/// Stations in the longest offset, and the most along the line, by default.
const STATIONS: [f64; 2] = [20.0, 200.0];
const MOST_PAIRS: f64 = 1e6;
/// A pick's error at a semblance of 1, in periods.
const PRECISION: f64 = 0.01;
/// The share of the RMS residual that a one-parameter moveout curve is assumed not to explain.
const UNMODELLED: f64 = 0.1;

pub fn node() -> Node {
    let help = "Turns residual moveout into reflection picks between even stations on the ground: \
                the specular ray's time in the migration's model, plus the residual.";
    let node = Node::new("migration.residuals", help, run)
        .input(Input::of::<Table>("moveout", "From `migration.pick`."))
        .input(Imaging::port());
    Times::ports(node)
        .param(
            Param::number(
                "spacing",
                "Between stations. By default, a twentieth of the longest offset that was picked.",
            )
            .unit("m")
            .positive()
            .optional(),
        )
        .output(Output::of::<Table>(
            "picks",
            "`sx, sz, rx, rz, t, err, phase, residual`, with x along the line.",
        ))
        .output(Output::of::<Table>("mapped", "The same in the user's coordinates."))
        .example(Example::new())
}

/// The least time by way of a reflector bent to an offset's moveout, and its point; none at an end.
fn specular(
    times: &Times,
    plan: &Plan,
    ends: &[Station; 2],
    reflector: &Reflector,
    ratios: &[f64],
    offset: f64,
) -> Option<(f64, usize)> {
    let time = |point: usize| {
        let (x, ground) = (reflector.x[point], plan.ground_at(reflector.x[point]));
        let depth =
            depth_at(offset, ratios[reflector.rows[point]], ground - reflector.z[point], 0.0);
        times.via(ends, x, ground - depth)[0]
    };
    let midpoint = 0.5 * (ends[0].x + ends[1].x);
    let [from, to] = [midpoint - plan.depth, midpoint + plan.depth]
        .map(|edge| reflector.x.partition_point(|&x| x < edge));
    let all: Vec<f64> = (from..to).map(time).collect();
    let least = (0..all.len()).min_by(|&one, &other| all[one].total_cmp(&all[other]))?;
    let three = [*all.get(least.checked_sub(1)?)?, all[least], *all.get(least + 1)?];
    Some((vertex(three).1, from + least))
}

fn run(call: &Call) -> Result<Record> {
    let (moveout, imaging): (Table, Imaging) = (call.get("moveout")?, call.get("imaging")?);
    let (plan, reflectors) = (&imaging.plan, in_columns(&moveout, &imaging)?);
    let times = Times::read(call, plan)?;
    let columns: Vec<&Array> = ["ratio", "semblance", "nearest", "farthest", "used"]
        .iter()
        .map(|name| moveout.numbers(name))
        .collect::<Result<_>>()?;
    let [ratios, semblances, nearest, farthest, used] = std::array::from_fn(|at| columns[at]);
    let longest = farthest.iter().fold(0.0, |longest: f64, &offset| longest.max(offset));
    let length = plan.last_station - plan.first_station;
    let spacing = call
        .get::<Option<f64>>("spacing")?
        .unwrap_or((longest / STATIONS[0]).max(length / STATIONS[1]));
    let intervals = (length / spacing).round().max(1.0);
    ensure_input!(
        intervals * (1.0 + longest / spacing) <= MOST_PAIRS,
        "a `spacing` of {spacing} m makes over {MOST_PAIRS:e} pairs; widen it"
    );
    let stations = even_steps(plan.first_station, length / intervals, intervals as usize + 1);
    let margin = 0.5 * plan.classes.width;
    let from_source = |source: usize| {
        let (sx, mut rows) = (stations[source], Vec::new());
        for &rx in stations[source + 1..].iter().take_while(|&&rx| rx - sx <= longest) {
            let (ends, offset) = ([sx, rx].map(|x| times.station(x, plan.ground_at(x))), rx - sx);
            let pick = |(_, reflector): &(usize, Reflector)| {
                let (time, point) = specular(&times, plan, &ends, reflector, ratios, offset)?;
                let row = reflector.rows[point];
                if !(used[row] > 0.0 && (nearest[row] - margin..=farthest[row]).contains(&offset)) {
                    return None;
                }
                let residual = time - specular(&times, plan, &ends, reflector, ratios, 0.0)?.0;
                let error = PRECISION * plan.period / semblances[row].max(0.1).powi(2);
                Some([
                    sx,
                    plan.ground_at(sx),
                    rx,
                    plan.ground_at(rx),
                    time,
                    error,
                    f64::from(reflector.phase),
                    residual,
                ])
            };
            rows.extend(reflectors.iter().filter_map(pick));
        }
        rows
    };
    let mut rows = host::parallel_map(stations.len(), from_source).concat();
    // Tomography needs a few midpoints to find a reflector's dip.
    for (_, reflector) in &reflectors {
        let phase = f64::from(reflector.phase);
        let mut midpoints: Vec<i64> = rows
            .iter()
            .filter(|row| row[6] == phase)
            .map(|row| ((row[0] + row[2] - 2.0 * stations[0]) * intervals / length).round() as i64)
            .collect();
        sort::by(&mut midpoints, Ord::cmp);
        midpoints.dedup();
        if (1..8).contains(&midpoints.len()) {
            call.warn(format!("reflector {phase} is left out: its picks span too few stations"));
            rows.retain(|row| row[6] != phase);
        }
    }
    ensure_input!(
        !rows.is_empty(),
        "no pair of stations {spacing:.1} m apart sees a picked reflector; set a smaller `spacing`"
    );
    let rms = (rows.iter().map(|row| row[7] * row[7]).sum::<f64>() / rows.len() as f64).sqrt();
    rows.iter_mut().for_each(|row| row[5] = row[5].hypot(UNMODELLED * rms));
    call.note(format!("{} picks, with {:.2} ms RMS of residual moveout", rows.len(), 1e3 * rms));
    let picks = Table::from_rows(["sx", "sz", "rx", "rz", "t", "err", "phase", "residual"], &rows)?;
    Ok(
        outputs! { "mapped" => mapped(mapped(picks.clone(), "s", plan.frame)?, "r", plan.frame)?, "picks" => picks },
    )
}
