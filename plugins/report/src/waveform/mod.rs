//! The report of a waveform inversion.

mod drawing;
mod fit;

use crate::page::{Drawing, Page, draw_sections};
use crate::picks::{Picks, rms};
use crate::section::Section;
use crate::units::{Unit, counted, significant};
use crate::{SUMMARY_FORMAT, moveout::rows};
use fit::Fits;
use tomoflow_geo::{Records, Survey, Velocity, stats};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Reports a waveform inversion: the model, observed and modelled gathers, the traces \
                that are more than half a period off, and the wavelet. Writes report.html, each \
                figure as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help);
    Node::new("report.waveform", help, run)
        .input(Input::of::<Velocity>("velocity", "The result, with any coverage."))
        .input(Input::of::<Velocity>("start", "The start model."))
        .input(Input::of::<Velocity>("truth", "The true model of a synthetic test.").optional())
        .input(Input::of::<Survey>("trace_survey", "The geometry of the traces."))
        .input(table("arrivals", "Their `predicted` first arrivals."))
        .input(Input::of::<Records>("observed", "All the records in the whole band."))
        .input(Input::of::<Records>(
            "predicted_records",
            "Those from `wave.predict`, in that band.",
        ))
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
        (call.get("observed")?, call.get("predicted_records")?);
    let band = rows(&call.get("band")?, ["corner", "period", "wavelet_length"])?;
    let &[corner, period, wavelet_length] = band.first().context("`band` has no row")?;
    let picks = Picks::new(call.get("trace_survey")?, &call.get("arrivals")?, None, &model)?;
    let fits = Fits::new([&earlier, &traces], period)?;
    let Fits { fitted: [start_fit, fit], held_out: [start_held_out, held_out], .. } = &fits;
    let [error, start_error] = [&model, &start]
        .map(|own| truth.as_ref().map(|truth| model_error(own, truth, &picks.survey)));
    let mut warnings = call.upstream_warnings().to_vec();
    // Windows show only the beginning of a wavelet.
    let is_whole = wavelet_length > 0.0 && traces.column("window_end").is_none();
    fits.on_held_out().inspect(|sentence| call.note(sentence));
    for doubt in
        fits.doubts().into_iter().chain(fit::doubt_of_wavelet(&wavelets)?.filter(|_| is_whole))
    {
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
        "The model is acoustic. It is known only where waves pass, and is faded elsewhere. A good fit does \
         not rule out cycle skipping: see that the gathers agree at the longest offsets too.",
    );
    page.paragraph(&fits.on_held_out().unwrap_or_else(|| {
        "No shot was held out. To test the model, name two or three in `hold_out`.".into()
    }));
    page.warnings(&warnings);
    fits.tabulate(&mut page);

    let section = &Section::covered(&model, &picks);
    let limits = section.velocity_limits();
    let unseen = "The records hardly depend on the faded parts, which come from the start model and the regulariser.";
    let other = |own, name, caption| -> Drawing {
        Box::new(move || Ok(vec![section.other_velocity(own, limits, name, caption)?]))
    };
    let mut drawings: Vec<(&str, Drawing)> =
        vec![("Velocity", Box::new(|| Ok(vec![section.velocity_faded(limits, unseen)?])))];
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
    drawings.push(("Slices", Box::new(|| section.slices(limits, truth.as_ref()))));
    drawings.push(("Coverage", Box::new(|| drawing::coverage(section, &model))));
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
        "held_out_correlation": held_out.correlation,
        "start_held_out_correlation": start_held_out.correlation,
        "held_out": Vec::from_iter(fits.shots.iter().map(|(shot, [start, result])| {
            json!({"shot": shot, "residual": result.residual, "start_residual": start.residual})
        })),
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
