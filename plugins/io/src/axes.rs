//! The spacing and origin of an array whose file states none.

use tomoflow_sdk::{Axis, prelude::*};

/// The declarations of `spacing` and `origin`.
pub fn params(of_what: &str) -> [Param; 2] {
    let order = "One number for all axes, or one for each in the array's order, as in [x, depth]";
    [
        Param::number("spacing", &format!("The steps between the samples of {of_what}. {order}."))
            .positive(),
        Param::number("origin", "Where the first sample lies, given like `spacing`. Depth is −z."),
    ]
    .map(|param| param.list().optional())
}

/// Whether the user gave `spacing` or `origin`.
pub fn is_set(call: &Call, setting: &str) -> Result<bool> {
    Ok(!call.get::<Vec<f64>>(setting)?.is_empty())
}

/// The values on axes that count samples.
pub fn counted(values: Array) -> Sampled {
    let axes = vec![Axis::new("", "", 0.0, 1.0); values.shape().len()];
    Sampled { values, axes, label: String::new(), unit: String::new() }
}

/// Gives an array the `spacing` and `origin` that are set. `name` stands for it in messages.
pub fn place(call: &Call, name: &str, array: &mut Sampled) -> Result<()> {
    let given = |setting: &str| {
        let (given, shape) = (call.get::<Vec<f64>>(setting)?, array.values.shape());
        ensure_input!(
            given.len() <= 1 || given.len() == shape.len(),
            "{name}: `{setting}` has {} numbers, but the shape is {shape:?}; give one number, or \
             one for each axis",
            given.len()
        );
        Ok(given.into_iter().cycle())
    };
    let (steps, origins) = (given("spacing")?, given("origin")?);
    array.axes.iter_mut().zip(steps).for_each(|(axis, step)| axis.step = step);
    array.axes.iter_mut().zip(origins).for_each(|(axis, origin)| axis.origin = origin);
    Ok(())
}
