//! How an optimiser came to its answer: the misfit by iteration, and the weights that it tried.

use crate::figure::{Axis, Chart, Colour, Figure, Layer, Marker, Xy};
use crate::units::{Unit, counted, significant};
use tomoflow_geo::stats;
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::{Column, Result, Table};

/// The columns of the trials that are no rule's score.
const TRIAL_COLUMNS: [&str; 4] = ["weight", "chi2", "penalty", "freedom"];

/// When and why the optimiser stopped.
pub fn stopped(solution: &Solution) -> String {
    format!("after {}: {}", counted(solution.iterations, "iteration"), solution.stop_reason)
}

/// The figures for which a solution has the data. `unit` is that of the residuals.
pub fn figures(solution: &Solution, unit: Unit) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    if let Some(history) = solution.history.as_ref().filter(|history| history.rows() > 1) {
        let iteration = || Axis::counting("Iteration");
        if let Some(points) = pairs(history, "iteration", "rms") {
            let chart =
                curve(iteration(), Axis::new("RMS residual", unit), points, "All used picks");
            figures.push(chart.figure(
                "convergence",
                "The RMS residual after each iteration; 0 is the start model.",
            )?);
        }
        if let Some(points) = pairs(history, "iteration", "chi2") {
            let chart = curve(iteration(), Axis::new("χ²", Unit::NONE), points, "All used picks")
                .layer(target());
            figures.push(chart.figure(
                "convergence-chi2",
                "The mean square of residual over error, after each iteration.",
            )?);
        }
    }
    if let Some(trials) = solution.trials.as_ref().filter(|trials| trials.rows() > 1) {
        let by_weight = |column: &str, label: &str| {
            let mut points = pairs(trials, "weight", column)?;
            sort::by_number(&mut points, |point| point[0]);
            let weight = Axis::new("Regularisation weight", Unit::NONE).logarithmic();
            let chosen = solution.weight.map(|weight| {
                Layer::at_x(weight, Colour::RED).named(&format!("Chosen: {}", significant(weight)))
            });
            Some(curve(weight, Axis::new(label, Unit::NONE), points, "Trials").layers(chosen))
        };
        if let Some(chart) = by_weight("chi2", "χ²") {
            let caption = "The fit with each weight tried, less what a robust misfit discounts. A smaller weight allows a rougher model.";
            figures.push(chart.layer(target()).figure("weight", caption)?);
        }
        figures.extend(l_curve(trials, solution.weight)?);
        let score = trials.columns().find(|(name, _)| !TRIAL_COLUMNS.contains(name));
        if let Some((name, chart)) =
            score.and_then(|(name, _)| Some((name, by_weight(name, name)?)))
        {
            figures.push(chart.figure(
                "weight-score",
                format!("The score by which the weight was chosen: {name}."),
            )?);
        }
    }
    Ok(figures)
}

/// The penalty against the fit, if the weight was chosen by that curve's curvature.
fn l_curve(trials: &Table, chosen: Option<f64>) -> Result<Option<Figure>> {
    let (Some(_), Some(Column::Numbers(weights)), Some(points)) =
        (trials.column("curvature"), trials.column("weight"), pairs(trials, "chi2", "penalty"))
    else {
        return Ok(None);
    };
    if !points.iter().flatten().all(|&value| value > 0.0) {
        return Ok(None);
    }
    let corner = weights.iter().zip(&points).find(|(weight, _)| Some(**weight) == chosen);
    let corner = corner.map(|(&weight, &point)| {
        Layer::points(vec![point], Marker::Dot, Colour::RED)
            .size(10.0)
            .named(&format!("Corner: weight {}", significant(weight)))
    });
    let axis = |label| Axis::new(label, Unit::NONE).logarithmic();
    let caption =
        "The L-curve. Left of its corner, a little better fit costs a much rougher model.";
    curve(axis("χ²"), axis("Penalty"), points, "Trials")
        .layers(corner)
        .figure("l-curve", caption)
        .map(Some)
}

fn target() -> Layer {
    Layer::at_y(1.0, Colour::GREY).named("χ² = 1")
}

/// Points joined by a line, on a logarithmic axis if they span a wide range.
fn curve(x: Axis, y: Axis, points: Vec<Xy>, name: &str) -> Chart {
    let (low, high) = stats::range(points.iter().map(|point| point[1]));
    let y = if low > 0.0 && high > 8.0 * low { y.logarithmic() } else { y };
    Chart::new(x, y)
        .size([Chart::HALF[0], 220.0])
        .layer(Layer::line(points.clone(), Colour::BLUE))
        .layer(Layer::points(points, Marker::Dot, Colour::BLUE).size(6.0).named(name))
}

/// Two columns of numbers as points, less the rows where the second is missing, if any are left.
fn pairs(table: &Table, x: &str, y: &str) -> Option<Vec<Xy>> {
    let (Column::Numbers(x), Column::Numbers(y)) = (table.column(x)?, table.column(y)?) else {
        return None;
    };
    let points: Vec<Xy> =
        x.iter().zip(y.iter()).filter(|(_, y)| y.is_finite()).map(|(&x, &y)| [x, y]).collect();
    (!points.is_empty()).then_some(points)
}
