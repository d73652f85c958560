//! The model at which a map or an objective is tested, and the changes that are made to it.

use anyhow::{Result, ensure};
use tomoflow_sdk::fields::{self, Field, Fields};
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::objective::ObjectiveHandle;
use tomoflow_sdk::testing::noise;
use tomoflow_sdk::vector::{add_scaled, norm};
use tomoflow_sdk::{Array, MapHandle, Value};

/// An objective is tested this far from the typical values, at which its gradient may be zero.
const OBJECTIVE_OFFSET: f64 = 0.1;

pub struct TestPoint {
    pub values: Vec<f64>,
    /// Changes as large as the values, each with its field's name if that is stated. Fields are
    /// changed one at a time, or an error in one could hide behind a larger one.
    pub directions: Vec<(Option<String>, Vec<f64>)>,
    /// True if it holds a slowness field, whose derivative may come from rays.
    pub has_slowness: bool,
    /// The stated fields, in words.
    pub stated: Option<String>,
}

impl TestPoint {
    pub fn of_map(map: &MapHandle, slowness: &[f64]) -> Result<Self> {
        let extra = map.call("extra-inputs", &Value::Null).ok().flatten();
        let extra = extra.and_then(|extra| extra.to::<Array>().ok());
        Self::new(map.inputs(), &map.fields()?, slowness, extra.as_deref().unwrap_or_default())
    }

    pub fn of_objective(objective: &ObjectiveHandle, slowness: &[f64]) -> Result<Self> {
        let fields = Fields { inputs: objective.fields()?, outputs: Vec::new() };
        let mut point = Self::new(objective.inputs(), &fields, slowness, &[])?;
        for (_, direction) in &point.directions {
            add_scaled(&mut point.values, OBJECTIVE_OFFSET, direction);
        }
        Ok(point)
    }

    /// Parameters move from their start, and not across their bounds.
    pub fn of_model(model: &Parameterisation) -> Result<Self> {
        let Parameterisation { map, start, lower, upper, .. } = model;
        let change = |(at, noise): (usize, f64)| {
            let size = if start[at] == 0.0 { 1.0 } else { start[at].abs() };
            noise * size.min(start[at] - lower[at]).min(upper[at] - start[at])
        };
        let direction = noise(start.len(), 4).into_iter().enumerate().map(change).collect();
        Ok(Self {
            values: start.to_vec(),
            directions: vec![(None, direction)],
            has_slowness: false,
            stated: describe(&map.fields()?)?,
        })
    }

    /// `extra` are the values that follow the slowness, from the method `"extra-inputs"`.
    fn new(count: usize, fields: &Fields, slowness: &[f64], extra: &[f64]) -> Result<Self> {
        let (stated, on_test_line) = (describe(fields)?, count == slowness.len() + extra.len());
        let near_one: Vec<f64> = noise(count, 3).iter().map(|noise| 1.0 + 0.25 * noise).collect();
        if fields.inputs.is_empty() {
            // Only its length tells that a forward operator with no stated fields takes slowness.
            let (values, direction) = match on_test_line {
                true => ([slowness, extra].concat(), [&smooth_change(slowness), extra].concat()),
                false => (near_one, noise(count, 4)),
            };
            let directions = vec![(None, direction)];
            return Ok(Self { values, directions, has_slowness: on_test_line, stated });
        }
        let is_slowness = |field: &Field| field.name == Field::slowness(0).name;
        // Layers have a slowness each, with their numbers after the name.
        let has_slowness = fields.inputs.iter().any(|field| field.name.starts_with("slowness"));
        let (mut values, mut directions) = (Vec::new(), Vec::new());
        for field in &fields.inputs {
            let range = values.len()..values.len() + field.len;
            let own = match &field.typical {
                Some(typical) => typical.iter().copied().cycle().take(field.len).collect(),
                None if is_slowness(field) && field.len == slowness.len() => slowness.to_vec(),
                None if on_test_line && range.start >= slowness.len() => {
                    extra[range.start - slowness.len()..][..field.len].to_vec()
                }
                None => near_one[range.clone()].to_vec(),
            };
            let mut direction = vec![0.0; count];
            let change = if has_slowness { smooth_change(&own) } else { rough_change(&own) };
            direction[range].copy_from_slice(&change);
            directions.push((Some(field.name.clone()), direction));
            values.extend(own);
        }
        Ok(Self { values, directions, has_slowness, stated })
    }
}

/// The size of each value; for a zero, the field's RMS or else 1.
fn sizes(values: &[f64]) -> Vec<f64> {
    let rms = norm(values) / (values.len() as f64).sqrt();
    let size = |value: &f64| [value.abs(), rms].into_iter().find(|size| *size > 0.0).unwrap_or(1.0);
    values.iter().map(size).collect()
}

fn rough_change(values: &[f64]) -> Vec<f64> {
    tomoflow_sdk::vector::product(&sizes(values), &noise(values.len(), 4))
}

/// Rays jump in a rough model, so a model with slowness in it is changed smoothly.
fn smooth_change(values: &[f64]) -> Vec<f64> {
    let sizes = sizes(values);
    let (most, count) = (sizes.iter().copied().fold(0.0, f64::max), sizes.len() as f64);
    let wave = |(at, size): (usize, &f64)| {
        size * (1.0 + (5.0 * at as f64 / count).sin() + size / most) / 3.0
    };
    sizes.iter().enumerate().map(wave).collect()
}

/// Checks the stated fields, and puts them in words.
fn describe(fields: &Fields) -> Result<Option<String>> {
    let mut words = Vec::new();
    for (verb, side) in [("takes", &fields.inputs), ("gives", &fields.outputs)] {
        for (at, Field { name, len, typical, .. }) in side.iter().enumerate() {
            ensure!(
                !name.is_empty() && side[..at].iter().all(|earlier| earlier.name != *name),
                "each field that it {verb} needs a name of its own, and `{name}` is none"
            );
            let fits = |all: &Array| {
                [1, *len].contains(&all.len()) && all.iter().all(|value| value.is_finite())
            };
            ensure!(
                typical.iter().all(fits),
                "the field `{name}` needs one finite `typical` value, or {len}"
            );
        }
        if !side.is_empty() {
            words.push(format!("it {verb} {}", fields::list(side)));
        }
    }
    Ok((!words.is_empty()).then(|| words.join("; ")))
}
