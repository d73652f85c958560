//! The settings that the page may change. Each is a number or one of some fixed words.

use crate::Setting;
use anyhow::Result;
use serde::Serialize;
use serde_json::{Map, Value as Json};
use tomoflow_sdk::{bad_input, ensure_input};

/// Values by name. Null leaves the flow its default, whatever the command line says.
pub type Values = Map<String, Json>;

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Choice(&'static [&'static str]),
    /// The least and the greatest value.
    Integer(u32, u32),
    Number(f64, f64),
    /// Two frequencies, of which the second may be left out.
    Band,
}

#[derive(Serialize)]
pub struct Field {
    name: &'static str,
    label: &'static str,
    unit: &'static str,
    kind: Kind,
    /// The `model` that it belongs to; empty for both.
    only: &'static str,
}

const fn field(name: &'static str, label: &'static str, unit: &'static str, kind: Kind) -> Field {
    Field { name, label, unit, kind, only: "" }
}

const fn of(only: &'static str, field: Field) -> Field {
    Field { only, ..field }
}

const VELOCITY: Kind = Kind::Number(1.0, 3e8);

pub const SECTION: &[Field] = &[
    field("model", "Model", "", Kind::Choice(&["smooth", "layers"])),
    of("layers", field("layers", "Layers", "", Kind::Integer(1, 8))),
    of(
        "smooth",
        field("regulariser", "Penalty", "", Kind::Choice(&["tikhonov", "total-variation"])),
    ),
    of("smooth", field("weight", "Smoothing weight", "", Kind::Number(0.0, 1e9))),
    of("smooth", field("smoothing_ratio", "Smoothing ratio", "", Kind::Number(0.01, 100.0))),
    of("smooth", field("depth", "Depth", "m", Kind::Number(0.01, 1e6))),
    field("cell_size", "Cell size", "m", Kind::Number(0.01, 1e5)),
    of("smooth", field("min_velocity", "Least velocity", "m/s", VELOCITY)),
    of("smooth", field("max_velocity", "Greatest velocity", "m/s", VELOCITY)),
    field("error", "One error for all", "s", Kind::Number(1e-12, 10.0)),
];

pub const PICKER: &[Field] = &[
    field("picker", "Picker", "", Kind::Choice(&["consistent", "aic", "sta-lta", "energy-ratio"])),
    field("slowest", "Slowest pick", "m/s", VELOCITY),
    field("fastest", "Fastest pick", "m/s", VELOCITY),
    field("band", "Filter", "Hz", Kind::Band),
];

impl Field {
    /// The value as `--set` takes it. A number is written anew, so no text of the page's gets there.
    fn text(&self, value: &Json) -> Result<String> {
        let within = |value: &Json, least, most| {
            value.as_f64().filter(|number| (least..=most).contains(number))
        };
        let (text, wanted) = match self.kind {
            Kind::Choice(words) => (
                words.iter().find(|word| value == *word).map(ToString::to_string),
                format!("one of {}", words.join(", ")),
            ),
            Kind::Integer(least, most) => (
                within(value, least.into(), most.into())
                    .filter(|number| number.fract() == 0.0)
                    .map(|number| number.to_string()),
                format!("a whole number from {least} to {most}"),
            ),
            Kind::Number(least, most) => (
                within(value, least, most).map(|number| number.to_string()),
                format!("a number from {least} to {most}"),
            ),
            Kind::Band => {
                let corners = value.as_array().filter(|corners| matches!(corners.len(), 1 | 2));
                let corner = |corner| Some(within(corner, 0.0, 1e10)?.to_string());
                let corners =
                    corners.and_then(|all| all.iter().map(corner).collect::<Option<Vec<_>>>());
                (corners.map(|corners| corners.join(",")), "one or two frequencies".into())
            }
        };
        text.ok_or_else(|| bad_input!("`{}` must be {wanted}", self.name))
    }
}

/// The command line's settings with the page's in their place. Those of the other model wait.
pub fn merged(given: &[Setting], fields: &[Field], values: &Values) -> Result<Vec<Setting>> {
    let mut all = given.to_vec();
    for (name, value) in values {
        let field = fields.iter().find(|field| field.name == name);
        ensure_input!(field.is_some(), "the page cannot set that; give it with --set");
        all.retain(|(known, _)| known != name);
        if let Some(field) = field.filter(|_| !value.is_null()) {
            all.push((name.clone(), field.text(value)?));
        }
    }
    let model = value_of(&all, "model").unwrap_or("smooth").to_owned();
    let waits = |name: &String| {
        let is_others = |field: &Field| field.name == name && !["", &model].contains(&field.only);
        values.contains_key(name) && fields.iter().any(is_others)
    };
    all.retain(|(name, _)| !waits(name));
    Ok(all)
}

pub fn value_of<'a>(settings: &'a [Setting], name: &str) -> Option<&'a str> {
    settings.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
}
