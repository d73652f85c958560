//! The report of a reflectivity inversion.

use crate::figure::{Axis, Chart, Colour, Figure, Layer, Xy};
use crate::page::Page;
use crate::traces::{Trace, Traces};
use crate::units::{Unit, significant};
use crate::{SUMMARY_FORMAT, chapter};
use tomoflow_geo::stats::{quantile, range};
use tomoflow_numerics::sort;
use tomoflow_numerics::vector::dot;
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

pub const SECTION: Xy = [900.0, 460.0];
/// A larger section is drawn with every second trace, or fewer.
const MOST_DRAWN: usize = 2000;

pub fn node() -> Node {
    let help = "Reports a section, its wavelet, spectra, reflectivity and residual. Writes \
                report.html, each figure as figures/NAME.svg, and summary.json.";
    chapter::offered_by(
        Node::new("report.reflectivity", help, run)
            .input(Input::of::<Sampled>("section", "The stacked section."))
            .input(Input::of::<Sampled>("wavelet", "The wavelet."))
            .input(Input::of::<Observations>("amplitudes", "The samples that were fitted."))
            .input(Input::of::<Solution>("inverted", "The optimiser's answer."))
            .input(Input::of::<Sampled>("reflectivity", "From `reflectivity.result`."))
            .input(Input::of::<Sampled>("residual", "From `reflectivity.result`."))
            .input(Input::of::<Table>("spectra", "From `reflectivity.result`."))
            .input(
                Input::of::<Sampled>("truth", "The true reflectivity, to compare with.").optional(),
            )
            .input(chapter::chapters_port())
            .param(Param::text("title", "The heading of the page.").default("Reflectivity")),
    )
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (section, reflectivity, residual): (Sampled, Sampled, Sampled) =
        (call.get("section")?, call.get("reflectivity")?, call.get("residual")?);
    let (data, solution, truth): (Observations, Solution, Option<Sampled>) =
        (call.get("amplitudes")?, call.get("inverted")?, call.get("truth")?);
    let (shape, count) = (section.values.shape(), section.values.len());
    ensure_input!(
        [&reflectivity, &residual]
            .into_iter()
            .chain(&truth)
            .all(|other| other.values.shape() == shape)
            && !shape.is_empty()
            && count > 0
            && data.values.len() == count,
        "the reflectivity, residual, amplitudes and truth must all have the section's shape, {shape:?}"
    );
    let predicted: Vec<f64> =
        data.values.iter().zip(residual.values.iter()).map(|(given, left)| given - left).collect();
    let (rms, chi2) = data.rms_and_chi2(&predicted);
    let relative = rms / data.rms_and_chi2(&vec![0.0; count]).0;
    let (length, used, share) =
        (shape[shape.len() - 1], data.used_rows().count(), spike_share(&reflectivity.values));
    let noise = quantile(data.errors.iter().copied(), 0.5);

    let mut headline = vec![
        ("Traces × samples", format!("{} × {length}", count / length)),
        ("Residual over section", Unit::PERCENT.show(relative)),
        ("χ²", significant(chi2)),
        ("Samples with 95 % of the energy", Unit::PERCENT.show(share)),
    ];
    let mut summary = json!({
        "format": SUMMARY_FORMAT,
        "rms": rms,
        "chi2": chi2,
        "picks_used": used,
        "iterations": solution.iterations,
        "stop_reason": solution.stop_reason,
        "weight": solution.weight,
        "traces": count / length,
        "samples": length,
        "noise": noise,
        "relative_residual": relative,
        "spike_share": share,
        "warnings": call.upstream_warnings(),
    });
    if let Some(truth) = &truth {
        let (found, truth) = (&reflectivity.values, &truth.values);
        let (own, shared, true_own) = (dot(found, found), dot(found, truth), dot(truth, truth));
        let error = ((own - 2.0 * shared + true_own).max(0.0) / true_own).sqrt();
        headline.push(("Error against the truth", Unit::PERCENT.show(error)));
        summary["truth_error"] = json!(error);
        summary["truth_correlation"] = json!(shared / (own * true_own).sqrt());
    }
    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&headline);
    page.warnings(call.upstream_warnings());

    let (scale, spike_scale) = (clip(&section), clip(truth.as_ref().unwrap_or(&reflectivity)));
    page.section(
        "Section",
        vec![traces(&section, scale, "section", "The stacked section. Positive is dark.")?],
    );
    page.section(
        "Wavelet and spectra",
        vec![wavelet(&call.get("wavelet")?)?, spectra(&call.get("spectra")?)?],
    );
    let mut figures =
        vec![traces(&reflectivity, spike_scale, "reflectivity", "The reflectivity.")?];
    if let Some(truth) = &truth {
        figures.push(traces(
            truth,
            spike_scale,
            "truth",
            "The true reflectivity, on the same scale.",
        )?);
    }
    figures.push(middle_trace(&reflectivity, truth.as_ref())?);
    page.section("Reflectivity", figures);
    let caption = "The section less its prediction, on the section's scale. Events here are signal that was not fitted.";
    page.section("Residual", vec![traces(&residual, scale, "residual", caption)?]);
    page.heading("Details");
    page.facts(&[
        ("Samples fitted", format!("{used} of {count}")),
        ("Noise", format!("{}: {}", significant(noise), data.error_model)),
        ("RMS residual", significant(rms)),
        ("Regularisation weight", significant(solution.weight.unwrap_or(f64::NAN))),
        ("Iterations", format!("{}, {}", solution.iterations, solution.stop_reason)),
    ]);
    chapter::finish(call, page, &summary)
}

/// The smallest share of the samples that holds 95 % of the energy; 0.56 for Gaussian values.
fn spike_share(values: &[f64]) -> f64 {
    let mut squares: Vec<f64> = values.iter().map(|value| value * value).collect();
    sort::numbers(&mut squares);
    squares.reverse();
    let mut wanted = 0.95 * squares.iter().sum::<f64>();
    let needed = squares.iter().take_while(|&&square| {
        wanted -= square;
        wanted + square > 0.0
    });
    needed.count() as f64 / values.len() as f64
}

/// The amplitude that is drawn at full strength.
fn clip(array: &Sampled) -> f64 {
    quantile(array.values.iter().map(|value| value.abs()).filter(|&size| size > 0.0), 0.98)
}

/// The samples in a trace, and the times of the first and last.
pub fn span(array: &Sampled) -> (usize, (f64, f64)) {
    let last = array.axes.len() - 1;
    let (length, time) = (array.values.shape()[last], &array.axes[last]);
    (length, (time.origin, time.at(length.max(2) - 1)))
}

pub fn time_axis((first, last): (f64, f64)) -> Axis {
    Axis::new("Time", Unit::of_time(last.abs().max(first.abs()))).between(first, last)
}

fn traces(array: &Sampled, full_scale: f64, name: &str, caption: &str) -> Result<Figure> {
    let ((length, window), step) = (span(array), array.axes[array.axes.len() - 1].step);
    let stride = (array.values.len() / length).div_ceil(MOST_DRAWN);
    let single = |trace: &[f64]| {
        trace
            .iter()
            .map(|&value| if value.is_finite() { (value / full_scale) as f32 } else { 0.0 })
            .collect()
    };
    let drawn: Vec<Vec<f32>> = array.values.chunks(length).step_by(stride).map(single).collect();
    let placed = drawn.iter().enumerate().map(|(at, samples)| Trace {
        position: (at * stride + 1) as f64,
        start: window.0,
        step,
        samples,
        full_scale: 1.0,
    });
    let traces = Traces::new(placed.collect(), window);
    let (left, right) = traces.limits();
    Chart::new(Axis::counting("Trace").between(left, right), time_axis(window).reversed())
        .size(SECTION)
        .layers(traces.layers(SECTION))
        .figure(name, caption)
}

/// One trace's samples against time.
pub fn points(array: &Sampled, trace: usize) -> Vec<Xy> {
    let (length, time) = (span(array).0, &array.axes[array.axes.len() - 1]);
    (0..length).map(|at| [time.at(at), array.values[trace * length + at]]).collect()
}

fn wavelet(wavelet: &Sampled) -> Result<Figure> {
    ensure_input!(wavelet.axes.len() == 1, "the wavelet must be one trace");
    Chart::new(time_axis(span(wavelet).1), Axis::new("Amplitude", Unit::NONE))
        .layer(Layer::at_y(0.0, Colour::GREY))
        .layer(Layer::line(points(wavelet, 0), Colour::BLUE))
        .figure("wavelet", "The wavelet.")
}

fn spectra(table: &Table) -> Result<Figure> {
    let frequencies = table.numbers("frequency")?;
    let level = Axis::new("Amplitude", Unit::new("dB", 1.0)).between(-60.0, 3.0);
    let mut chart = Chart::new(Axis::new("Frequency", Unit::new("Hz", 1.0)), level);
    for (column, against, name, colour) in [
        ("section", "section", "Section", Colour::INK),
        ("wavelet", "wavelet", "Wavelet", Colour::BLUE),
        ("reflectivity", "reflectivity", "Reflectivity", Colour::ORANGE),
        ("residual", "section", "Residual", Colour::RED),
    ] {
        let peak = range(table.numbers(against)?.iter().copied()).1;
        let pairs = frequencies.iter().zip(table.numbers(column)?.iter());
        let line = pairs.map(|(&at, size)| [at, 20.0 * (size / peak).max(1e-4).log10()]).collect();
        chart = chart.layer(Layer::line(line, colour).named(name));
    }
    chart.figure(
        "spectra",
        "Mean spectra, each against its own peak; the residual against the section's.",
    )
}

fn middle_trace(found: &Sampled, truth: Option<&Sampled>) -> Result<Figure> {
    let (length, window) = span(found);
    let trace = found.values.len() / length / 2;
    let stems = |array: &Sampled| {
        points(array, trace).iter().map(|&[at, size]| vec![[at, 0.0], [at, size]]).collect()
    };
    Chart::new(time_axis(window), Axis::new("Reflectivity", Unit::NONE))
        .size([SECTION[0], 200.0])
        .layers(
            truth.map(|truth| Layer::lines(stems(truth), Colour::ORANGE).size(4.0).named("True")),
        )
        .layer(Layer::lines(stems(found), Colour::INK).size(1.2).named("Found"))
        .figure("trace", format!("The reflectivity of trace {}.", trace + 1))
}
