//! `wave.image`: the result of a migration.

use crate::recording::levels_in_air;
use tomoflow_geo::{Point, Velocity};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Solution};
use tomoflow_sdk::vector::{difference, dot, product, scale};
use tomoflow_sdk::{LengthQuery, prelude::*};

pub fn node() -> Node {
    let help = "Gives a migrated image: an optimiser's answer, or without one the adjoint of the scattering.";
    let balance = "Divide the adjoint by the illumination, and scale it to fit the records best. It takes three times as long.";
    Node::new("wave.image", help, run)
        .input(Input::of::<Velocity>("velocity", "The model that was migrated in."))
        .input(Input::of::<Observations>("reflected", "From `wave.reflections`."))
        .input(Input::of::<Parameterisation>("scatterers", "From the same node."))
        .input(Input::of::<MapHandle>("scattering", "From `wave.born`."))
        .input(Input::of::<Solution>("least_squares", "An optimiser's answer.").optional())
        .param(Param::boolean("balance", balance).default(true))
        .output(Output::of::<Sampled>("scattering_image", "The relative change in slowness, on a regular grid."))
        .output(Output::of::<Table>("image_fit", "One row: `residual`, the RMS that is left over that of the records. It is blank without `balance`."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, data, map): (Velocity, Observations, MapHandle) =
        (call.get("velocity")?, call.get("reflected")?, call.get("scattering")?);
    let (grid, unknowns): (_, Parameterisation) = (&model.grid, call.get("scatterers")?);
    ensure_input!(
        (map.outputs(), map.inputs()) == (data.values.len(), grid.nodes()),
        "`scattering` must come from the same model and records as `velocity` and `reflected`"
    );
    let weights: Array = data
        .used
        .iter()
        .zip(data.errors.iter())
        .map(|(&used, error)| if used == 0 { 0.0 } else { error.recip() })
        .collect();
    let observed = product(&data.values, &weights);
    let predict = |image: &[f64]| map.evaluate(image).map(|traces| product(&traces, &weights));
    let (image, predicted) =
        if let Some(solution) = call.get::<Option<Solution>>("least_squares")? {
            let image = unknowns.map.evaluate(&solution.parameters)?;
            let predicted = predict(&image)?;
            (image, Some(predicted))
        } else {
            let operator = map.linearise(&unknowns.start)?.1;
            let mut image = operator.adjoint(&product(&observed, &weights))?;
            let mut predicted = None;
            if call.get("balance")? {
                let squares = operator
                    .squared_lengths(LengthQuery { factors: weights.clone(), right: None })?;
                let squares = squares
                    .context("this operator gives no illumination; set `balance` to false")?;
                image.iter_mut().zip(squares).for_each(|(value, square)| *value /= square);
                let traces = predicted.insert(predict(&image)?);
                let factor = dot(traces, &observed) / dot(traces, traces);
                ensure_input!(
                    factor.is_finite(),
                    "the model scatters no wave into the records; check the wavelet and the units"
                );
                scale(&mut image, factor);
                scale(traces, factor);
            }
            (image, predicted)
        };
    let residual = predicted.map_or(f64::NAN, |predicted| {
        let left = difference(&predicted, &observed);
        (dot(&left, &left) / dot(&observed, &observed)).sqrt()
    });
    Ok(outputs! {
        "scattering_image" => on_regular_grid(&model, image)?,
        "image_fit" => Table::new().with("residual", vec![residual])?,
    })
}

/// The image is 0 in the air.
fn on_regular_grid(model: &Velocity, mut image: Vec<f64>) -> Result<Sampled> {
    let (grid, label) = (&model.grid, "Relative change in slowness");
    if !grid.is_regular() {
        let sampler = grid.sampler();
        let is_air = |[x, y, z]: Point| z > grid.ground.elevation(x, y) + 1e-6;
        return model
            .rasterise(label, "", |at| if is_air(at) { 0.0 } else { sampler.sample(&image, at) });
    }
    for (column, in_air) in image.chunks_mut(grid.depth.len()).zip(levels_in_air(grid)) {
        column[..in_air].fill(0.0);
    }
    let blank = model.rasterise(label, "", |_| 0.0)?;
    Ok(Sampled { values: Array::from(image).reshaped(blank.values.shape())?, ..blank })
}
