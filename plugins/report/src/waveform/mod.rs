//! The report of a waveform inversion.

mod drawing;

use crate::page::{Drawing, Page, draw_sections};
use crate::picks::{Picks, rms};
use crate::section::Section;
use crate::units::{Unit, counted, significant};
use crate::{SUMMARY_FORMAT, moveout::rows};
use tomoflow_geo::{Records, Survey, Velocity, stats};
use tomoflow_sdk::prelude::*;

/// Past these, the result is in doubt: the share of traces more than half a period off, and the
/// share of the energy that is unexplained.
const MOST_SKIPPED: f64 = 0.1;
const MOST_RESIDUAL: f64 = 0.5;
/// A wavelet is cut short if its last quarter holds more of its energy.
const MOST_TAIL: f64 = 0.1;

pub fn node() -> Node {
    let help = "Reports a waveform inversion: the model, observed and modelled gathers, the traces \
                that are more than half a period off, and the wavelet. Writes report.html, each \
                figure as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help);
    Node::new("report.waveform", help, run)
        .input(Input::of::<Velocity>("velocity", "The result."))
        .input(Input::of::<Velocity>("start", "The start model."))
        .input(Input::of::<Velocity>("truth", "The true model of a synthetic test.").optional())
        .input(Input::of::<Survey>("trace_survey", "The geometry of the traces."))
        .input(table("arrivals", "Their `predicted` first arrivals."))
        .input(Input::of::<Records>("unfiltered", "The observed records."))
        .input(Input::of::<Records>("predicted_records", "From `wave.predict`."))
        .input(table("band", "The whole band, from `waveform.band`."))
        .input(table("trace_fit", "The result's fit in it, from `wave.compare`."))
        .input(table("earlier_fit", "The start's."))
        .input(table("wavelets", "From `wave.compare`."))
        .input(table("properties", "From the same node."))
        .input(table("stage_history", "From `waveform.results`."))
        .input(table("record_spectrum", "From the same node."))
        .param(Param::text("title", "The heading of the page.").default("Waveform tomography"))
        .example(Example::new())
}

/// Of some traces: their number, the mean share of their energy that is unexplained, their mean
/// correlation, and the share that is more than half a period off.
struct Fit {
    traces: usize,
    residual: f64,
    correlation: f64,
    skipped: f64,
}

impl Fit {
    fn of(table: &Table, period: f64, is_held_out: bool) -> Result<Self> {
        let mut all = rows(table, ["residual", "correlation", "lag", "held_out"])?;
        all.retain(|row| row[0].is_finite() && row[3] == f64::from(is_held_out));
        let mean =
            |of: &dyn Fn(&[f64; 4]) -> f64| all.iter().map(of).sum::<f64>() / all.len() as f64;
        Ok(Self {
            traces: all.len(),
            residual: mean(&|row| row[0]),
            correlation: mean(&|row| row[1]),
            skipped: mean(&|row| f64::from(row[2].abs() > 0.5 * period)),
        })
    }

    fn row(&self, name: &str) -> Vec<String> {
        let percent = |share| Unit::PERCENT.show(share);
        vec![
            name.into(),
            self.traces.to_string(),
            percent(self.residual),
            significant(self.correlation),
            percent(self.skipped),
        ]
    }
}

fn doubts(fit: &Fit, wavelets: &Table, is_estimated: bool) -> Result<Vec<String>> {
    let mut doubts = Vec::new();
    if fit.skipped > MOST_SKIPPED {
        doubts.push(format!(
            "doubtful model: {} of the traces are more than half a period off, which is a sign of cycle skipping. \
             Start nearer the truth, begin `bands` lower, or try `misfit=envelope`",
            Unit::PERCENT.show(fit.skipped)
        ));
    }
    if fit.residual > MOST_RESIDUAL {
        doubts.push(format!(
            "doubtful fit: {} of the traces' energy is unexplained. The records are noisy or not acoustic, \
             cycles were skipped, or `surface`, `sources` or `sensors` is wrong",
            Unit::PERCENT.show(fit.residual)
        ));
    }
    let samples = rows(wavelets, ["t", "amplitude"])?;
    let end = stats::range(samples.iter().map(|row| row[0])).1;
    let after = |time: f64| {
        samples.iter().filter(|row| row[0] >= time).map(|row| row[1] * row[1]).sum::<f64>()
    };
    if is_estimated && after(0.6 * end) > MOST_TAIL * after(f64::NEG_INFINITY) {
        doubts.push("the wavelet has not died away by its end; raise `wavelet_length`, or check the records' delay".into());
    }
    Ok(doubts)
}

/// The RMS of (velocity − truth) / truth, over the ground between the outermost stations.
fn model_error(model: &Velocity, truth: &Velocity, survey: &Survey) -> f64 {
    let (grid, velocity) = (&model.grid, truth.interpolator());
    let (left, right) = stats::range(survey.stations().iter().map(|station| station[0]));
    let is_inside =
        |&node: &usize| grid.is_ground(node) && (left..=right).contains(&grid.position(node)[0]);
    let truth = |node| velocity(truth.frame.to_local(model.frame.to_user(grid.position(node))));
    rms((0..grid.nodes()).filter(is_inside).map(|node| model.values[node] / truth(node) - 1.0))
}

fn list_stages(page: &mut Page, stages: &Table, hertz: Unit) -> Result<()> {
    let numbers =
        rows(stages, ["corner", "shots", "iterations", "residual_before", "residual", "skipped"])?;
    let line = |([corner, shots, iterations, shares @ ..], fields): ([f64; 6], String)| {
        let first = [hertz.show(corner), fields, shots.to_string(), iterations.to_string()];
        first.into_iter().chain(shares.map(|share| Unit::PERCENT.show(share))).collect()
    };
    let headings = [
        "Band to",
        "Solved for",
        "Shots",
        "Iterations",
        "Unexplained before",
        "After",
        "Half a period off",
    ];
    page.heading("Stages");
    page.table(
        &headings.map(String::from),
        &Vec::from_iter(numbers.into_iter().zip(stages.texts_or_empty("solved_for")).map(line)),
    );
    Ok(())
}

fn run(call: &Call) -> Result<Record> {
    let (model, start, truth): (Velocity, Velocity, Option<Velocity>) =
        (call.get("velocity")?, call.get("start")?, call.get("truth")?);
    let (traces, earlier, stages): (Table, Table, Table) =
        (call.get("trace_fit")?, call.get("earlier_fit")?, call.get("stage_history")?);
    let (wavelets, properties, spectrum): (Table, Table, Table) =
        (call.get("wavelets")?, call.get("properties")?, call.get("record_spectrum")?);
    let (observed, predicted): (Records, Records) =
        (call.get("unfiltered")?, call.get("predicted_records")?);
    let band = rows(&call.get("band")?, ["corner", "period", "wavelet_length"])?;
    let &[corner, period, wavelet_length] = band.first().context("`band` has no row")?;
    let picks = Picks::new(call.get("trace_survey")?, &call.get("arrivals")?, None, &model)?;
    let [fit, held_out, start_fit, start_held_out] =
        [(&traces, false), (&traces, true), (&earlier, false), (&earlier, true)]
            .map(|(table, held)| Fit::of(table, period, held));
    let (fit, held_out, start_fit, start_held_out) = (fit?, held_out?, start_fit?, start_held_out?);
    let [error, start_error] = [&model, &start]
        .map(|own| truth.as_ref().map(|truth| model_error(own, truth, &picks.survey)));
    let mut warnings = call.upstream_warnings().to_vec();
    let is_unproven = held_out.residual >= start_held_out.residual;
    let unproven =
        "doubtful model: it predicts the shots that were held out no better than the start does";
    let unproven = is_unproven.then(|| unproven.to_owned());
    for doubt in doubts(&fit, &wavelets, wavelet_length > 0.0)?.into_iter().chain(unproven) {
        call.warn(&doubt);
        warnings.push(doubt);
    }
    let iterations = stages.numbers("iterations")?.iter().sum::<f64>() as usize;
    let damping = properties
        .optional_numbers("damping")?
        .map_or(0.0, |all| stats::median(all.iter().copied()));
    let hertz = if corner < 1e6 { Unit::new("Hz", 1.0) } else { Unit::new("MHz", 1e-6) };

    let mut page = Page::new(&call.get::<String>("title")?);
    let mut headline = vec![
        ("Energy unexplained", Unit::PERCENT.show(fit.residual)),
        ("Traces half a period off", Unit::PERCENT.show(fit.skipped)),
    ];
    headline.extend(error.map(|error| ("Error against the truth", Unit::PERCENT.show(error))));
    headline.extend(start_error.map(|error| ("The start's", Unit::PERCENT.show(error))));
    page.headline(&headline);
    page.paragraph(
        "The model is acoustic. It is known only where waves pass, and elsewhere stays near the start. A good fit does \
         not rule out cycle skipping: see that the gathers agree at the longest offsets too.",
    );
    page.warnings(&warnings);
    let mut lines = vec![start_fit.row("Start"), fit.row("Result")];
    if held_out.traces > 0 {
        lines.extend([
            start_held_out.row("Start, shots held out"),
            held_out.row("Result, shots held out"),
        ]);
    }
    page.table(
        &["Model", "Traces", "Unexplained", "Correlation", "Half a period off"].map(String::from),
        &lines,
    );

    let section = &Section::whole(&model, &picks);
    let limits = section.velocity_limits();
    let other = |own, name, caption| -> Drawing {
        Box::new(move || Ok(vec![section.other_velocity(own, limits, name, caption)?]))
    };
    let mut drawings: Vec<(&str, Drawing)> =
        vec![("Velocity", other(&model, "velocity", "The result."))];
    if let Some(truth) = &truth {
        drawings.push((
            "Velocity",
            other(truth, "truth", "The true model, in the colours of the result."),
        ));
        drawings.push(("Velocity", Box::new(move || Ok(vec![section.difference(truth)?]))));
    }
    drawings.push((
        "Velocity",
        other(&start, "start", "The start model, in the colours of the result."),
    ));
    drawings.push(("Velocity", Box::new(|| Ok(vec![drawing::change(section, &model, &start)?]))));
    drawings.push((
        "Damping and impedance",
        Box::new(|| drawing::properties(section, &model, &properties)),
    ));
    drawings
        .push(("Gathers", Box::new(|| drawing::gathers(&observed, &predicted, &traces, period))));
    drawings.push((
        "Lags",
        Box::new(|| drawing::lags([&earlier, &traces], period, picks.units.length)),
    ));
    drawings
        .push(("Sources and receivers", Box::new(|| drawing::sources(&wavelets, &traces, period))));
    drawings.push((
        "Bands",
        Box::new(|| Ok(vec![drawing::spectrum(&spectrum, &stages, corner, hertz)?])),
    ));
    draw_sections(&mut page, drawings)?;
    list_stages(&mut page, &stages, hertz)?;
    page.heading("Details");
    page.facts(&[
        ("Fit measured up to", hertz.show(corner)),
        ("Dominant period", Unit::of_time(period).show(period)),
        ("Median damping", format!("{} /m", significant(damping))),
        (
            "Search",
            format!("{} in {}", counted(iterations, "iteration"), counted(stages.rows(), "stage")),
        ),
    ]);
    let summary = json!({
        "format": SUMMARY_FORMAT,
        "residual": fit.residual,
        "start_residual": start_fit.residual,
        "correlation": fit.correlation,
        "skipped": fit.skipped,
        "start_skipped": start_fit.skipped,
        "held_out_residual": held_out.residual,
        "start_held_out_residual": start_held_out.residual,
        "traces_used": fit.traces,
        "iterations": iterations,
        "stop_reason": "last band",
        "bands": stages.numbers("corner")?.to_vec(),
        "damping": damping,
        "model_error": error,
        "start_error": start_error,
        "warnings": warnings,
    });
    page.write(call, &summary)?;
    Ok(Record::new())
}
