//! The report of an ensemble of inversions for buried bodies.

mod drawing;
mod tables;

use crate::page::{Drawing, Page, draw_sections};
use crate::picks::{Picks, rays_of, rms};
use crate::section::Section;
use crate::units::{Unit, counted, significant};
use crate::{SUMMARY_FORMAT, chapter, residuals, times};
use drawing::Ensemble;
use tomoflow_geo::{Rays, Survey, Velocity, stats};
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Reports an ensemble of inversions for bodies: their means and spreads, each run's \
                convergence, and a cell inversion beside them. Writes report.html, each figure as \
                figures/NAME.svg, and summary.json.";
    let table = |name| Input::of::<Table>(name, "From `anomaly.ensemble`.");
    Node::new("report.anomaly", help, run)
        .input(Input::of::<Survey>("survey", "The picks and their geometry."))
        .input(Input::of::<Observations>("observations", "What was fitted, and with what errors."))
        .input(Input::of::<Velocity>("velocity", "The mean model, from `forward.predict`."))
        .input(Input::of::<Table>("predicted", "The picks predicted in it."))
        .input(Input::of::<Solution>("solutions", "Each run's answer, with its history.").list())
        .input(table("runs"))
        .input(table("means"))
        .input(table("spread"))
        .input(table("outlines"))
        .input(
            Input::of::<Table>("counts", "The numbers of bodies tried, from `anomaly.count`.")
                .optional(),
        )
        .input(Input::of::<Rays>("rays", "The ray paths to draw.").optional())
        .input(Input::of::<Velocity>("cells", "A cell inversion of the same picks.").optional())
        .input(Input::of::<Table>("cells_predicted", "The picks predicted in that.").optional())
        .input(
            Input::of::<Velocity>("truth", "The true model of a synthetic test, on any grid.")
                .optional(),
        )
        .input(chapter::chapters_port())
        .param(Param::text("title", "The heading of the page.").default("Buried bodies"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, data): (Velocity, Observations) =
        (call.get("velocity")?, call.get("observations")?);
    let (cells, truth): (Option<Velocity>, Option<Velocity>) =
        (call.get("cells")?, call.get("truth")?);
    let picks = Picks::new(call.get("survey")?, &call.get("predicted")?, Some(&data), &model)?;
    let (ensemble, means) = (Ensemble::read(call, &model)?, call.get::<Table>("means")?);
    let (rays, counts) = (rays_of(call, &picks.survey)?, call.get::<Option<Table>>("counts")?);
    let (fit, chi2) = data.rms_and_chi2(&picks.predicted);
    let cell_fit = match call.get::<Option<Table>>("cells_predicted")? {
        Some(table) => {
            ensure_input!(table.rows() == data.values.len(), "`cells_predicted` is of other picks");
            data.rms_and_chi2(table.numbers("predicted")?)
        }
        None => (f64::NAN, f64::NAN),
    };
    let [error, cell_error] = [Some(&model), cells.as_ref()].map(|one| {
        one.zip(truth.as_ref()).map_or(f64::NAN, |(one, truth)| model_error(&model, one, truth))
    });

    let column = |name| ensemble.runs.numbers(name);
    let (runs, bodies) = (ensemble.solutions.len(), column("bodies")?[0] as usize);
    let kept = column("kept")?.iter().filter(|&&kept| kept != 0.0).count();
    let fitting = column("misfit")?.iter().filter(|&&misfit| misfit <= 1.0).count();
    let best = stats::range(column("chi2")?.iter().copied()).0;
    let evaluations = stats::median(column("evaluations")?.iter().copied());
    let (time, assumed) = (picks.units.time, data.errors_are_assumed == Some(true));

    let mut page = Page::new(&call.get::<String>("title")?);
    let mut headline = vec![
        ("Bodies", bodies.to_string()),
        ("RMS residual", time.show(fit)),
        ("χ²", significant(chi2)),
        ("Runs averaged", format!("{kept} of {runs}")),
    ];
    headline
        .extend(error.is_finite().then(|| ("Error against the truth", Unit::PERCENT.show(error))));
    headline.extend(
        cell_error.is_finite().then(|| ("That of the cells", Unit::PERCENT.show(cell_error))),
    );
    page.headline(&headline);
    let mut text = if assumed {
        "The picks' errors are only assumed, so each run went on to its limit. ".to_owned()
    } else {
        format!(
            "{fitting} of {} reached the misfit that the errors lead one to expect. ",
            counted(runs, "run")
        )
    };
    text += &format!(
        "The best has χ² = {}, and the mean model {}. ",
        significant(best),
        significant(chi2)
    );
    if cell_fit.1.is_finite() {
        text += &format!(
            "The cell inversion has χ² = {}, or {} RMS. ",
            significant(cell_fit.1),
            time.show(cell_fit.0)
        );
    }
    page.paragraph(&text);
    page.paragraph(
        "A spread is the standard deviation among the runs. It shows what the search leaves open, \
         and is less than the uncertainty, as every run sees the same noise. First arrivals go \
         round a slow body, so they tell its place better than its amplitude.",
    );
    page.warnings(call.upstream_warnings());
    tables::means(&mut page, &means, picks.units)?;
    counts.iter().try_for_each(|counts| tables::counts(&mut page, counts))?;

    let (section, ensemble) = (&Section::whole(&model, &picks), &ensemble);
    let shown = [Some(&model), truth.as_ref()].into_iter().flatten();
    let limits = stats::range(shown.flat_map(|one| section.sample_velocity(one).cells));
    let models = [
        (Some(&model), "velocity", "The mean of the runs' velocities."),
        (truth.as_ref(), "truth", "The true model, in the same colours."),
        (cells.as_ref(), "cells", "The cell inversion of the same picks, in the same colours."),
    ];
    let mut drawings: Vec<(&str, Drawing)> = Vec::new();
    for (one, name, caption) in models {
        let draw = move || {
            one.iter().map(|one| section.other_velocity(one, limits, name, caption)).collect()
        };
        drawings.push(("Velocity", Box::new(draw)));
    }
    drawings.push(("The runs", Box::new(|| ensemble.figures(section, picks.units))));
    if let Some(truth) = &truth {
        drawings
            .push(("Errors", Box::new(|| drawing::errors(section, &model, cells.as_ref(), truth))));
    }
    if let Some(rays) = &rays {
        drawings.push(("Rays", Box::new(move || section.rays(rays, limits).map(Vec::from_iter))));
    }
    drawings.push(("Times", Box::new(|| Ok(vec![times::curves(&picks)?]))));
    drawings.push(("Residuals", Box::new(|| residuals::figures(&picks))));
    draw_sections(&mut page, drawings)?;
    residuals::list_outliers(&mut page, &picks);
    tables::runs(&mut page, &ensemble.runs, picks.units)?;
    page.heading("Details");
    page.facts(&[picks.facts(), vec![("Errors", data.error_model.clone())]].concat());

    let summary = json!({
        "format": SUMMARY_FORMAT,
        "rms": fit,
        "chi2": chi2,
        "picks_used": picks.compared(&picks.used).count(),
        "iterations": evaluations.is_finite().then_some(evaluations as u64),
        "stop_reason": if 2 * fitting > runs && !assumed { "expected misfit" } else { "evaluation limit" },
        "bodies": bodies,
        "runs": runs,
        "runs_fitting": fitting,
        "runs_kept": kept,
        "best_chi2": best,
        "parameters": tables::summary(&means)?,
        "model_error": error,
        "cells_rms": cell_fit.0,
        "cells_chi2": cell_fit.1,
        "cells_model_error": cell_error,
        "error_model": data.error_model,
        "warnings": call.upstream_warnings(),
    });
    page.write(call, &summary)?;
    Ok(Record::new())
}

/// The RMS of (velocity − truth) / truth over all the ground of one grid, so that models compare.
fn model_error(on: &Velocity, model: &Velocity, truth: &Velocity) -> f64 {
    let [velocity, true_velocity] = [model, truth].map(|one| {
        let sample = one.interpolator();
        move |node| sample(one.frame.to_local(on.frame.to_user(on.grid.position(node))))
    });
    let ground = (0..on.grid.nodes()).filter(|&node| on.grid.is_ground(node));
    rms(ground.map(|node| velocity(node) / true_velocity(node) - 1.0))
}
