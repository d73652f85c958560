//! The report of times predicted in a given model.

use crate::page::{Drawing, Page, draw_sections};
use crate::picks::{Picks, rays_of};
use crate::section::Section;
use crate::{SUMMARY_FORMAT, residuals, times};
use tomoflow_geo::{Rays, Survey, Velocity, stats};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Reports the times and rays in a model, and the residuals if the picks have times. \
                Writes report.html, each figure as figures/NAME.svg, and summary.json.";
    Node::new("report.traveltimes", help, run)
        .input(Input::of::<Survey>("survey", "The picks and their geometry; they need no times."))
        .input(Input::of::<Velocity>("velocity", "The model."))
        .input(Input::of::<Table>("predicted", "The predicted picks, from `forward.predict`."))
        .input(Input::of::<Rays>("rays", "The ray paths to draw.").optional())
        .param(Param::text("title", "The heading of the page.").default("Traveltimes"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let model: Velocity = call.get("velocity")?;
    let picks = Picks::new(call.get("survey")?, &call.get("predicted")?, None, &model)?;
    let rays = rays_of(call, &picks.survey)?;
    let (time, count, rms) = (picks.units.time, picks.survey.count(), picks.rms(&picks.used));
    let (earliest, latest) = stats::range(picks.predicted.iter().copied());
    let predicted = picks.predicted.iter().filter(|time| time.is_finite()).count();

    let mut headline = vec![("Picks predicted", format!("{predicted} of {count}"))];
    headline.extend(
        (predicted > 0)
            .then(|| ("Times", format!("{}–{}", time.number(earliest), time.show(latest)))),
    );
    headline.extend(rms.is_finite().then(|| ("RMS residual", time.show(rms))));
    let mut page = Page::new(&call.get::<String>("title")?);
    page.headline(&headline);
    page.warnings(call.upstream_warnings());

    let section = &Section::whole(&model, &picks);
    let limits = section.velocity_limits();
    let mut drawings: Vec<(&str, Drawing)> =
        vec![("Model", Box::new(|| Ok(vec![section.velocity(limits)?])))];
    if let Some(rays) = &rays {
        drawings.push(("Model", Box::new(move || section.rays(rays, limits).map(Vec::from_iter))));
    }
    drawings.push(("Slices", Box::new(|| section.slices(limits, None))));
    drawings.push(("Times", Box::new(|| Ok(vec![times::curves(&picks)?]))));
    drawings.push(("Residuals", Box::new(|| residuals::figures(&picks))));
    draw_sections(&mut page, drawings)?;
    page.heading("Details");
    page.facts(&picks.facts());

    let mut summary = json!({
        "format": SUMMARY_FORMAT,
        "picks": count,
        "failed_rays": rays.map_or(0, |rays| rays.failed),
        "warnings": call.upstream_warnings(),
    });
    if rms.is_finite() {
        summary["rms"] = json!(rms);
    }
    page.write(call, &summary)?;
    Ok(Record::new())
}
