//! The report of an inversion for velocity and reflectors.

pub mod amplitudes;
mod stages;
mod trade_off;

use crate::figure::{Colour, Layer};
use crate::page::{Drawing, Page, draw_sections};
use crate::picks::{Picks, rays_of, rms};
use crate::section::reflectors::{illuminated_span, reflector_layers};
use crate::section::{Section, covered_nodes};
use crate::verdict::Verdict;
use crate::{SUMMARY_FORMAT, chapter, convergence, residuals, times};
use tomoflow_geo::{Rays, Reflector, Survey, Velocity, stats};
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Reports a reflection inversion: the section with its reflectors, the rays, each stage, \
                and how well depth and velocity are told apart. Writes report.html, figures/NAME.svg and summary.json.";
    Node::new("report.reflection", help, run)
        .input(Input::of::<Survey>("survey", "The picks and their geometry."))
        .input(Input::of::<Observations>("observations", "What was fitted, and with what errors."))
        .input(Input::of::<Velocity>(
            "velocity",
            "The result with its coverage, from `forward.predict`.",
        ))
        .input(Input::of::<Table>(
            "reflectors",
            "The result's `phase, x, z` along the line, and perhaps `coverage`.",
        ))
        .input(Input::of::<Table>("predicted", "The predicted picks, from `forward.predict`."))
        .input(Input::of::<Solution>("solution", "The optimiser's answer, with its history."))
        .input(Input::of::<Rays>("rays", "The ray paths to draw.").optional())
        .input(Input::of::<Velocity>("start", "The start model.").optional())
        .input(Input::of::<Table>("start_reflectors", "The start's reflectors.").optional())
        .input(
            Input::of::<Velocity>("truth", "The true model of a synthetic test, on any grid.")
                .optional(),
        )
        .input(Input::of::<Table>("true_reflectors", "Its reflectors.").optional())
        .input(Input::of::<Table>("stage_table", "From `reflection.result`.").optional())
        .input(Input::of::<Velocity>("stage_velocities", "Each stage's model.").list().optional())
        .input(Input::of::<Table>("stage_reflectors", "Each stage's reflectors.").list().optional())
        .input(Input::of::<Table>("trade_off", "From `reflection.trade-off`.").optional())
        .input(chapter::chapters_port())
        .param(Param::text("title", "The heading of the page.").default("Reflection tomography"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, solution): (Velocity, Solution) = (call.get("velocity")?, call.get("solution")?);
    let (start, truth): (Option<Velocity>, Option<Velocity>) =
        (call.get("start")?, call.get("truth")?);
    let (reflectors, true_reflectors): (Table, Option<Table>) =
        (call.get("reflectors")?, call.get("true_reflectors")?);
    let observations: Observations = call.get("observations")?;
    let picks =
        Picks::new(call.get("survey")?, &call.get("predicted")?, Some(&observations), &model)?;
    let rays = rays_of(call, &picks.survey)?;
    let verdict = Verdict::new(&picks, &observations, &model, truth.as_ref());
    let depth_error =
        true_reflectors.as_ref().map(|truth| depth_error(&reflectors, truth)).transpose()?;
    let lost = observations.used_rows().filter(|&row| !picks.predicted[row].is_finite()).count();

    let mut page = Page::new(&call.get::<String>("title")?);
    let mut headline = verdict.headline(&picks, solution.iterations);
    headline.extend(depth_error.map(|error| ("Error in depth", picks.units.length.show(error))));
    page.headline(&headline);
    page.paragraph(&verdict.on_fit(&picks, call.upstream_warnings()));
    page.warnings(call.upstream_warnings());

    let section = &Section::covered(&model, &picks);
    let mut limits = section.velocity_limits();
    if let Some(truth) = &truth {
        let velocity = truth.interpolator();
        let true_values = covered_nodes(&model).map(|node| velocity(model.grid.position(node)));
        limits = stats::range(true_values.chain([limits.0, limits.1]));
    }
    let layers = |table: &Option<Table>, colour, name| -> Result<Vec<Layer>> {
        table.as_ref().map_or(Ok(Vec::new()), |table| reflector_layers(table, colour, name))
    };
    let true_layers = layers(&true_reflectors, Colour::INK, "True reflectors")?;
    let dashed = true_layers.iter().map(|layer| layer.clone().size(1.2).dashed());
    let found = reflector_layers(&reflectors, Colour::RED, "Reflectors")?.into_iter().chain(dashed);
    let caption = "Velocity and reflectors. A reflector is bold where picks are reflected from it. No ray \
                   passes through the faded parts: they come from the start model and the regulariser.";
    let mut figures =
        vec![section.velocity_under(&model, limits, found.collect()).figure("velocity", caption)?];
    if let Some(truth) = &truth {
        let caption = "The true model, in the colours of the result.";
        figures.extend([
            section.velocity_under(truth, limits, true_layers).figure("truth", caption)?,
            section.difference(truth)?,
        ]);
    }
    page.section("Velocity and reflectors", figures);
    let errors = trade_off::add(&mut page, call, &reflectors, picks.units)?;
    let mut phases = observations.used_rows().map(|row| picks.survey.phases[row]);
    if phases.next().is_some_and(|first| phases.all(|phase| phase == first)) && !errors.is_empty() {
        page.paragraph(
            "One reflector with no first arrivals says little about how the mean velocity changes with \
             depth. That trend comes mostly from the start model.",
        );
    }
    let stages = stages::add(&mut page, call, section, limits, picks.units)?;

    let mut drawings: Vec<(&str, Drawing)> = Vec::new();
    if let Some(rays) = &rays {
        drawings.push((
            "Rays and coverage",
            Box::new(move || section.rays(rays, limits).map(Vec::from_iter)),
        ));
    }
    drawings.push(("Rays and coverage", Box::new(|| section.coverage().map(Vec::from_iter))));
    drawings.push(("Times", Box::new(|| Ok(vec![times::curves(&picks)?]))));
    drawings.push(("Residuals", Box::new(|| residuals::figures(&picks))));
    drawings.push(("Convergence", Box::new(|| convergence::figures(&solution, picks.units.time))));
    if let Some(start) = &start {
        let chart = section.velocity_under(
            start,
            limits,
            layers(&call.get("start_reflectors")?, Colour::RED, "Reflectors")?,
        );
        let caption = "The start model, in the colours of the result.";
        drawings.push(("Start model", Box::new(move || Ok(vec![chart.figure("start", caption)?]))));
    }
    draw_sections(&mut page, drawings)?;
    residuals::list_outliers(&mut page, &picks);

    let mut facts = picks.facts();
    facts.push(("Errors", observations.error_model.clone()));
    facts.push(("Stopped", convergence::stopped(&solution)));
    facts.push(("Picks with no valid reflection", lost.to_string()));
    page.heading("Details");
    page.facts(&facts);

    // Numbers that are not finite become null.
    let summary = json!({
        "format": SUMMARY_FORMAT,
        "rms": verdict.rms,
        "chi2": verdict.chi2,
        "picks_used": verdict.used,
        "iterations": solution.iterations,
        "stop_reason": solution.stop_reason,
        "picks": picks.survey.count(),
        "picks_without_reflection": lost,
        "stages": stages,
        "outliers": verdict.outliers,
        "held_out_rms": verdict.held_out_rms,
        "velocity_min": verdict.velocities.0,
        "velocity_max": verdict.velocities.1,
        "reflectors": errors,
        "model_error": verdict.model_error,
        "depth_error": depth_error,
        "error_model": observations.error_model,
        "warnings": call.upstream_warnings(),
    });
    page.write(call, &summary)?;
    Ok(Record::new())
}

/// The stretch of each reflector, by phase, from which picks are reflected.
fn illuminated_spans(table: &Table) -> Result<Vec<(Reflector, (f64, f64))>> {
    let coverage = table.optional_numbers("coverage")?;
    let with_span = |one: Reflector| {
        let span = coverage.map_or(one.span(), |coverage| illuminated_span(&one, coverage));
        (one, span)
    };
    Ok(Reflector::all(table)?.into_iter().map(with_span).collect())
}

/// The RMS difference in elevation, where picks are reflected.
fn depth_error(found: &Table, truth: &Table) -> Result<f64> {
    let (truths, mut errors) = (Reflector::all(truth)?, Vec::new());
    for (reflector, (from, to)) in illuminated_spans(found)? {
        for truth in truths.iter().filter(|truth| truth.phase == reflector.phase) {
            let points =
                reflector.x.iter().zip(&reflector.z).filter(|(x, _)| (from..=to).contains(x));
            errors.extend(points.map(|(&x, z)| z - truth.elevation(x)));
        }
    }
    Ok(rms(errors.into_iter()))
}
