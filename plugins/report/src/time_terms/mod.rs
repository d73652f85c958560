//! The report of time-terms, on a line or over an area.

mod drawing;

use crate::figure::Xy;
use crate::layers::drawing::{Depths, classical, local, remarks, section};
use crate::moveout::{VELOCITY, rows, with_error};
use crate::page::Page;
use crate::picks::Picks;
use crate::units::{Unit, significant};
use crate::{SUMMARY_FORMAT, chapter, convergence, residuals, times};
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Reports time-terms: the section or the maps of depth, the statics and the fit. \
                Writes report.html, each figure as figures/NAME.svg, and summary.json.";
    let table = |name, help| Input::of::<Table>(name, help);
    Node::new("report.time-terms", help, run)
        .input(Input::of::<Survey>("survey", "The picks and their geometry."))
        .input(Input::of::<Observations>("observations", "What was fitted, and with what errors."))
        .input(Input::of::<Solution>("solution", "The optimiser's answer, with its history."))
        .input(table("interfaces", "From `refractor.time-term-results`."))
        .input(table("term_velocities", "Its `velocities`."))
        .input(table("term_fit", "Its `predicted`."))
        .input(table("statics", "From `refractor.statics`."))
        .input(
            table("compared", "`interfaces` of `refractor.compare`, to draw over a section.")
                .optional(),
        )
        .input(table("remarks", "Its `remarks`.").optional())
        .input(Input::of::<Velocity>("truth", "The true model of a synthetic test.").optional())
        .input(chapter::chapters_port())
        .param(Param::text("title", "The heading of the page.").default("Time-terms"))
        .example(Example::new())
}

pub struct Station {
    is_source: bool,
    place: Xy,
    shift: f64,
}

fn list_layers(page: &mut Page, velocities: &[[f64; 3]], interfaces: &[Depths], length: Unit) {
    let line = |(layer, &[velocity, error, gradient]): (usize, &[f64; 3])| {
        let top = layer.checked_sub(1).map_or([String::new(), String::new()], |above| {
            let (least, most) = stats::range(interfaces[above].depths.iter().copied());
            let error = stats::median(interfaces[above].errors.iter().copied());
            [format!("{}–{}", length.number(least), length.number(most)), length.number(error)]
        });
        [(layer + 1).to_string(), with_error(velocity, error), significant(gradient)]
            .into_iter()
            .chain(top)
            .collect()
    };
    let headings = [
        "Layer".into(),
        VELOCITY.heading("Velocity at its top"),
        "Gradient (1/s)".into(),
        length.heading("Depth of its top"),
        length.heading("Usual error"),
    ];
    page.table(&headings, &Vec::from_iter(velocities.iter().enumerate().map(line)));
}

fn add_statics(page: &mut Page, picks: &Picks, table: &Table) -> Result<[f64; 2]> {
    let all = rows(table, ["x", "y", "static", "datum", "replacement_velocity"])?;
    let &[.., datum, replacement] = all.first().context("`statics` has no rows")?;
    let station = |(&[x, y, shift, ..], kind): (&[f64; 5], String)| Station {
        is_source: kind == "source",
        place: local(&picks.survey, x, y),
        shift,
    };
    let stations = Vec::from_iter(all.iter().zip(table.texts_or_empty("kind")).map(station));
    let caption = format!(
        "Statics to a datum at {datum} m, with {} in place of the layers over the deepest refractor. \
         Add those of its shot and its geophone to a trace's times.",
        VELOCITY.show(replacement)
    );
    page.section("Statics", vec![drawing::statics(picks, &stations, caption)?]);
    Ok([datum, replacement])
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("survey")?, call.get("observations")?);
    let (fit, solution): (Table, Solution) = (call.get("term_fit")?, call.get("solution")?);
    let estimates = rows(&call.get("term_velocities")?, ["velocity", "velocity_err", "gradient"])?;
    let velocities = Vec::from_iter(estimates.iter().map(|estimate| estimate[0]));
    let interfaces = Depths::read(
        call,
        &survey,
        &Vec::from_iter(velocities.windows(2).map(|pair| [pair[0], pair[1]])),
    )?;
    let count = velocities.len();
    ensure_input!(count > 1 && interfaces.len() == count - 1, "there is no refractor to report");
    let (left, right) = stats::range(survey.stations().iter().map(|station| station[0]));
    let picks = Picks::with_scales(survey, &fit, Some(&data), right - left, velocities[count - 1])?;
    let (survey, units, deepest) = (&picks.survey, picks.units, &interfaces[count - 2]);
    let (residual, chi2) = data.rms_and_chi2(&picks.predicted);
    let depth_error = deepest.error_against_truth();

    let mut page = Page::new(&call.get::<String>("title")?);
    let mut headline = vec![
        ("Layers", count.to_string()),
        (
            "Usual depth of the deepest",
            units.length.show(stats::median(deepest.depths.iter().copied())),
        ),
        ("RMS residual", units.time.show(residual)),
        ("χ²", significant(chi2)),
    ];
    headline.extend(
        depth_error
            .is_finite()
            .then(|| ("Its error against the truth", Unit::PERCENT.show(depth_error))),
    );
    page.headline(&headline);
    page.paragraph(
        "Each layer is taken to be faster than the one above, and only the first may grow faster \
         with depth. A thin or slow layer, which first arrivals do not show, would put the interfaces \
         under it at the wrong depth, by more than their errors. Steps and narrow channels are smoothed.",
    );
    page.warnings(call.upstream_warnings());
    if survey.dimensions == 2 {
        let chart =
            section(&picks, &interfaces, &velocities).layers(classical(call, survey, false)?);
        let caption = "The layers by time-terms, with the velocity at the top of each. The bands are two standard deviations.";
        page.section("Section", vec![chart.figure("section", caption)?]);
        remarks(call)?.iter().for_each(|remark| page.paragraph(remark));
    } else {
        let maps =
            interfaces.iter().enumerate().rev().map(|(at, one)| drawing::maps(&picks, one, at + 1));
        page.section("Depths", maps.collect::<Result<Vec<_>>>()?.concat());
    }
    list_layers(&mut page, &estimates, &interfaces, units.length);
    let [datum, replacement] = add_statics(&mut page, &picks, &call.get("statics")?)?;
    page.section(
        "Times",
        vec![drawing::branches(&picks, fit.numbers("branch")?, count)?, times::curves(&picks)?],
    );
    page.section("Residuals", residuals::figures(&picks)?);
    residuals::list_outliers(&mut page, &picks);
    page.section("Convergence", convergence::figures(&solution, units.time)?);
    let mut facts = picks.facts();
    facts.push(("Errors", data.error_model.clone()));
    facts.push(("Stopped", convergence::stopped(&solution)));
    facts.extend(solution.weight.map(|weight| ("Regularisation weight", significant(weight))));
    page.heading("Details");
    page.facts(&facts);
    let summary = json!({
        "format": SUMMARY_FORMAT,
        "rms": residual,
        "chi2": chi2,
        "picks_used": data.used_rows().count(),
        "iterations": solution.iterations,
        "stop_reason": solution.stop_reason,
        "weight": solution.weight,
        "layers": count,
        "velocities": velocities,
        "datum": datum,
        "replacement_velocity": replacement,
        "held_out_rms": picks.rms(&picks.held_out),
        "depth_error": depth_error,
        "error_model": data.error_model,
    });
    page.write(call, &summary)?;
    Ok(Record::new())
}
