//! Observed and predicted times, shot by shot.

use crate::figure::{Axis, Chart, Colour, Figure, Layer, Marker, Xy};
use crate::picks::{Layout, Picks};
use crate::units::counted;
use tomoflow_numerics::sort;
use tomoflow_sdk::Result;

/// More curves than this cannot be told apart.
const MOST_SHOTS: usize = 10;
/// Error bars are drawn only while they leave the curves to be seen.
const MOST_ERROR_BARS: usize = 300;

/// The traveltime curves of some evenly chosen shots.
pub fn curves(picks: &Picks) -> Result<Figure> {
    let (units, all) = (picks.units, picks.sources.len());
    let shown = all.min(MOST_SHOTS);
    let shots: Vec<&[usize]> = (0..shown)
        .map(|rank| &picks.sources[rank * (all - 1) / (shown - 1).max(1)].1[..])
        .collect();
    let time = Axis::new("Time", units.time);
    let mut chart = match picks.layout {
        Layout::Line => Chart::new(Axis::new("Distance", units.length), time.with_zero()),
        Layout::Areal => Chart::new(Axis::new("Offset", units.length), time.with_zero()),
        Layout::Boreholes => Chart::new(time, Axis::new("Receiver depth", units.length).reversed()),
    }
    .size(Chart::WIDE);
    let count: usize = shots.iter().map(|rows| rows.len()).sum();
    let errors = picks.errors.as_ref().filter(|_| count <= MOST_ERROR_BARS);
    let observed = |rows: &[usize], keep: &dyn Fn(usize) -> bool| -> Vec<Xy> {
        let kept = rows.iter().filter(|&&row| keep(row) && picks.observed[row].is_finite());
        kept.map(|&row| place(picks, row, picks.observed[row])).collect()
    };
    let (mut has_used, mut has_unused) = (false, false);
    for (rank, rows) in shots.iter().enumerate() {
        let colour = Colour::nth(rank);
        chart = chart.layers(errors.map(|errors| {
            let bar = |&row: &usize| {
                let reach = if picks.layout == Layout::Boreholes {
                    [errors[row], 0.0]
                } else {
                    [0.0, errors[row]]
                };
                (place(picks, row, picks.observed[row]), reach)
            };
            Layer::error_bars(rows.iter().filter(|&&row| picks.used[row]).map(bar), colour)
        }));
        let (used, unused) =
            (observed(rows, &|row| picks.used[row]), observed(rows, &|row| !picks.used[row]));
        has_used |= !used.is_empty();
        has_unused |= !unused.is_empty();
        let branches = branches(picks, rows);
        let lone = branches.iter().filter(|branch| branch.len() == 1).map(|branch| branch[0]);
        chart = chart
            .layer(Layer::points(lone.collect(), Marker::Cross, colour).size(5.0))
            .layer(Layer::lines(branches, colour).size(1.1))
            .layer(Layer::points(used, Marker::Dot, colour).size(if count > 800 {
                3.0
            } else {
                4.0
            }))
            .layer(Layer::points(unused, Marker::Ring, colour).size(5.0));
    }
    let key = |marker, name| Layer::points(Vec::new(), marker, Colour::INK).size(5.0).named(name);
    chart = chart
        .layers(has_used.then(|| key(Marker::Dot, "Observed")))
        .layers(has_unused.then(|| key(Marker::Ring, "Observed, not used")))
        .layer(Layer::lines(Vec::new(), Colour::INK).named("Predicted"));
    let which =
        if shown < all { format!("{shown} of the {all} sources") } else { counted(all, "source") };
    let what = if has_used || has_unused { "Observed and predicted" } else { "Predicted" };
    let bars = if errors.is_some() { " Bars are the errors used." } else { "" };
    chart.figure("times", format!("{what} times of {which}, a colour for each.{bars}"))
}

/// Where a time of a pick is drawn.
fn place(picks: &Picks, row: usize, time: f64) -> Xy {
    match picks.layout {
        Layout::Line => [picks.survey.receiver(row)[0], time],
        Layout::Areal => [picks.survey.offset(row), time],
        Layout::Boreholes => [time, picks.depth(picks.survey.receiver(row))],
    }
}

/// A shot's predicted curves: one for each phase, and each side of the source or each borehole.
fn branches(picks: &Picks, rows: &[usize]) -> Vec<Vec<Xy>> {
    let survey = &picks.survey;
    let along = usize::from(picks.layout == Layout::Boreholes);
    let entry = |&row: &usize| {
        let side = match picks.layout {
            Layout::Line => i64::from(survey.receiver(row)[0] > survey.source(row)[0]),
            Layout::Areal => 0,
            Layout::Boreholes => picks.borehole(survey.receiver(row)),
        };
        ((survey.phases[row], side), place(picks, row, picks.predicted[row]))
    };
    let mut points: Vec<_> = rows.iter().map(entry).collect();
    sort::by(&mut points, |one, other| {
        one.0.cmp(&other.0).then(one.1[along].total_cmp(&other.1[along]))
    });
    let branches = points.chunk_by(|one, next| one.0 == next.0);
    branches.map(|branch| branch.iter().map(|(_, point)| *point).collect()).collect()
}
