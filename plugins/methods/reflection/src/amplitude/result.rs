//! `reflection.amplitude-result`: the model that fits times and amplitudes, and the contrasts.

use crate::result::mapped;
use tomoflow_geo::{Reflector, Survey, Velocity, stats};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

/// Past this χ², with outliers clipped, the amplitudes are not explained.
const POOR_CHI2: f64 = 4.0;

pub fn node() -> Node {
    let help = "Takes apart the solution for times and amplitudes together.";
    let contrasts = "`phase, x, z, velocity_above, velocity_below` in your coordinates, and `distance` \
                     along the line, where fitted amplitudes are reflected.";
    let fit = "The pick table with `used`, `predicted_amplitude`, `residual` as ln(observed / predicted), \
               `reflection_x`, `angle`, `spreading` and `coefficient`.";
    Node::new("reflection.amplitude-result", help, run)
        .input(Input::of::<Survey>("line", "The picks."))
        .input(Input::of::<Observations>("amplitude_data", "From `reflection.amplitudes`."))
        .input(Input::of::<MapHandle>("amplitude_forward", "From the same node."))
        .input(Input::of::<Parameterisation>(
            "with_contrasts",
            "`reflection.model` joined to its `contrasts`.",
        ))
        .input(Input::of::<Solution>("amplitude_solution", "The optimiser's answer."))
        .input(Input::of::<Velocity>("velocity", "The model before."))
        .input(Input::of::<Table>("reflectors", "The reflectors before."))
        .output(Output::of::<Velocity>("velocity", "The model."))
        .output(Output::of::<Table>("reflectors", "The reflectors."))
        .output(Output::of::<Table>("contrasts", contrasts))
        .output(Output::of::<Table>("amplitude_fit", fit))
        .output(Output::of::<f64>("source_strength", "The direct wave's amplitude at 1 m."))
        .example(Example::new())
}

/// The depth points between each reflector's outermost reflections.
fn contrasts(
    velocity: &Velocity,
    reflectors: &Table,
    contrasts: &[f64],
    fit: &Table,
) -> Result<Table> {
    let (phases, places, at) =
        (fit.numbers("phase")?, fit.numbers("reflection_x")?, velocity.interpolator());
    let (mut rows, mut above) = (Vec::new(), Vec::new());
    for reflector in Reflector::all(reflectors)? {
        let own = places
            .iter()
            .zip(phases.iter())
            .filter(|(_, phase)| **phase == f64::from(reflector.phase));
        let (from, to) = stats::range(own.map(|(x, _)| *x));
        for (point, &x) in reflector.x.iter().enumerate().filter(|(_, x)| (from..=to).contains(x)) {
            rows.push(reflector.rows[point]);
            above.push(at([x, 0.0, reflector.z[point]]));
        }
    }
    let below =
        Array::from_iter(rows.iter().zip(&above).map(|(&row, above)| above * contrasts[row].exp()));
    let lit = reflectors.select(&rows);
    (mapped(&lit, velocity.frame)?.with("velocity_above", above)?)
        .with("velocity_below", below)?
        .with("distance", lit.numbers("x")?.clone())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("line")?, call.get("amplitude_data")?);
    let (model, forward): (Parameterisation, MapHandle) =
        (call.get("with_contrasts")?, call.get("amplitude_forward")?);
    let (mut velocity, reflectors): (Velocity, Table) =
        (call.get("velocity")?, call.get("reflectors")?);
    let (solution, nodes, points) =
        (call.get::<Solution>("amplitude_solution")?, velocity.grid.nodes(), reflectors.rows());
    ensure_input!(
        [model.map.inputs(), model.map.outputs(), forward.inputs(), forward.outputs()]
            == [solution.parameters.len(), nodes + 2 * points + 1, 2 * points + 1, survey.count()],
        "the inputs must be those of one inversion of times and amplitudes"
    );
    let values = model.map.evaluate(&solution.parameters)?;
    let (slowness, fields) = values.split_at(nodes);
    velocity.values = slowness.iter().map(|slowness| slowness.recip()).collect();
    let reflectors = reflectors.with("z", fields[..points].to_vec())?;
    let details = forward.call("details", &Array::from(fields.to_vec()).into())?;
    let (details, predicted): (Table, _) = (
        details.context("`amplitude_forward` is not from `reflection.amplitudes`")?.to()?,
        forward.evaluate(fields)?,
    );
    let chi2 = tomoflow_numerics::robust::clipped_misfit(&data, &predicted).powi(2);
    if chi2 >= POOR_CHI2 {
        call.warn(format!(
            "doubtful contrasts: the amplitudes are fitted to a chi² of {chi2:.1} ({}). They must be of \
             point sources of one strength, with no gain or attenuation; raise `amplitude_error` if they scatter",
            data.error_model
        ));
    }
    if model.lower.last() != model.upper.last() {
        call.warn(
            "the source's strength is unknown, so the size of all contrasts rests on how amplitudes change \
             with angle, and so on `vp_vs` and `density_exponent`. Set `source_strength`, or trust only \
             their changes along the line",
        );
    }
    let signed = predicted
        .iter()
        .zip(details.numbers("coefficient")?.iter())
        .map(|(size, of)| size.exp().copysign(*of));
    let fit = (survey
        .picks
        .clone()
        .with("used", Array::from_iter(predicted.iter().map(|of| f64::from(of.is_finite()))))?)
    .with("predicted_amplitude", Array::from_iter(signed))?
    .with("residual", tomoflow_sdk::vector::difference(&data.values, &predicted))?;
    let fit =
        details.columns().try_fold(fit, |fit, (name, column)| fit.with(name, column.clone()))?;
    Ok(outputs! {
        "contrasts" => contrasts(&velocity, &reflectors, &fields[points..], &fit)?,
        "velocity" => velocity,
        "reflectors" => reflectors,
        "amplitude_fit" => fit,
        "source_strength" => fields[2 * points].exp(),
    })
}
