//! What modelling needs for a synthetic test: empty records, and an image of some reflectors.

use crate::modelling::MOST_SAMPLES;
use crate::plan::Plan;
use tomoflow_geo::{Gather, Records, Reflector, Survey};
use tomoflow_sdk::ndarray::Array2;
use tomoflow_sdk::prelude::*;

pub fn blank_node() -> Node {
    let help = "Makes shot records of zeros for a planned line, for `migration.modelling` to fill.";
    Node::new("migration.blank", help, blank)
        .input(Input::of::<Survey>("survey", "The planned pairs."))
        .params([
            Param::number("duration", "The length of a trace.").unit("s").positive(),
            Param::number("interval", "The time between samples.")
                .unit("s")
                .default(0.004)
                .positive(),
            Param::number("max_offset", "Pairs farther apart are left out.")
                .unit("m")
                .positive()
                .optional(),
        ])
        .output(Output::of::<Records>("records", "A gather for each source."))
        .example(Example::new().set("duration", 0.1))
}

fn blank(call: &Call) -> Result<Record> {
    let (survey, longest): (Survey, Option<f64>) = (call.get("survey")?, call.get("max_offset")?);
    let interval: f64 = call.get("interval")?;
    let samples = (call.get::<f64>("duration")? / interval).ceil();
    ensure_input!(
        samples * survey.count() as f64 <= MOST_SAMPLES as f64,
        "the records would hold over {MOST_SAMPLES} samples; shorten `duration`, or lengthen `interval`"
    );
    let mut gathers = Vec::new();
    for (shot, (_, mut pairs)) in survey.by_source().into_iter().enumerate() {
        pairs.retain(|&pair| longest.is_none_or(|longest| survey.offset(pair) <= longest));
        let count = pairs.len();
        let headers = survey
            .picks
            .select(&pairs)
            .with("shot", vec![shot as f64 + 1.0; count])?
            .with("channel", (1..=count).map(|channel| channel as f64).collect::<Array>())?
            .with("delay", vec![0.0; count])?;
        if count > 0 {
            gathers.push(Gather::new(headers, vec![0.0; count * samples as usize], interval)?);
        }
    }
    ensure_input!(!gathers.is_empty(), "`max_offset` leaves no pair");
    Ok(outputs! { "records" => Records::new(gathers) })
}

pub fn reflectivity_node() -> Node {
    let help = "Draws reflectors as spikes in a depth image, for `migration.modelling`.";
    Node::new("migration.reflectivity", help, reflectivity)
        .input(Plan::port())
        .input(Input::of::<Table>("horizons", "`phase, x, z`, with x along the line."))
        .param(
            Param::number("strengths", "One for each reflector; 1 by default.").list().optional(),
        )
        .output(Output::of::<Sampled>("image", "Distance by depth."))
        .example(Example::new())
}

fn reflectivity(call: &Call) -> Result<Record> {
    let (plan, reflectors): (Plan, _) =
        (call.get("plan")?, Reflector::all(&call.get("horizons")?)?);
    ensure_input!(
        !plan.in_time,
        "reflectors are drawn in depth; set the plan's `domain` to `depth`"
    );
    let strengths: Vec<f64> = call.get("strengths")?;
    ensure_input!(
        strengths.is_empty() || strengths.len() == reflectors.len(),
        "give {} `strengths`, one for each reflector",
        reflectors.len()
    );
    let mut image = Array2::<f64>::zeros([plan.columns, plan.levels]);
    for column in 0..plan.columns {
        let x = plan.across.at(column);
        for (index, reflector) in reflectors.iter().enumerate() {
            let ((from, to), place) =
                (reflector.span(), (plan.datum - reflector.elevation(x)) / plan.down.step);
            if (from..=to).contains(&x) && (0.0..(plan.levels - 1) as f64).contains(&place) {
                let strength = strengths.get(index).unwrap_or(&1.0);
                image[[column, place as usize]] += strength * (1.0 - place.fract());
                image[[column, place as usize + 1]] += strength * place.fract();
            }
        }
    }
    Ok(outputs! { "image" => plan.section("Reflectivity", image)? })
}
