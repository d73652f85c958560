//! The report of an impedance inversion.

use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Raster, Xy};
use crate::page::{Drawing, Page, draw_sections};
use crate::reflectivity::{SECTION, span, time_axis};
use crate::units::{Unit, fixed, significant};
use crate::wavelet::{IMPEDANCE, MOST_DRAWN_WELLS, STRIP, curve, well_records, well_table};
use crate::{SUMMARY_FORMAT, chapter};
use tomoflow_geo::stats::quantile;
use tomoflow_numerics::vector::{difference, norm};
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

/// A log is drawn over this share of the section's width.
const LOG_WIDTH: f64 = 0.025;

pub fn node() -> Node {
    let help = "Reports impedance with the logs on it, its background, the blind tests and the \
                residual. Writes report.html, each figure as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help).optional();
    chapter::offered_by(
        Node::new("report.impedance", help, run)
            .input(Input::of::<Sampled>("section", "The line that was inverted."))
            .input(Input::of::<Sampled>("impedance", "From `impedance.result`."))
            .input(Input::of::<Sampled>("unfitted", "Its residual."))
            .input(Input::of::<Sampled>("background", "The impedance that it started from."))
            .input(Input::of::<Observations>("fitted_samples", "The samples that were fitted."))
            .input(Input::of::<Solution>("impedance_fit", "The optimiser's answer."))
            .input(table("tie_scores", "From `wavelet.well`."))
            .input(table("well_scores", "From `impedance.compare`."))
            .input(table("well_traces", "From `impedance.compare`."))
            .input(
                Input::of::<Sampled>(
                    "true_impedance",
                    "To compare with. It may reach past the window.",
                )
                .optional(),
            )
            .input(chapter::chapters_port())
            .param(
                Param::text("title", "The heading of the page. By default, the kind of impedance.")
                    .optional(),
            ),
    )
    .example(Example::new())
}

struct Wells {
    ties: Table,
    scores: Table,
    traces: Table,
}

/// The values that lie so often, from a sample of them.
fn typical(values: &[f64], of: fn(f64) -> f64, share: f64) -> f64 {
    quantile(
        values
            .iter()
            .step_by(values.len().div_ceil(5000) | 1)
            .map(|&value| of(value))
            .filter(|value| *value > 0.0),
        share,
    )
}

fn run(call: &Call) -> Result<Record> {
    let [section, impedance, residual, background] =
        ["section", "impedance", "unfitted", "background"].map(|port| call.get::<Sampled>(port));
    let (section, impedance, residual, background) = (section?, impedance?, residual?, background?);
    let (data, solution): (Observations, Solution) =
        (call.get("fitted_samples")?, call.get("impedance_fit")?);
    let (shape, (trace_count, length)) = (section.values.shape(), section.view2()?.dim());
    ensure_input!(
        !section.values.is_empty()
            && [&impedance, &residual, &background]
                .iter()
                .all(|other| other.values.shape() == shape),
        "the impedance, residual and background must all have the section's shape, {shape:?}"
    );
    let truth = call
        .get::<Option<Sampled>>("true_impedance")?
        .map(|truth| within(&truth, &section))
        .transpose()?;
    let wells = match (call.get("tie_scores")?, call.get("well_scores")?, call.get("well_traces")?)
    {
        (Some(ties), Some(scores), Some(traces)) => Some(Wells { ties, scores, traces }),
        _ => None,
    };
    let left: Vec<f64> =
        residual.values.iter().copied().filter(|value| value.is_finite()).collect();
    let (rms, noise) = (
        norm(&left) / (left.len() as f64).sqrt(),
        data.errors.first().map_or(f64::NAN, |error| *error),
    );
    let relative = norm(&left) / norm(&data.values);
    let mut headline = vec![
        ("Traces × samples", format!("{trace_count} × {length}")),
        ("Residual over section", Unit::PERCENT.show(relative)),
    ];
    let mut summary = json!({
        "format": SUMMARY_FORMAT,
        "rms": rms,
        "chi2": (rms / noise).powi(2),
        "picks_used": left.len(),
        "iterations": solution.iterations,
        "stop_reason": solution.stop_reason,
        "weight": solution.weight,
        "traces": trace_count,
        "samples": length,
        "noise": noise,
        "relative_residual": relative,
        "warnings": call.upstream_warnings(),
    });
    let mut is_blind = false;
    if let Some(Wells { ties, scores, .. }) = &wells {
        let mean = |name| {
            scores.numbers(name).map(|values| values.iter().sum::<f64>() / values.len() as f64)
        };
        is_blind = mean("blind_error")?.is_finite();
        headline.push(("Correlation with the logs", fixed(mean("correlation")?, 2)));
        headline.extend(
            is_blind.then_some(("Error in blind tests", Unit::PERCENT.show(mean("blind_error")?))),
        );
        summary["wells"] = well_records(ties, scores)?;
    }
    if let Some(truth) = &truth {
        let [error, first] = [&impedance, &background]
            .map(|found| norm(&difference(&found.values, &truth.values)) / norm(&truth.values));
        headline.extend([
            ("Error against the truth", Unit::PERCENT.show(error)),
            ("That of the background", Unit::PERCENT.show(first)),
        ]);
        (summary["truth_error"], summary["background_error"]) = (json!(error), json!(first));
    }
    let mut page =
        Page::new(&call.get::<Option<String>>("title")?.unwrap_or(impedance.label.clone()));
    page.headline(&headline);
    page.warnings(call.upstream_warnings());

    let [low, high] = [0.005, 0.995].map(|share| typical(&impedance.values, |value| value, share));
    let colours =
        ColourScale::sequential(Axis::new("Impedance", IMPEDANCE).between(0.99 * low, 1.01 * high));
    let (scale, wells_ref, colours) =
        (typical(&section.values, f64::abs, 0.98), wells.as_ref(), &colours);
    let signs = &ColourScale::diverging(Axis::new("Amplitude", Unit::NONE), scale);
    let draw = |array, colours, wells, name, caption| -> Drawing {
        Box::new(move || Ok(vec![with_logs(array, colours, wells)?.figure(name, caption)?]))
    };
    let picture = |array, name, caption| draw(array, colours, wells_ref, name, caption);
    let amplitudes = |array, name, caption| draw(array, signs, None, name, caption);
    let caption = if wells.is_some() {
        "The impedance. Each well's log is drawn in the same colours."
    } else {
        "The impedance."
    };
    let mut drawings = vec![("Impedance", picture(&impedance, "impedance", caption))];
    drawings.extend(
        truth.as_ref().map(|truth| ("Impedance", picture(truth, "truth", "The true impedance."))),
    );
    drawings.extend([
        ("Impedance", picture(&background, "background", "The background. It supplies the low frequencies, which the section does not test.")),
        ("Fit", amplitudes(&section, "section", "The stacked section.")),
        ("Fit", amplitudes(&residual, "residual", "The section less its prediction, on the same scale. Events here are signal that was not fitted.")),
    ]);
    draw_sections(&mut page, drawings)?;
    if let Some(wells) = &wells {
        compare(&mut page, wells, span(&section).1, is_blind)?;
    }
    page.heading("Details");
    page.facts(&[
        ("Samples fitted", format!("{} of {}", left.len(), section.values.len())),
        ("Noise in the wavelet's band", format!("{}: {}", significant(noise), data.error_model)),
        ("RMS residual", significant(rms)),
        ("Regularisation weight", significant(solution.weight.unwrap_or(f64::NAN))),
        ("Iterations", format!("{}, {}", solution.iterations, solution.stop_reason)),
    ]);
    chapter::finish(call, page, &summary)
}

/// The part of the truth that lies at the section's times.
fn within(truth: &Sampled, section: &Sampled) -> Result<Sampled> {
    let ((traces, length), whole) = (section.view2()?.dim(), truth.view2()?);
    let first = truth.axes[1].place(section.axes[1].origin).round();
    ensure_input!(
        whole.nrows() == traces && first >= 0.0 && first as usize + length <= whole.ncols(),
        "the true impedance must cover the section"
    );
    let values = whole
        .slice(tomoflow_sdk::ndarray::s![.., first as usize..first as usize + length])
        .to_owned();
    Sampled::new(values, section.axes.clone(), &truth.label, &truth.unit)
}

fn with_logs(array: &Sampled, colours: &ColourScale, wells: Option<&Wells>) -> Result<Chart> {
    let (values, [across, time]) = (array.view2()?, [&array.axes[0], &array.axes[1]]);
    let (traces, length) = values.dim();
    let (low, high) = (
        [across.origin - 0.5, time.origin - 0.5 * time.step],
        [across.at(traces) - 0.5, time.at(length) - 0.5 * time.step],
    );
    let paint = |value: f64| colours.colour(value).unwrap_or(Colour::WHITE);
    let nearest = |place: f64, count: usize| ((place + 0.5) as usize).min(count - 1);
    let cell = |[x, t]: Xy| {
        paint(values[[nearest(across.place(x), traces), nearest(time.place(t), length)]])
    };
    let mut layers =
        vec![Layer::image(Raster::sample(low, high, [traces.min(1200), length.min(900)], cell))];
    let (half, mut labels) = (0.5 * LOG_WIDTH * traces as f64, Vec::new());
    for (well, name) in wells.iter().flat_map(|of| of.ties.texts_or_empty("name")).enumerate() {
        let Some(Wells { ties, traces, .. }) = wells else { continue };
        let x = ties.numbers("trace")?[well];
        for run in
            curve(traces, well, "log")?.into_iter().filter(|_| (low[0]..high[0]).contains(&x))
        {
            let ([left, right], [top, base]) = (
                [x - half, x + half],
                [run[0][0] - 0.5 * time.step, run[run.len() - 1][0] + 0.5 * time.step],
            );
            let cell =
                |[_, t]: Xy| paint(run[(((t - top) / time.step) as usize).min(run.len() - 1)][1]);
            layers.push(Layer::cells(Raster::sample(
                [left, top],
                [right, base],
                [1, run.len()],
                cell,
            )));
            layers.push(
                Layer::line(
                    vec![[left, top], [right, top], [right, base], [left, base], [left, top]],
                    Colour::INK,
                )
                .size(0.8),
            );
        }
        if (low[0]..high[0]).contains(&x) {
            labels.push((
                name,
                [0.04, 0.1, 0.16].map(|share| [x, low[1] + share * (high[1] - low[1])]).to_vec(),
            ));
        }
    }
    layers.push(Layer::labels(labels));
    let chart = Chart::new(
        Axis::counting("Trace").between(low[0], high[0]),
        time_axis((low[1], high[1])).reversed(),
    );
    Ok(chart.size([SECTION[0] - 80.0, SECTION[1]]).layers(layers).colour_bar(colours))
}

fn compare(
    page: &mut Page,
    Wells { ties, scores, traces }: &Wells,
    window: (f64, f64),
    is_blind: bool,
) -> Result<()> {
    page.heading("At the wells");
    let measures = "Errors are relative RMS differences from the log, below twice the wavelet's mean frequency. \
                    Correlations are of ln Z between a quarter of that mean and twice it.";
    let mut columns =
        vec![("error", "Error", Unit::PERCENT), ("correlation", "Correlation", Unit::NONE)];
    if is_blind {
        page.paragraph(&format!("In a blind test the wavelet, and a background from wells, come from the other wells alone. {measures}"));
        columns.extend([
            ("blind_error", "Blind error", Unit::PERCENT),
            ("blind_correlation", "Blind correlation", Unit::NONE),
        ]);
    } else {
        page.paragraph(&format!(
            "The logs took part in this inversion, so this is no blind test. {measures}"
        ));
    }
    columns.push(("background_error", "Background's error", Unit::PERCENT));
    well_table(page, ties, scores, &columns)?;
    let figure = |(well, name): (usize, &String)| -> Result<Figure> {
        let mut chart =
            Chart::new(time_axis(window), Axis::new("Z", IMPEDANCE)).size([STRIP[0], 220.0]);
        let curves = [
            ("log", "Log", Colour::INK),
            ("background", "Background", Colour::GREY),
            ("inverted", "Inverted", Colour::BLUE),
            ("blind", "Blind", Colour::RED),
        ];
        for (column, legend, colour) in curves.into_iter().take(if is_blind { 4 } else { 3 }) {
            chart = chart.layer(Layer::lines(curve(traces, well, column)?, colour).named(legend));
        }
        chart.figure("well", format!("The impedance at {name}."))
    };
    page.section(
        "Logs and inversions",
        ties.texts_or_empty("name")
            .iter()
            .enumerate()
            .take(MOST_DRAWN_WELLS)
            .map(figure)
            .collect::<Result<_>>()?,
    );
    Ok(())
}
