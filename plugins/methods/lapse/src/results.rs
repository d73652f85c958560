//! The changes as tables.

use crate::delays::Delays;
use crate::monitoring::{Monitoring, Repeat};
use crate::{focus, problem};
use tomoflow_geo::{Grid, Velocity, stats};
use tomoflow_sdk::inverse::{Block, Solution};
use tomoflow_sdk::prelude::*;

/// A change of so many standard deviations is above the noise.
const SIGNIFICANT: f64 = 3.0;
/// The base's rays are not quite the true ones, which spreads this share of a change's peak about.
const SMEAR: f64 = 0.03;
/// A difference that is missed by so many times the noise is an outlier.
const OUTLIER: f64 = 4.0;
const MOST_OUTLIERS: f64 = 0.15;
/// Residuals of so many times the noise hold a part of the change.
const WORST_FIT: f64 = 1.5;

pub fn node() -> Node {
    let table = |name: &str, help: &str| Output::of::<Table>(name, help);
    Node::new("lapse.results", "Gives each repeat's change in velocity, its error, and its fit.", run)
        .input(Monitoring::port())
        .input(Input::of::<Monitoring>("refined", "A later one, which is used if it is connected.").optional())
        .input(Input::of::<Velocity>("velocity", "The base model."))
        .input(Input::of::<Table>("change_errors", "The `fields` of `appraise.posterior`, for the last pass.").optional())
        .output(table("change", "A row for each repeat and node in the ground: `survey, x, y, z, change, change_err, significant, velocity, coverage`."))
        .output(table("change_fields", "A row for each node: `change_N` and `change_err_N` for each repeat N."))
        .output(table("repeat_facts", "A row for each repeat: its name, picks, noise, delay and fit, and whether it has changed."))
        .output(table("differences", "A row for each pick of the repeats: `survey`, its positions, `difference, predicted, matched, outlier`."))
        .output(table("repeat_delays", "A row for each station of the repeats: `survey, kind, x, y, z, delay`."))
        .output(Output::of::<Solution>("change_solution", "The last pass's answer."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let monitoring =
        call.get::<Option<Monitoring>>("refined")?.map_or_else(|| call.get("monitoring"), Ok)?;
    let Monitoring { base, repeats, solution, .. } = monitoring;
    let Velocity { grid, frame, .. } = call.get("velocity")?;
    let (before, nodes) = (base.map.evaluate(&base.start)?, grid.nodes());
    let errors = match call.get::<Option<Table>>("change_errors")? {
        Some(table) => table.numbers("relative_err")?.to_vec(),
        None => vec![f64::NAN; nodes * repeats.len()],
    };
    ensure_input!(
        before.len() == nodes && errors.len() >= nodes * repeats.len() && solution.is_some(),
        "`velocity` and `change_errors` must belong to this `monitoring`, after `lapse.update`"
    );
    let is_cut_short = solution.as_ref().is_some_and(|one| one.stop_reason == "iteration limit");
    if is_cut_short && repeats.iter().any(|one| one.has_changed) {
        call.warn("the iteration limit ended the search for the change, which may be too weak; raise `iterations`");
    }
    let (mut fields, mut rows, mut facts) = (Table::new(), Vec::new(), Vec::new());
    let (mut differences, mut kinds, mut stations) = (Vec::new(), Vec::new(), Vec::new());
    for (number, (repeat, errors)) in (1..).zip(repeats.iter().zip(errors.chunks(nodes))) {
        let (survey, slowness) = (f64::from(number), problem::slowness(&base, repeat)?);
        let change: Array =
            before.iter().zip(&slowness).map(|(before, after)| before / after - 1.0).collect();
        let level = stats::median(change.iter().copied());
        let smear = SMEAR * stats::range(change.iter().map(|change| (change - level).abs())).1;
        let error = |(error, change): (&f64, &f64)| {
            if repeat.has_changed { smear.hypot(error * (1.0 + change)) } else { f64::NAN }
        };
        let errors: Array = steadied(&grid, errors).iter().zip(change.iter()).map(error).collect();
        let is_compared = |row: usize| f64::from(repeat.matches.difference(row).is_finite());
        let compared: Vec<f64> = (0..repeat.predicted.len()).map(is_compared).collect();
        let coverage = repeat.vintage.forward.linearise(&slowness)?.1.adjoint(&compared)?;
        let first = rows.len();
        for node in (0..nodes).filter(|&node| grid.is_ground(node)) {
            let [x, y, z] = frame.to_user(grid.position(node));
            let significant =
                f64::from(coverage[node] > 0.0 && change[node].abs() > SIGNIFICANT * errors[node]);
            rows.push([
                survey,
                x,
                y,
                z,
                change[node],
                errors[node],
                significant,
                slowness[node].recip(),
                coverage[node],
            ]);
        }
        let marked = rows[first..].iter().filter(|row| row[6] > 0.0).map(|row| row[4]);
        let (least, most) = match stats::range(marked) {
            _ if !repeat.has_changed => (0.0, 0.0),
            (least, most) if least <= most => (least, most),
            _ => (f64::NAN, f64::NAN),
        };
        let [shared, rms, outliers] = compare(call, repeat, survey, &mut differences);
        let (picks, found) =
            (repeat.vintage.data.used_rows().count() as f64, f64::from(repeat.has_changed));
        let score = repeat.score.unwrap_or(f64::NAN);
        facts.push([
            survey,
            found,
            score,
            least,
            most,
            picks,
            shared,
            outliers,
            repeat.noise,
            rms,
            repeat.delays[0],
        ]);
        let [shots, receivers] = Delays::new(&repeat.vintage.survey, &[]).places;
        kinds.extend(
            [("shot", &shots), ("receiver", &receivers)]
                .into_iter()
                .flat_map(|(kind, all)| vec![kind.to_owned(); all.len()]),
        );
        for (&place, delay) in shots.iter().chain(&receivers).zip(&repeat.delays[1..]) {
            let [x, y, z] = frame.to_user(place);
            stations.push([survey, x, y, z, *delay]);
        }
        fields = fields
            .with(&format!("change_{number}"), change)?
            .with(&format!("change_err_{number}"), errors)?;
    }
    let of_facts = [
        "survey",
        "change_found",
        "score",
        "change_min",
        "change_max",
        "picks",
        "matched",
        "outliers",
        "noise",
        "rms",
        "delay",
    ];
    let names: Vec<String> = repeats.iter().map(|one| one.vintage.name.clone()).collect();
    let of_picks = [
        "survey",
        "sx",
        "sy",
        "sz",
        "rx",
        "ry",
        "rz",
        "difference",
        "predicted",
        "matched",
        "outlier",
    ];
    Ok(outputs! {
        "change" => Table::from_rows(["survey", "x", "y", "z", "change", "change_err", "significant", "velocity", "coverage"], &rows)?,
        "change_fields" => fields,
        "repeat_facts" => Table::from_rows(of_facts, &facts)?.with("file", names)?,
        "differences" => Table::from_rows(of_picks, &differences)?,
        "repeat_delays" => Table::from_rows(["survey", "x", "y", "z", "delay"], &stations)?.with("kind", kinds)?,
        "change_solution" => solution,
    })
}

/// Standard deviations from a few random probes, with less of their scatter.
fn steadied(grid: &Grid, errors: &[f64]) -> Vec<f64> {
    let axes = [&grid.y, &grid.x, &grid.depth][3 - grid.dimensions()..]
        .iter()
        .map(|&axis| axis.clone())
        .collect();
    let block = Block {
        name: String::new(),
        unit: String::new(),
        offset: 0,
        axes,
        zones: None,
        anisotropy: None,
        stiffness: None,
    };
    let mut errors = errors.to_vec();
    focus::smooth(&block, &mut errors, 0.025);
    errors
}

/// Adds a repeat's rows of `differences`. Of its shared picks, gives the count, the RMS residual
/// without the outliers, and the count of those.
fn compare(call: &Call, repeat: &Repeat, number: f64, rows: &mut Vec<[f64; 11]>) -> [f64; 3] {
    let (matches, survey, shared) =
        (&repeat.matches, &repeat.vintage.survey, repeat.matches.shared());
    let left = |row: usize| matches.difference(row) - repeat.predicted[row];
    let is_outlier =
        |row: usize| left(row).abs() > OUTLIER * repeat.noise * matches.relative_error(row);
    for row in 0..survey.count() {
        let ([sx, sy, sz], [rx, ry, rz]) =
            (survey.frame.to_user(survey.source(row)), survey.frame.to_user(survey.receiver(row)));
        let [matched, outlier] =
            [matches.reference_errors[row].is_finite(), is_outlier(row)].map(f64::from);
        let predicted = if survey.is_outside(row) { f64::NAN } else { repeat.predicted[row] };
        rows.push([
            number,
            sx,
            sy,
            sz,
            rx,
            ry,
            rz,
            matches.difference(row),
            predicted,
            matched,
            outlier,
        ]);
    }
    let inliers: Vec<usize> = shared.iter().copied().filter(|&row| !is_outlier(row)).collect();
    let rms = |size: &dyn Fn(usize) -> f64| {
        (inliers.iter().map(|&row| size(row).powi(2)).sum::<f64>() / inliers.len() as f64).sqrt()
    };
    let (count, outliers) = (shared.len() as f64, (shared.len() - inliers.len()) as f64);
    let misfit = rms(&|row| left(row) / matches.relative_error(row)) / repeat.noise;
    // The noise of a repeat with no change is that of the pilot, which has fitted some of it.
    if repeat.has_changed && misfit > WORST_FIT {
        call.warn(format!(
            "doubtful change: the residuals of {} are {misfit:.1} times its noise, so the change may be too \
             smooth and its errors too small; lower `weight` or `continuity`, or leave them unset",
            repeat.vintage.name
        ));
    }
    if outliers > MOST_OUTLIERS * count {
        call.warn(format!(
            "doubtful change: {outliers} of the {count} differences of {} are far from those that the change \
             gives; look at differences.csv for picks of another wave, or a station that was moved",
            repeat.vintage.name
        ));
    }
    [count, rms(&left), outliers]
}
