//! The report of a traveltime inversion.

use crate::page::{Drawing, Page, draw_sections};
use crate::picks::{Picks, rays_of};
use crate::section::Section;
use crate::units::significant;
use crate::verdict::Verdict;
use crate::{SUMMARY_FORMAT, chapter, convergence, residuals, times};
use tomoflow_geo::{Rays, Survey, Velocity};
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Reports an inversion: the section, its rays, the fit, and how far to trust it. \
                Writes report.html, each figure as figures/NAME.svg, and summary.json.";
    chapter::offered_by(Node::new("report.tomography", help, run))
        .input(Input::of::<Survey>("survey", "The picks and their geometry."))
        .input(Input::of::<Observations>("observations", "What was fitted, and with what errors."))
        .input(Input::of::<Velocity>(
            "velocity",
            "The result with its coverage, from `forward.predict`.",
        ))
        .input(Input::of::<Table>("predicted", "The predicted picks, from `forward.predict`."))
        .input(Input::of::<Solution>("solution", "The optimiser's answer, with its history."))
        .input(Input::of::<Rays>("rays", "The ray paths to draw.").optional())
        .input(
            Input::of::<Velocity>("start", "The start model, to show beside the result.")
                .optional(),
        )
        .input(
            Input::of::<Velocity>("truth", "The true model of a synthetic test, on any grid.")
                .optional(),
        )
        .input(
            Input::of::<Table>("sea", "The water over the ground, from `water.layer`.").optional(),
        )
        .input(chapter::chapters_port())
        .param(Param::text("title", "The heading of the page.").default("Traveltime tomography"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, solution): (Velocity, Solution) = (call.get("velocity")?, call.get("solution")?);
    let (start, truth): (Option<Velocity>, Option<Velocity>) =
        (call.get("start")?, call.get("truth")?);
    let observations: Observations = call.get("observations")?;
    let mut picks =
        Picks::new(call.get("survey")?, &call.get("predicted")?, Some(&observations), &model)?;
    if let Some(sea) = call.get::<Option<Table>>("sea")? {
        picks.water = crate::moveout::rows(&sea, ["level", "velocity"])?.first().copied();
    }
    let rays = rays_of(call, &picks.survey)?;
    let verdict = Verdict::new(&picks, &observations, &model, truth.as_ref());

    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&verdict.headline(&picks, solution.iterations));
    page.paragraph(&verdict.on_fit(&picks, call.upstream_warnings()));
    page.paragraph(&verdict.on_coverage(&picks));
    page.warnings(call.upstream_warnings());

    let section = &Section::covered(&model, &picks);
    let limits = section.velocity_limits();
    let mut drawings: Vec<(&str, Drawing)> =
        vec![("Velocity", Box::new(|| Ok(vec![section.velocity(limits)?])))];
    if let Some(truth) = &truth {
        let (heading, caption) = ("Velocity", "The true model, in the colours of the result.");
        drawings.push((
            heading,
            Box::new(move || Ok(vec![section.other_velocity(truth, limits, "truth", caption)?])),
        ));
        drawings.push((heading, Box::new(move || Ok(vec![section.difference(truth)?]))));
    }
    drawings.push(("Slices", Box::new(|| section.slices(limits, truth.as_ref()))));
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
        let caption = "The start model, in the colours of the result.";
        drawings.push((
            "Start model",
            Box::new(move || Ok(vec![section.other_velocity(start, limits, "start", caption)?])),
        ));
    }
    draw_sections(&mut page, drawings)?;
    residuals::list_outliers(&mut page, &picks);

    let failed_rays = rays.as_ref().map_or(0, |rays| rays.failed);
    let mut facts = picks.facts();
    facts.push(("Errors", observations.error_model.clone()));
    facts.push(("Stopped", convergence::stopped(&solution)));
    facts.extend(solution.weight.map(|weight| ("Regularisation weight", significant(weight))));
    facts.extend(rays.is_some().then(|| ("Failed rays", failed_rays.to_string())));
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
        "weight": solution.weight,
        "outliers": verdict.outliers,
        "failed_rays": failed_rays,
        "held_out_rms": verdict.held_out_rms,
        "velocity_min": verdict.velocities.0,
        "velocity_max": verdict.velocities.1,
        "model_error": verdict.model_error,
        "error_model": observations.error_model,
        "warnings": call.upstream_warnings(),
    });
    chapter::finish(call, page, &summary)
}
