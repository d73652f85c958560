//! The report of interval velocities above one reflector.

use crate::convergence;
use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker, Raster, Xy};
use crate::moveout::{VELOCITY, rows, with_error};
use crate::page::Page;
use crate::units::{Unit, fixed, significant};
use crate::{SUMMARY_FORMAT, chapter};
use tomoflow_numerics::sort;
use tomoflow_sdk::{inverse::Solution, prelude::*};

const LAYER_COLUMNS: [&str; 7] =
    ["top", "thickness", "velocity", "data_err", "resolution", "resolved", "velocity_err"];
/// Past this many curves, a chart has no legend.
const MOST_NAMED: usize = 10;

pub fn node() -> Node {
    let help = "Reports the layers above one reflector: the fit, the velocities with their errors, \
                the resolution matrix, and the course of the iteration. Writes report.html, each \
                figure as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help);
    Node::new("report.single-reflector", help, run)
        .input(table("layers", "From `moveout.layer-table`."))
        .input(table("reflection", "From `moveout.observations`."))
        .input(table("fitted", "From `solve.truncated-errors`."))
        .input(Input::of::<Sampled>("resolution", "From the same node."))
        .input(Input::of::<Solution>("solution", "The optimiser's answer, with its history."))
        .input(table("layering", "From `moveout.layers`, to show the start.").optional())
        .input(table("truth", "The true `top`, `thickness` and `velocity`.").optional())
        .input(chapter::chapters_port())
        .param(
            Param::text("title", "The heading of the page.")
                .default("Velocities above one reflector"),
        )
        .example(Example::new())
}

fn steps(table: &Table, velocity: &str, colour: Colour) -> Result<Layer> {
    let layers = rows(table, ["top", "thickness", velocity])?;
    let corners = layers.iter().flat_map(|&[top, height, at]| [[at, top], [at, top + height]]);
    Ok(Layer::line(corners.collect(), colour))
}

fn profile(call: &Call, layers: &[[f64; 7]], depth: f64) -> Result<Figure> {
    let down = Axis::new("Depth", Unit::of_length(depth)).between(0.0, depth).reversed();
    let mut chart = Chart::new(Axis::new("Interval velocity", VELOCITY), down).size([410.0, 340.0]);
    if let Some(start) = call.get::<Option<Table>>("layering")? {
        chart = chart.layer(steps(&start, "start", Colour::GREY)?.dashed().named("Start"));
    }
    if let Some(truth) = call.get::<Option<Table>>("truth")? {
        chart = chart.layer(steps(&truth, "velocity", Colour::RED)?.named("True"));
    }
    let middle = |layer: &[f64; 7]| [layer[2], layer[0] + layer[1] / 2.0];
    let bars =
        |column: usize| layers.iter().map(move |layer| (middle(layer), [layer[column], 0.0]));
    let marks =
        |resolved: f64| layers.iter().filter(|layer| layer[5] == resolved).map(middle).collect();
    let caption = "Thick bars are the data's standard deviation. Thin bars add what the data \
                   cannot see, for velocities spread evenly between the bounds.";
    chart
        .layer(steps(&call.get("layers")?, "velocity", Colour::BLUE)?)
        .layer(Layer::error_bars(bars(6), Colour::BLUE))
        .layer(Layer::error_bars(bars(3), Colour::BLUE).size(3.0))
        .layer(Layer::points(marks(1.0), Marker::Dot, Colour::BLUE).size(8.0).named("Resolved"))
        .layer(Layer::points(marks(0.0), Marker::Ring, Colour::BLUE).named("Not resolved"))
        .figure("layers", caption)
}

fn resolution(matrix: &Sampled, count: usize) -> Result<Figure> {
    ensure_input!(matrix.values.shape() == [count, count], "`resolution` is not of these layers");
    let colours = ColourScale::diverging(Axis::new("Resolution", Unit::NONE), 1.0);
    let shade = |place: Xy| {
        let [column, row] = place.map(|at| at.round() as usize - 1);
        colours.colour(matrix.values[row * count + column]).unwrap_or(Colour::WHITE)
    };
    let end = count as f64 + 0.5;
    let axis = |name| Axis::counting(name).between(0.5, end);
    Chart::new(axis("True layer"), axis("Estimated layer").reversed())
        .size([340.0, 340.0])
        .layer(Layer::cells(Raster::sample([0.5; 2], [end; 2], [count; 2], shade)))
        .colour_bar(&colours)
        .figure(
            "resolution",
            "The resolution matrix: each estimate is its row's average of the layers.",
        )
}

/// Each datum's offset, value, error and prediction.
fn fit(data: &[[f64; 4]], quantity: Axis) -> Result<Vec<Figure>> {
    let offset = || Axis::new("Offset", Unit::of_length(data.last().map_or(1.0, |datum| datum[0])));
    let curve = |column: usize| data.iter().map(|datum| [datum[0], datum[column]]).collect();
    let bars = data.iter().map(|&[x, value, error, _]| ([x, value], [0.0, error]));
    let residuals = data.iter().map(|&[x, value, error, model]| [x, (value - model) / error]);
    Ok(vec![
        Chart::new(offset(), quantity)
            .layer(Layer::line(curve(3), Colour::BLUE).named("Model"))
            .layer(Layer::error_bars(bars, Colour::INK))
            .layer(Layer::points(curve(1), Marker::Ring, Colour::INK).named("Observed, ± 1σ"))
            .figure("fit", "The data, and what the layers predict.")?,
        Chart::new(offset(), Axis::new("Residual over error", Unit::NONE))
            .layer(Layer::at_y(0.0, Colour::GREY))
            .layer(Layer::points(residuals.collect(), Marker::Dot, Colour::BLUE).size(6.0))
            .figure("residuals", "Observed less predicted, in standard deviations.")?,
    ])
}

/// The figures for which the optimiser's history has the columns.
fn iteration_figures(history: &Table) -> Result<Vec<Figure>> {
    let Some(iterations) = history.optional_numbers("iteration")? else { return Ok(Vec::new()) };
    let logarithmic = |name, unit| Axis::new(name, unit).logarithmic();
    let variance = logarithmic("Variance", Unit::new("m²/s²", 1.0));
    let singular = logarithmic("Singular value", Unit::NONE);
    let freedom = Axis::counting("Degrees of freedom").with_zero();
    let mut figures = Vec::new();
    for (stem, name, axis, caption) in [
        (
            "chi2",
            "convergence-chi2",
            logarithmic("χ²", Unit::NONE),
            "The mean square of residual over error.",
        ),
        (
            "value_",
            "velocities-by-iteration",
            Axis::new("Velocity", VELOCITY),
            "Each velocity, ± 1σ, numbered by the layer that it starts in.",
        ),
        ("error_", "variance", variance, "The variance of each layer's velocity."),
        ("singular_", "singular-values", singular, "The singular values of the weighted Jacobian."),
        ("freedom", "freedom", freedom, "The number of singular values in use."),
    ] {
        let (mut chart, mut curves) = (Chart::new(Axis::counting("Iteration"), axis), 0);
        let columns: Vec<_> =
            history.columns().filter(|(name, _)| name.starts_with(stem)).collect();
        for (column, _) in &columns {
            let (number, colour) = (&column[stem.len()..], Colour::nth(curves));
            let power = if stem == "error_" { 2 } else { 1 };
            let values = iterations.iter().zip(history.numbers(column)?.iter());
            let points: Vec<Xy> = values.map(|(&at, value)| [at, value.powi(power)]).collect();
            let errors = history.optional_numbers(&format!("error_{number}"))?;
            if let Some(errors) = errors.filter(|_| stem == "value_") {
                let bars = points.iter().zip(errors.iter()).map(|(&at, &error)| (at, [0.0, error]));
                chart = chart.layer(Layer::error_bars(bars, colour));
            }
            let (line, named) =
                (Layer::line(points, colour), (2..=MOST_NAMED).contains(&columns.len()));
            chart = chart.layer(if named { line.named(number) } else { line });
            curves += 1;
        }
        if curves > 0 && history.rows() > 1 {
            figures.push(chart.figure(name, caption)?);
        }
    }
    Ok(figures)
}

fn run(call: &Call) -> Result<Record> {
    let (reflection, solution): (Table, Solution) =
        (call.get("reflection")?, call.get("solution")?);
    let layers = rows(&call.get("layers")?, LAYER_COLUMNS)?;
    let fitted = call.get::<Table>("fitted")?.with("x", reflection.numbers("x")?.clone())?;
    let mut data = rows(&fitted, ["x", "observed", "error", "predicted"])?;
    sort::by_number(&mut data, |datum| datum[0]);
    let mean =
        |square: fn(&[f64; 4]) -> f64| data.iter().map(square).sum::<f64>() / data.len() as f64;
    let rms = mean(|datum| (datum[1] - datum[3]).powi(2)).sqrt();
    let chi2 = mean(|datum| ((datum[1] - datum[3]) / datum[2]).powi(2));
    let fits_tops = reflection.column("p").is_some();
    let resolved = layers.iter().filter(|layer| layer[5] == 1.0).count();
    let freedom = layers.iter().map(|layer| layer[4]).sum::<f64>().round();
    let depth = layers.last().map_or(1.0, |layer| layer[0] + layer[1]);
    let truth = call.get::<Option<Table>>("truth")?;
    let truth = truth.map_or(Ok(Vec::new()), |truth| rows(&truth, ["top", "velocity"]))?;
    let miss = |layer: &[f64; 7]| {
        let found = truth.iter().rfind(|other| other[0] <= layer[0] + layer[1] / 2.0)?;
        (layer[5] == 1.0).then(|| (layer[2] / found[1] - 1.0).abs())
    };
    let worst = layers.iter().filter_map(miss).reduce(f64::max);

    let mut page = Page::new(&call.get::<String>("title")?);
    let mut headline = vec![
        ("Layers resolved", format!("{resolved} of {}", layers.len())),
        ("Degrees of freedom", freedom.to_string()),
        ("χ²", significant(chi2)),
    ];
    headline.extend(worst.map(|worst| ("Resolved layers are true to", Unit::PERCENT.show(worst))));
    page.headline(&headline);
    page.paragraph(
        "The times do not depend on the order of the layers: only the start places a velocity at a \
         depth. Where a layer is not resolved, the data fix just an average over several layers.",
    );
    page.warnings(call.upstream_warnings());
    let matrix = resolution(&call.get("resolution")?, layers.len())?;
    page.section("Layers", vec![profile(call, &layers, depth)?, matrix]);
    let line = |&[top, _, velocity, error, resolution, resolved, total]: &[f64; 7]| {
        let verdict = if resolved == 1.0 { "resolved" } else { "not resolved" };
        let velocity = with_error(velocity, total);
        vec![significant(top), velocity, significant(error), fixed(resolution, 2), verdict.into()]
    };
    let headings =
        ["Top (m)", "Velocity (m/s)", "Error from the data (m/s)", "Resolution", "Verdict"];
    page.table(&headings.map(String::from), &layers.iter().map(line).collect::<Vec<_>>());
    let latest = reflection.numbers("t")?.iter().copied().fold(0.0, f64::max);
    let (quantity, unit) =
        if fits_tops { ("RMS velocity", VELOCITY) } else { ("Time", Unit::of_time(latest)) };
    page.section("Fit", fit(&data, Axis::new(quantity, unit))?);
    page.section(
        "Iterations",
        solution.history.as_ref().map_or(Ok(Vec::new()), iteration_figures)?,
    );
    let stopped = convergence::stopped(&solution);
    page.facts(&[("RMS residual", unit.show(rms)), ("Stopped", stopped)]);

    // A top's velocity changes by δv when its time changes by 2 T δv / v.
    let times =
        rows(&fitted.with("t", reflection.numbers("t")?.clone())?, ["observed", "predicted", "t"])?;
    let late = |&[observed, model, t]: &[f64; 3]| (t * ((observed / model).powi(2) - 1.0)).powi(2);
    let time_rms = (times.iter().map(late).sum::<f64>() / times.len() as f64).sqrt();
    let summary = json!({
        "format": SUMMARY_FORMAT,
        "rms": if fits_tops { time_rms } else { rms },
        "rms_velocity_residual": fits_tops.then_some(rms),
        "chi2": chi2,
        "picks_used": data.len(),
        "iterations": solution.iterations,
        "stop_reason": solution.stop_reason,
        "resolved_layers": resolved,
        "degrees_of_freedom": freedom,
        "resolved_layer_error": worst,
        "warnings": call.upstream_warnings(),
    });
    page.write(call, &summary)?;
    Ok(Record::new())
}
