//! The chapter on anisotropy: Thomsen's parameters, how well they are known, and their sections.

use crate::figure::{Axis, ColourScale};
use crate::page::Page;
use crate::picks::Picks;
use crate::section::{Section, covered_nodes};
use crate::units::{Unit, fixed};
use crate::{SUMMARY_FORMAT, chapter};
use tomoflow_geo::{Velocity, stats};
use tomoflow_sdk::prelude::*;

/// Each parameter's name, heading and decimals.
const PARAMETERS: [(&str, &str, usize); 3] =
    [("epsilon", "ε", 3), ("delta", "δ", 3), ("tilt", "Tilt (°)", 1)];
const LEAST_RANGES: [f64; 3] = [0.1, 0.1, 20.0];

pub fn node() -> Node {
    let help = "Reports Thomsen's parameters with their errors, and draws those that vary.";
    chapter::offered_by(Node::new("report.anisotropy", help, run))
        .input(Input::of::<tomoflow_geo::Survey>("survey", "The picks and their geometry."))
        .input(Input::of::<Velocity>(
            "velocity",
            "The result with its coverage, from `forward.predict`.",
        ))
        .input(Input::of::<Table>("predicted", "The predicted picks, from `forward.predict`."))
        .input(Input::of::<Table>("fields", "From `forward.found-thomsen`."))
        .input(Input::of::<Table>("means", "From `appraise.thomsen`."))
        .param(Param::text("title", "The heading.").default("Anisotropy"))
}

fn run(call: &Call) -> Result<Record> {
    let (model, fields, means): (Velocity, Table, Table) =
        (call.get("velocity")?, call.get("fields")?, call.get("means")?);
    ensure_input!(fields.rows() == model.grid.nodes(), "`fields` and `velocity` must share a grid");
    let picks = Picks::new(call.get("survey")?, &call.get("predicted")?, None, &model)?;
    let (section, mut summary) =
        (Section::covered(&model, &picks), json!({ "format": SUMMARY_FORMAT }));
    let (mut rows, mut figures) = (Vec::new(), Vec::new());
    let found = means.numbers("mean")?.iter().zip(means.numbers("deviation")?.iter());
    for ((name, heading, decimals), (&mean, &deviation)) in PARAMETERS.into_iter().zip(found) {
        let values = fields.numbers(name)?;
        let (low, high) = stats::range(covered_nodes(&model).map(|node| values[node]));
        let [least, most] = [low, high].map(|value| fixed(value, decimals));
        let error = match deviation {
            _ if deviation.is_nan() => "given".into(),
            f64::INFINITY => "not known".into(),
            _ => format!("± {}", fixed(deviation, decimals)),
        };
        let range = if least == most { "constant".into() } else { format!("{least} to {most}") };
        rows.push(vec![heading.into(), fixed(mean, decimals), error, range]);
        (summary[name], summary[format!("{name}_err")]) = (json!(mean), json!(deviation));
        if high > low && least != most {
            // A range that is mere noise must not fill the scale.
            let margin = (LEAST_RANGES[rows.len() - 1] - (high - low)).max(0.0) / 2.0;
            let (low, high) = (low - margin, high + margin);
            let colours =
                ColourScale::sequential(Axis::new(heading, Unit::NONE).between(low, high));
            let picture = section.faded(&section.sample(values), &colours);
            let caption = format!("{heading}. No ray passes through the faded parts.");
            figures.push(section.chart([picture]).colour_bar(&colours).figure(name, caption)?);
        }
    }
    let mut page = Page::new(&call.get::<String>("title")?);
    page.heading("Thomsen's parameters");
    let (epsilon, deviation) =
        (summary["epsilon"].as_f64().unwrap_or(0.0), summary["epsilon_err"].as_f64());
    let percent = 100.0 * ((1.0 + 2.0 * epsilon).sqrt() - 1.0);
    page.paragraph(&format!(
        "Every velocity in this report is that along the axis of symmetry, across the beds. Along the \
         beds a wave is {} % {}.{}",
        fixed(percent.abs(), 1),
        if percent < 0.0 { "slower" } else { "faster" },
        match deviation {
            Some(deviation) if epsilon.abs() < 2.0 * deviation => " That is within two standard deviations of isotropic rock.",
            _ => "",
        }
    ));
    let headings = ["Parameter", "Mean along the rays", "Standard deviation of the mean", "Range"];
    page.table(&headings.map(String::from), &rows);
    if let Some(tilt) = summary["tilt"].as_f64() {
        let side = if tilt < 0.0 { "left" } else { "right" };
        page.paragraph(&format!("The beds descend towards the {side} of the section."));
    }
    if means.numbers("deviation")?.iter().any(|deviation| deviation.is_finite()) {
        page.paragraph(
        "The errors allow for the picks' noise, and for what velocities as smooth as these could \
         explain instead. They take the positions and the zero of time as exact. Beds too thin to \
         resolve count as anisotropy.",
    );
    }
    page.figures(figures);
    chapter::finish(call, page, &summary)
}
