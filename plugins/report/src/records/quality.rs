//! The picks as a whole: their curves, their reciprocal differences and the suspect shots.

use super::gather::positions;
use super::join::Joined;
use crate::figure::{Axis, Chart, Colour, Figure, Layer, Marker, Xy};
use crate::page::Page;
use crate::units::{Unit, counted, fixed};
use tomoflow_geo::stats::range;
use tomoflow_sdk::{Result, Table};

/// More curves than this cannot be told apart.
const MOST_CURVES: usize = 30;

/// Times along the spread, and against offset where the headers give one.
pub fn curves(picks: &Joined, headers: &[Table], unit: Unit) -> Result<Vec<Figure>> {
    let time = || Axis::new("Time", unit).with_zero();
    let (mut by_offset, mut along, mut level) =
        ([Vec::new(), Vec::new()], Vec::new(), None::<Axis>);
    let stride = headers.len().div_ceil(MOST_CURVES);
    for (index, table) in headers.iter().enumerate() {
        let [sx, sy, rx, ry, stated] =
            ["sx", "sy", "rx", "ry", "offset"].map(|name| table.numbers_or_nan(name));
        let (sx, sy, rx, ry, stated) = (sx?, sy?, rx?, ry?, stated?);
        for (trace, row) in picks.of(index) {
            let apart = (rx[trace] - sx[trace]).hypot((ry[trace] - sy[trace]).abs().max(0.0));
            let offset =
                if apart > 0.0 || stated[trace].is_nan() { apart } else { stated[trace].abs() };
            by_offset[usize::from(!picks.is_used(row))].push([offset, picks.times[row]]);
        }
        let (axis, places) = positions(table)?;
        if index % stride == 0 && level.get_or_insert_with(|| axis.clone()).title() == axis.title()
        {
            let used = picks.of(index).filter(|&(_, row)| picks.is_used(row));
            along.push(
                used.map(|(trace, row)| [places[trace], picks.times[row]]).collect::<Vec<Xy>>(),
            );
        }
    }
    let mut figures = Vec::new();
    if let Some(level) = level {
        let caption = format!(
            "The picks in use, for {} of {}.",
            along.len(),
            counted(headers.len(), "gather")
        );
        let layers = along.into_iter().enumerate().flat_map(|(rank, curve)| {
            let colour = Colour::nth(rank);
            [
                Layer::line(curve.clone(), colour).size(1.0),
                Layer::points(curve, Marker::Dot, colour).size(3.5),
            ]
        });
        figures.push(
            Chart::new(level, time())
                .size(Chart::WIDE)
                .layers(layers)
                .figure("pick-curves", caption)?,
        );
    }
    let farthest = range(by_offset.iter().flatten().map(|point| point[0])).1;
    if farthest > 0.0 {
        let [used, unused] = by_offset;
        let chart = Chart::new(Axis::new("Offset", Unit::of_length(farthest)).with_zero(), time())
            .layer(Layer::points(used, Marker::Dot, Colour::RED).size(3.0).named("Pick"))
            .layer(Layer::points(unused, Marker::Cross, Colour::BLUE).size(5.0).named("Not used"));
        figures.push(chart.figure("pick-offsets", "Every pick against its offset.")?);
    }
    Ok(figures)
}

/// The differences between the times from A to B and from B to A, if there are any.
pub fn reciprocal(pairs: &Table, unit: Unit) -> Result<Option<Figure>> {
    let (offsets, differences) = (pairs.numbers("distance")?, pairs.numbers("difference")?);
    if pairs.rows() == 0 {
        return Ok(None);
    }
    let points = offsets.iter().zip(differences.iter()).map(|(&x, &y)| [x, y]).collect();
    let length = Unit::of_length(range(offsets.iter().copied()).1);
    let caption = format!(
        "The time from one shot to another, less the time back, for {}. The ground makes no such \
         difference: picks and triggers do.",
        counted(pairs.rows(), "pair")
    );
    Chart::new(
        Axis::new("Distance between shots", length).with_zero(),
        Axis::new("Reciprocal difference", unit),
    )
    .layer(Layer::at_y(0.0, Colour::GREY))
    .layer(Layer::points(points, Marker::Dot, Colour::BLUE))
    .figure("reciprocal", caption)
    .map(Some)
}

/// Each shot's shift, if any could be found.
pub fn shifts(shots: &Table, unit: Unit) -> Result<Option<Figure>> {
    let (numbers, shifts, limits) =
        (shots.numbers("shot")?, shots.numbers("shift")?, shots.numbers("limit")?);
    if !shifts.iter().any(|shift| shift.is_finite()) {
        return Ok(None);
    }
    let flags = shots.texts_or_empty("flag");
    let points = |suspect: bool| {
        let rows = (0..shots.rows()).filter(|&row| flags[row].is_empty() != suspect);
        rows.map(|row| [numbers[row], shifts[row]]).collect()
    };
    let bars = (0..shots.rows()).map(|row| ([numbers[row], 0.0], [0.0, limits[row]]));
    Chart::new(Axis::counting("Shot"), Axis::new("Shift of the times", unit))
        .layer(Layer::error_bars(bars, Colour::PALE).size(4.0).named("Within the scatter"))
        .layer(Layer::at_y(0.0, Colour::GREY))
        .layer(Layer::points(points(false), Marker::Dot, Colour::BLUE).named("Sound"))
        .layer(Layer::points(points(true), Marker::Dot, Colour::RED).size(7.0).named("Suspect"))
        .figure(
            "shot-shifts",
            "The time that all picks of a shot have in excess. A late trigger makes it negative.",
        )
        .map(Some)
}

/// Lists the suspect shots, and returns their numbers.
pub fn list_suspects(page: &mut Page, shots: &Table, unit: Unit) -> Result<Vec<f64>> {
    let (numbers, shifts, flags) =
        (shots.numbers("shot")?, shots.numbers("shift")?, shots.texts_or_empty("flag"));
    let (x, pairs, corrected) = (
        shots.numbers_or_nan("sx")?,
        shots.numbers_or_nan("pairs")?,
        shots.numbers_or_nan("corrected")?,
    );
    let suspects: Vec<usize> = (0..shots.rows()).filter(|&row| !flags[row].is_empty()).collect();
    page.heading("Suspect shots");
    if suspects.is_empty() {
        let checked = shifts.iter().filter(|shift| shift.is_finite()).count();
        page.paragraph(&format!(
            "None. The trigger could be checked for {checked} of {}.",
            counted(shots.rows(), "shot")
        ));
    } else {
        let shift = unit.heading("Shift");
        let headings = ["Shot", "x (m)", &shift, "Reciprocal pairs", "Finding", "Corrected"];
        let cells = |&row: &usize| {
            let corrected = if corrected[row] == 1.0 { "yes" } else { "no" };
            vec![
                numbers[row].to_string(),
                fixed(x[row], 1),
                unit.number(shifts[row]),
                fixed(pairs[row], 0),
                flags[row].clone(),
                corrected.into(),
            ]
        };
        page.table(&headings.map(String::from), &suspects.iter().map(cells).collect::<Vec<_>>());
    }
    Ok(suspects.into_iter().map(|row| numbers[row]).collect())
}
