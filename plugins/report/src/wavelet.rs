//! The report of a wavelet and of the well ties that gave it.

use crate::figure::{Axis, Chart, Colour, Figure, Layer, Xy};
use crate::page::Page;
use crate::reflectivity::{points, span, time_axis};
use crate::units::{Unit, fixed, significant};
use crate::{SUMMARY_FORMAT, chapter};
use tomoflow_geo::stats::range;
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::interpolate::piecewise;
use tomoflow_numerics::traces::filled;
use tomoflow_numerics::vector::{dot, norm};
use tomoflow_sdk::{Column, prelude::*};

pub const IMPEDANCE: Unit = Unit::new("10⁶ kg/m²/s", 1e-6);
pub const STRIP: Xy = [900.0, 170.0];
/// Further wells are only listed.
pub const MOST_DRAWN_WELLS: usize = 24;
const MILLISECONDS: Unit = Unit::new("ms", 1e3);

/// The columns of an estimate that make the headline.
const HEADLINE: [(&str, &str, Unit); 8] = [
    ("phase", "Phase", Unit::new("°", 1.0)),
    ("phase_error", "Its standard error", Unit::new("°", 1.0)),
    ("order", "Order", Unit::NONE),
    ("peak_frequency", "Peak frequency", Unit::new("Hz", 1.0)),
    ("cumulant_misfit", "Cumulants unexplained", Unit::PERCENT),
    ("tie", "Tie", Unit::NONE),
    ("tie_held_out", "Tie, held out", Unit::NONE),
    ("shift", "Shift", MILLISECONDS),
];

pub fn node() -> Node {
    let help = "Reports a wavelet, its spectrum and its well ties. Writes wavelet.csv and, unless it \
                is a chapter, report.html, each figure as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help).optional();
    chapter::offered_by(
        Node::new("report.wavelet", help, run)
            .input(Input::of::<Sampled>("section", "The stacked section."))
            .input(Input::of::<Sampled>("wavelet", "The wavelet."))
            .input(
                table("estimate", "Rows of figures for summary.json; a later one's prevail.")
                    .list(),
            )
            .input(table("tie_scores", "From `wavelet.well`."))
            .input(table("tie_traces", "From `wavelet.well`."))
            .input(table("pulse", "The true wavelet, as `t` and `amplitude`."))
            .input(chapter::chapters_port())
            .param(Param::text("title", "The heading of the page.").default("Wavelet")),
    )
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (section, wavelet): (Sampled, Sampled) = (call.get("section")?, call.get("wavelet")?);
    ensure_input!(
        wavelet.axes.len() == 1 && !wavelet.values.is_empty() && !section.values.is_empty(),
        "the wavelet must be one trace, and the section must have samples"
    );
    let samples = points(&wavelet, 0);
    let rows = samples
        .iter()
        .map(|[time, amplitude]| format!("{},{amplitude}\n", (time * 1e12).round() / 1e12 + 0.0));
    call.write_file("wavelet.csv", format!("t,amplitude\n{}", rows.collect::<String>()))?;
    let mut summary = json!({ "format": SUMMARY_FORMAT, "warnings": call.upstream_warnings() });
    for estimate in call.get::<Vec<Table>>("estimate")?.iter().filter(|table| table.rows() == 1) {
        for (name, _) in estimate.columns() {
            let value = estimate.numbers(name)?[0];
            summary[name] = if name == "phase_settled" { json!(value > 0.0) } else { json!(value) };
        }
    }
    let shown = |(key, name, unit): (&str, &'static str, Unit)| {
        Some((name, unit.show(summary[key].as_f64()?)))
    };
    let mut headline: Vec<_> = HEADLINE.into_iter().filter_map(shown).collect();
    if let Some(polarity) = summary["polarity"].as_f64() {
        headline.push(("Polarity", if polarity < 0.0 { "reversed" } else { "normal" }.into()));
    }
    let mut chart = Chart::new(time_axis(span(&wavelet).1), Axis::new("Amplitude", Unit::NONE))
        .layer(Layer::at_y(0.0, Colour::GREY));
    if let Some(pulse) = call.get::<Option<Table>>("pulse")?.filter(|table| table.rows() > 0) {
        let pulse: Vec<_> = pulse
            .numbers("t")?
            .iter()
            .copied()
            .zip(pulse.numbers("amplitude")?.iter().copied())
            .collect();
        let truth: Vec<f64> = samples.iter().map(|[time, _]| piecewise(&pulse, *time)).collect();
        let (factor, likeness) = (
            norm(&wavelet.values) / norm(&truth),
            dot(&truth, &wavelet.values) / (norm(&truth) * norm(&wavelet.values)),
        );
        let line = pulse.iter().map(|&(time, amplitude)| [time, factor * amplitude]).collect();
        chart = chart.layer(Layer::line(line, Colour::ORANGE).size(3.0).named("True, scaled"));
        headline.push(("Correlation with the true wavelet", fixed(likeness, 3)));
        summary["wavelet_correlation"] = json!(likeness);
    }
    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&headline);
    page.warnings(call.upstream_warnings());
    let figure = chart
        .layer(Layer::line(samples, Colour::BLUE).named("Wavelet"))
        .figure("wavelet", "The wavelet.")?;
    page.section("Wavelet and spectra", vec![figure, spectra(&section, &wavelet)?]);
    if let Some((scores, traces)) =
        call.get::<Option<Table>>("tie_scores")?.zip(call.get::<Option<Table>>("tie_traces")?)
    {
        page.heading("Well ties");
        page.paragraph(
            "A tie is the correlation of a trace with its synthetic. A wavelet can fit noise, so trust the held-out one: \
             each quarter of a trace is predicted by a wavelet that did not see it. A positive shift moves the log later.",
        );
        let columns = [
            ("top", "From", MILLISECONDS),
            ("base", "To", MILLISECONDS),
            ("shift", "Shift", MILLISECONDS),
            ("stretch", "Stretch", Unit::PERCENT),
            ("tie", "Tie", Unit::NONE),
            ("tie_held_out", "Held out", Unit::NONE),
        ];
        well_table(&mut page, &scores, &scores, &columns)?;
        page.section("Synthetics", ties(&scores, &traces)?);
        summary["ties"] = well_records(&scores, &scores)?;
    }
    chapter::finish(call, page, &summary)
}

/// A row for each well, named by `ties`, with some columns of `scores`.
pub fn well_table(
    page: &mut Page,
    ties: &Table,
    scores: &Table,
    columns: &[(&str, &str, Unit)],
) -> Result<()> {
    let (mut headings, mut rows) = (vec!["Well".into(), "Trace".into()], Vec::new());
    for (name, trace) in ties.texts_or_empty("name").into_iter().zip(ties.numbers("trace")?.iter())
    {
        rows.push(vec![name, significant(*trace)]);
    }
    for (column, heading, unit) in columns {
        headings.push(unit.heading(heading));
        rows.iter_mut()
            .zip(scores.numbers(column)?.iter())
            .for_each(|(row, value)| row.push(unit.number(*value)));
    }
    page.table(&headings, &rows);
    Ok(())
}

/// The same for summary.json, with every column.
pub fn well_records(ties: &Table, scores: &Table) -> Result<serde_json::Value> {
    let mut wells: Vec<_> =
        ties.texts_or_empty("name").into_iter().map(|name| json!({ "name": name })).collect();
    for (name, column) in scores.columns() {
        if let Column::Numbers(values) = column {
            wells.iter_mut().zip(values.iter()).for_each(|(well, value)| well[name] = json!(value));
        }
    }
    Ok(wells.into())
}

/// One well's column against time, broken at its gaps.
pub fn curve(traces: &Table, well: usize, column: &str) -> Result<Vec<Vec<Xy>>> {
    let (wells, times, values) =
        (traces.numbers("well")?, traces.numbers("t")?, traces.numbers(column)?);
    let rows = (0..traces.rows())
        .filter(|&row| wells[row] == well as f64 + 1.0 && values[row].is_finite());
    let points: Vec<Xy> = rows.map(|row| [times[row], values[row]]).collect();
    let (step, _) = range(points.windows(2).map(|pair| pair[1][0] - pair[0][0]));
    Ok(points.chunk_by(|a, b| b[0] - a[0] < 1.5 * step).map(<[Xy]>::to_vec).collect())
}

fn ties(scores: &Table, traces: &Table) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    for (well, name) in scores.texts_or_empty("name").iter().enumerate().take(MOST_DRAWN_WELLS) {
        let time = time_axis((scores.numbers("top")?[well], scores.numbers("base")?[well]));
        let log = Chart::new(time.clone(), Axis::new("Z", IMPEDANCE))
            .size([STRIP[0], 110.0])
            .layer(Layer::lines(curve(traces, well, "impedance")?, Colour::BLUE));
        figures
            .push(log.figure("log", format!("{name}: the impedance log at the section's times."))?);
        let tie = Chart::new(time, Axis::new("Amplitude", Unit::NONE))
            .size(STRIP)
            .layer(Layer::lines(curve(traces, well, "seismic")?, Colour::INK).named("Trace"))
            .layer(Layer::lines(curve(traces, well, "synthetic")?, Colour::RED).named("Synthetic"));
        figures.push(tie.figure("tie", format!("{name}: the trace and its synthetic."))?);
    }
    Ok(figures)
}

fn spectra(section: &Sampled, wavelet: &Sampled) -> Result<Figure> {
    let (length, interval) = (span(section).0, wavelet.axes[0].step);
    let fourier = Fourier::new(fast_length(length.max(4 * wavelet.values.len())));
    let decibels = |traces: &mut dyn Iterator<Item = &[f64]>| -> Vec<Xy> {
        let mut powers = vec![0.0; fourier.length() / 2 + 1];
        for trace in traces {
            powers
                .iter_mut()
                .zip(fourier.spectrum(&filled(trace)))
                .for_each(|(sum, bin)| *sum += bin.norm_sqr());
        }
        let (peak, step) =
            (range(powers.iter().copied()).1, (fourier.length() as f64 * interval).recip());
        powers
            .iter()
            .zip(0..)
            .map(|(power, at)| [step * f64::from(at), 10.0 * (power / peak).max(1e-8).log10()])
            .collect()
    };
    let stride = (section.values.len() / length).div_ceil(60);
    let (own, all) = (
        decibels(&mut std::iter::once(&wavelet.values[..])),
        decibels(&mut section.values.chunks(length).step_by(stride)),
    );
    let end = own
        .iter()
        .rfind(|point| point[1] > -20.0)
        .map_or(f64::INFINITY, |point| 2.0 * point[0])
        .min(0.5 / interval);
    Chart::new(
        Axis::new("Frequency", Unit::new("Hz", 1.0)).between(0.0, end),
        Axis::new("Amplitude", Unit::new("dB", 1.0)).between(-50.0, 3.0),
    )
    .layer(Layer::line(all, Colour::GREY).named("Section"))
    .layer(Layer::line(own, Colour::BLUE).named("Wavelet"))
    .figure("spectra", "Amplitude spectra, each against its own peak.")
}
