//! What the model leaves unexplained: residuals by offset, by size and by station, and outliers.

use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker, Raster, Xy};
use crate::page::Page;
use crate::picks::{Layout, Picks};
use crate::units::{counted, fixed, significant};
use tomoflow_geo::{Point, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::{Column, Result};

/// Past this many stations a side, neighbours share a cell of the map.
const MOST_CELLS: usize = 300;
/// The longest table of outliers.
const MOST_LISTED: usize = 100;

/// The three views of the residuals; none if no used pick has one.
pub fn figures(picks: &Picks) -> Result<Vec<Figure>> {
    let rows: Vec<usize> = picks.compared(&picks.used).collect();
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    let longest = stats::range(rows.iter().map(|&row| picks.observed[row])).1;
    let usual = stats::quantile(rows.iter().map(|&row| picks.residual(row).abs()), 0.95)
        .max(1e-6 * longest);
    Ok(vec![by_offset(picks)?, histogram(picks, &rows, 2.0 * usual)?, map(picks, 1.25 * usual)?])
}

fn residual_axis(picks: &Picks) -> Axis {
    Axis::new("Residual", picks.units.time)
}

fn by_offset(picks: &Picks) -> Result<Figure> {
    let layer = |flags: &[bool], marker: Marker, colour: Colour, size: f64, name: &str| {
        let points: Vec<Xy> = picks
            .compared(flags)
            .map(|row| [picks.survey.offset(row), picks.residual(row)])
            .collect();
        (!points.is_empty()).then(|| Layer::points(points, marker, colour).size(size).named(name))
    };
    let ordinary: Vec<bool> =
        picks.used.iter().zip(&picks.outlier).map(|(used, outlier)| used & !outlier).collect();
    let size = if picks.used.len() > 1000 { 2.4 } else { 3.5 };
    Chart::new(Axis::new("Offset", picks.units.length), residual_axis(picks))
        .layers(
            layer(&ordinary, Marker::Dot, Colour::BLUE, size, "Used")
                .map(|layer| layer.opacity(0.7)),
        )
        .layers(layer(&picks.held_out, Marker::Dot, Colour::ORANGE, size, "Held out"))
        .layers(layer(&picks.outlier, Marker::Cross, Colour::RED, 5.0, "Outliers"))
        .layer(Layer::at_y(0.0, Colour::INK))
        .figure(
            "residuals-offset",
            "Observed less predicted time. A trend with offset is structure that the model lacks.",
        )
}

fn histogram(picks: &Picks, rows: &[usize], limit: f64) -> Result<Figure> {
    let residuals = rows.iter().map(|&row| picks.residual(row));
    let bins = ((rows.len() as f64).sqrt() as usize).clamp(9, 51) | 1;
    let mut chart = Chart::new(
        residual_axis(picks).between(-limit, limit),
        Axis::counting("Picks").with_zero(),
    )
    .layer(
        Layer::histogram(residuals.clone(), (-limit, limit), bins, Colour::BLUE.faded(0.7))
            .named("Used picks"),
    );
    let mut caption = String::from("The spread of the residuals.");
    if let Some(errors) = &picks.errors {
        let width = 2.0 * limit / bins as f64;
        // Counting in bins widens each normal curve by the variance of a bin, width² / 12.
        let widened = |&row: &usize| errors[row].hypot(width / 12_f64.sqrt());
        let sample: Vec<f64> = rows.iter().step_by(rows.len().div_ceil(100)).map(widened).collect();
        // A curve narrower than a bar would set the scale of the chart, and hide the bars.
        if stats::median(sample.iter().copied()) > width / 2.0 {
            let picks_each = rows.len() as f64 / sample.len() as f64;
            let expected = |residual: f64| {
                let normal = |error: &f64| (-0.5 * (residual / error).powi(2)).exp() / error;
                picks_each * width * sample.iter().map(normal).sum::<f64>()
                    / std::f64::consts::TAU.sqrt()
            };
            let curve =
                (-50..=50).map(|step| f64::from(step) / 50.0 * limit).map(|at| [at, expected(at)]);
            chart = chart
                .layer(Layer::line(curve.collect(), Colour::INK).named("Expected from the errors"));
        }
    }
    let beyond = residuals.filter(|residual| residual.abs() > limit).count();
    if beyond > 0 {
        caption += &format!(" Beyond the axis: {}.", counted(beyond, "pick"));
    }
    chart.figure("residuals-histogram", caption)
}

fn map(picks: &Picks, limit: f64) -> Result<Figure> {
    let cells_of = |stations: &[(Point, Vec<usize>)]| {
        let (cells, mut of_pick) = (stations.len().min(MOST_CELLS), vec![0; picks.used.len()]);
        for (rank, (_, rows)) in stations.iter().enumerate() {
            rows.iter().for_each(|&row| of_pick[row] = rank * cells / stations.len());
        }
        (cells, of_pick)
    };
    let ((columns, column_of), (rows, row_of)) =
        (cells_of(&picks.receivers), cells_of(&picks.sources));
    let (low, high) =
        ([0.5; 2], [picks.receivers.len(), picks.sources.len()].map(|count| count as f64 + 0.5));
    let mut sums = Raster::sample(low, high, [columns, rows], |_| (0.0, 0.0));
    for pick in picks.compared(&picks.used) {
        let (sum, count) = &mut sums.cells[(rows - 1 - row_of[pick]) * columns + column_of[pick]];
        *sum += picks.residual(pick);
        *count += 1.0;
    }
    let colours = ColourScale::diverging(residual_axis(picks), limit);
    let picture =
        sums.map(|_, (sum, count)| colours.colour(sum / count).unwrap_or(Colour::GREY.faded(0.45)));
    let order = if picks.layout == Layout::Boreholes {
        "down each borehole in turn"
    } else {
        "along the line"
    };
    let caption = format!(
        "Residuals by source and receiver, numbered {order}; grey where no pick is used. A stripe \
         points to one station: a late trigger, or a wrong position."
    );
    Chart::new(
        Axis::counting("Receiver").between(low[0], high[0]),
        Axis::counting("Source").between(low[1], high[1]).reversed(),
    )
    .size([840.0, (14.0 * rows as f64).clamp(120.0, 340.0)])
    .layer(Layer::cells(picture))
    .colour_bar(&colours)
    .figure("residuals-map", caption)
}

/// Adds a section that lists the outliers, worst first, if there are any.
pub fn list_outliers(page: &mut Page, picks: &Picks) {
    let mut rows: Vec<usize> = picks.compared(&picks.outlier).collect();
    let Some(errors) = picks.errors.as_ref().filter(|_| !rows.is_empty()) else { return };
    let size = |row: usize| (picks.residual(row) / errors[row]).abs();
    sort::by_number(&mut rows, |&row| -size(row));
    page.heading("Outliers");
    let listed = if rows.len() > MOST_LISTED {
        format!("The worst {MOST_LISTED} of {}", rows.len())
    } else {
        "Worst first".into()
    };
    page.paragraph(&format!(
        "{listed}. Picks are numbered from 1 in input order, and positions are in your \
         coordinates, in metres. To leave a pick out, set its “valid” to 0."
    ));
    rows.truncate(MOST_LISTED);

    let is_shown = |(name, column): &(&str, &Column)| {
        matches!(column, Column::Texts(_))
            || ["sx", "sy", "sz", "rx", "ry", "rz", "phase"].contains(name)
    };
    let own: Vec<_> = picks.survey.picks.columns().filter(is_shown).collect();
    let time = picks.units.time;
    let mut headings = vec!["Pick".to_owned()];
    headings.extend(own.iter().map(|(name, _)| (*name).to_owned()));
    headings.extend(["Observed", "Predicted", "Residual"].map(|name| time.heading(name)));
    headings.push("Residual / error".into());
    let cells = |&row: &usize| {
        let mut cells = vec![(row + 1).to_string()];
        cells.extend(own.iter().map(|(name, column)| match column {
            Column::Numbers(numbers) => fixed(numbers[row], if *name == "phase" { 0 } else { 2 }),
            Column::Texts(texts) => texts[row].clone(),
        }));
        let times = [picks.observed[row], picks.predicted[row], picks.residual(row)];
        cells.extend(times.map(|value| fixed(value * time.per_si, 2)));
        cells.push(significant(size(row)));
        cells
    };
    page.table(&headings, &rows.iter().map(cells).collect::<Vec<_>>());
}
