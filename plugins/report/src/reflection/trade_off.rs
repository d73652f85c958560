//! How well depth and velocity are told apart, in figures and in words.

use super::illuminated_spans;
use crate::figure::{Axis, Chart, Colour, Layer, Xy};
use crate::page::Page;
use crate::units::{Unit, Units, fixed};
use serde_json::Value as Json;
use tomoflow_geo::stats;
use tomoflow_sdk::prelude::*;

const MEASURES: [&str; 4] = ["z_err", "z_err_known_velocity", "velocity_err", "correlation"];

/// Adds the section, if the node has the errors, and gives each reflector's medians for summary.json.
pub fn add(page: &mut Page, call: &Call, reflectors: &Table, units: Units) -> Result<Vec<Json>> {
    let Some(table) = call.get::<Option<Table>>("trade_off")?.filter(|table| table.rows() > 0)
    else {
        return Ok(Vec::new());
    };
    let (phases, x) = (table.numbers("phase")?, table.numbers("x")?);
    let columns = MEASURES.iter().map(|name| table.numbers(name)).collect::<Result<Vec<_>>>()?;
    let small = Unit::of_length(stats::range(columns[0].iter().copied()).1.max(1.0));
    let chart = |axis: Axis| Chart::new(Axis::new("Distance", units.length), axis);
    let key = |name| Layer::lines(Vec::new(), Colour::INK).named(name);
    let mut depth = chart(Axis::new("Error in depth", small).logarithmic())
        .layers([key("Velocity unknown"), key("Velocity known").dashed()]);
    let mut tie = chart(Axis::new("Correlation", Unit::NONE).between(-1.05, 1.05));
    let (mut summary, mut sentences, mut has) = (Vec::new(), Vec::new(), [false; 2]);
    for (index, (reflector, (from, to))) in illuminated_spans(reflectors)?.into_iter().enumerate() {
        let (phase, colour) = (reflector.phase, Colour::nth(index));
        let rows = || {
            (0..x.len())
                .filter(|&row| phases[row] == f64::from(phase) && (from..=to).contains(&x[row]))
        };
        let curve = |measure: usize| -> Vec<Xy> {
            rows().map(|row| [x[row], columns[measure][row]]).collect()
        };
        let [joint, alone, velocity, correlation] =
            [0, 1, 2, 3].map(|measure| stats::median(rows().map(|row| columns[measure][row])));
        depth =
            depth.layers([Layer::line(curve(0), colour), Layer::line(curve(1), colour).dashed()]);
        tie = tie.layer(Layer::line(curve(3), colour).named(&format!("Reflector {phase}")));
        has = [has[0] || joint > 0.0, has[1] || correlation.is_finite()];
        let (length, share) = (|value| small.show(value), Unit::PERCENT.show(velocity));
        sentences.push(match (joint > 0.0, velocity > 0.0) {
            (true, true) => format!(
                "Reflector {phase} is placed to about {}; if the velocity were known, to {}. The mean velocity above it is known to {share}, and their correlation is {}.",
                length(joint), length(alone), fixed(correlation, 2)
            ),
            (true, false) => format!("Reflector {phase} is placed to about {}, if the given velocity is right.", length(joint)),
            (false, true) => format!("The mean velocity above reflector {phase} is known to {share}, if its given depth is right."),
            (false, false) => format!("No pick is reflected from reflector {phase}."),
        });
        summary.push(json!({ "phase": phase, "z_err": joint, "z_err_known_velocity": alone, "velocity_err": velocity, "correlation": correlation }));
    }
    let captions = [
        "One standard deviation of each reflector's depth. The gap between the two curves is the price of not knowing the velocity.",
        "The correlation of depth with the mean velocity above. Near 1, a deeper reflector under faster rock fits as well.",
    ];
    let charts = [("depth-error", depth), ("trade-off", tie)].into_iter().zip(captions).zip(has);
    let figures =
        charts.filter(|one| one.1).map(|(((name, chart), caption), _)| chart.figure(name, caption));
    let heading = "Depth against velocity";
    if has[0] {
        page.section(heading, figures.collect::<Result<_>>()?);
    } else {
        page.heading(heading);
    }
    sentences.push("These errors are for the linearised problem, and hold only if the earth is as smooth as the regulariser expects.".into());
    page.paragraph(&sentences.join(" "));
    Ok(summary)
}
