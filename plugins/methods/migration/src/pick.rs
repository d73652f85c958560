//! `migration.pick`: a smooth curve along the ridge of each semblance panel.

use crate::imaging::Imaging;
use crate::reflectors::in_columns;
use crate::semblance::depth_at;
use crate::series::{best_path, peak_near, smooth};
use tomoflow_geo::stats;
use tomoflow_numerics::interpolate::or_zero;
use tomoflow_sdk::prelude::*;

/// The cost, in semblance, of a change of 1 % in the ratio from one gather to the next.
const STIFFNESS: f64 = 0.3;
/// The default smoothing, over the reflector's depth.
const SMOOTHING: f64 = 0.15;
/// The fewest gathers with a pick that make a reflector worth keeping.
const FEWEST_PICKS: usize = 8;

pub fn node() -> Node {
    let help = "Picks each reflector's residual moveout as a smooth path of high semblance.";
    Node::new("migration.pick", help, run)
        .input(Input::of::<Sampled>("panels", "From `migration.semblance`."))
        .input(Input::of::<Table>("scanned", "From `migration.semblance`."))
        .input(Imaging::port())
        .params([
            Param::number("smoothing", "The width of the Gaussian that smooths the picks. By default, 0.15 of the reflector's depth.").unit("m").positive().optional(),
            Param::number("min_semblance", "Picks with less are not used.").default(0.5).min(0).max(1),
        ])
        .output(Output::of::<Table>("moveout", "`phase, x`, the elevation `z` at zero offset, the `ratio`, its `semblance`, that of a `flat` event, the `nearest` and `farthest` offsets, and whether the pick is `used`."))
        .output(Output::of::<Table>("curves", "`phase, x, offset, level`: the picks in the gathers, on their vertical axis."))
        .example(Example::new())
}

/// The place of the ridge in each row, and its weight: 0 where it is too low or off the panel.
fn ridge(rows: &[&[f64]], step: f64, least: f64) -> (Vec<f64>, Vec<f64>) {
    let (path, _) = best_path(rows, STIFFNESS * (step / 0.01).powi(2));
    let refine =
        |(row, trial): (&&[f64], usize)| match peak_near(row, 1.0, trial as f64, 0.02 / step) {
            Some((place, height)) if height >= least && height > 0.0 => {
                // A sharp peak places the curve better than a broad one.
                let drop = height - 0.5 * (or_zero(row, place - 4.0) + or_zero(row, place + 4.0));
                (place, drop.clamp(1e-6, 0.2) * height)
            }
            _ => (trial as f64, 0.0),
        };
    rows.iter().zip(path).map(refine).unzip()
}

fn run(call: &Call) -> Result<Record> {
    let (panels, scanned, imaging): (Sampled, Table, Imaging) =
        (call.get("panels")?, call.get("scanned")?, call.get("imaging")?);
    let (reflectors, plan) = (in_columns(&scanned, &imaging)?, &imaging.plan);
    let (trials, ratios) = match (panels.values.shape(), &panels.axes[..]) {
        (&[count, columns, trials], [_, _, ratios])
            if (count, columns) == (reflectors.len(), plan.columns) && trials > 2 =>
        {
            (trials, ratios)
        }
        _ => {
            return Err(bad_input!(
                "`panels` and `scanned` must come from one `migration.semblance`"
            ));
        }
    };
    let (pivots, nearest, farthest) =
        (scanned.numbers("pivot")?, scanned.numbers("nearest")?, scanned.numbers("farthest")?);
    let (mut picks, mut curves) = (Vec::new(), Vec::new());
    for ((first, reflector), panel) in
        reflectors.iter().zip(panels.values.chunks(plan.columns * trials))
    {
        let rows: Vec<&[f64]> = panel.chunks(trials).skip(*first).take(reflector.x.len()).collect();
        let (places, mut weights) = ridge(&rows, ratios.step, call.get("min_semblance")?);
        let at_edge = places.iter().zip(&rows).filter(|&(&place, row)| {
            (place < 1.0 || place > (trials - 2) as f64) && row[place as usize] > 0.0
        });
        if 4 * at_edge.count() > rows.len() {
            call.warn(format!("the moveout of reflector {} reaches the edge of the scan; widen `scan`, or give a better start", reflector.phase));
        }
        if weights.iter().filter(|&&weight| weight > 0.0).count() < FEWEST_PICKS {
            call.warn(format!(
                "reflector {} is left out: too few of its gathers have three offsets that line up",
                reflector.phase
            ));
            weights.fill(0.0);
        }
        let depths: Vec<f64> =
            reflector.x.iter().zip(&reflector.z).map(|(&x, z)| plan.ground_at(x) - z).collect();
        let width = call
            .get::<Option<f64>>("smoothing")?
            .unwrap_or(SMOOTHING * stats::median(depths.iter().copied()));
        for (point, place) in
            smooth(&places, &weights, width / plan.across.step).into_iter().enumerate()
        {
            let place = place.clamp(0.0, (trials - 1) as f64);
            let (x, row, phase) =
                (reflector.x[point], reflector.rows[point], f64::from(reflector.phase));
            let (ratio, is_used) = (ratios.origin + place * ratios.step, weights[point] > 0.0);
            let elevation = |offset: f64| {
                plan.ground_at(x) - depth_at(offset, ratio, depths[point], pivots[row])
            };
            let [semblance, flat] = [place, (1.0 - ratios.origin) / ratios.step]
                .map(|place| or_zero(rows[point], place));
            picks.push([
                phase,
                x,
                elevation(0.0),
                ratio,
                semblance,
                flat,
                nearest[row],
                farthest[row],
                f64::from(is_used),
            ]);
            let offsets = plan.classes.all.iter().map(|class| class.offset);
            for offset in
                offsets.filter(|offset| is_used && (nearest[row]..=farthest[row]).contains(offset))
            {
                let level = imaging.level_of_elevation(first + point, elevation(offset));
                curves.push([phase, x, offset, plan.down.origin + level * plan.down.step]);
            }
        }
    }
    ensure_input!(
        !curves.is_empty(),
        "no reflector's moveout could be picked. Look at the gathers; then widen `scan`, lower \
         `min_semblance`, raise `stretch`, or give a better start"
    );
    Ok(outputs! {
        "moveout" => Table::from_rows(["phase", "x", "z", "ratio", "semblance", "flat", "nearest", "farthest", "used"], &picks)?,
        "curves" => Table::from_rows(["phase", "x", "offset", "level"], &curves)?,
    })
}
