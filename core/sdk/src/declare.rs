//! What a plugin declares. It crosses the boundary as JSON, and checking, `tomoflow nodes`, the
//! schema and the node reference all come from it.

use crate::PortType;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use std::collections::BTreeMap;

/// The type of a port that connects to any other.
pub const ANY_TYPE: &str = "any";
/// The ability of a map to linearise itself.
pub const DERIVATIVE: &str = "derivative";
/// The ability of an objective to be written as a norm of residuals.
pub const RESIDUALS: &str = "residuals";
/// In a required input's `needs`, the start of the name of a port that can stand in for it.
pub const UNLESS: &str = "@unless:";

/// A plugin's name, version and nodes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub name: String,
    /// A semantic version.
    pub version: String,
    pub nodes: Vec<Declaration>,
}

/// A node type.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Declaration {
    /// `family.name`, in lower case with hyphens.
    #[serde(rename = "type")]
    pub node_type: String,
    /// The first sentence is the summary.
    pub help: String,
    #[serde(default)]
    pub inputs: Vec<Input>,
    #[serde(default)]
    pub params: Vec<Param>,
    /// A reference that names no port means the first.
    #[serde(default)]
    pub outputs: Vec<Output>,
    #[serde(default)]
    pub examples: Vec<Example>,
}

/// An input port.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Input {
    pub name: String,
    #[serde(rename = "type")]
    pub port_type: String,
    pub help: String,
    #[serde(default)]
    pub optional: bool,
    /// The port takes any number of values, and the node gets a list.
    #[serde(default)]
    pub list: bool,
    /// Abilities that the value must have.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub needs: Vec<String>,
}

impl Input {
    /// A required port of type `T`.
    pub fn of<T: PortType>(name: &str, help: &str) -> Self {
        Self { name: name.into(), port_type: T::NAME.into(), help: help.into(), ..Self::default() }
    }

    /// The port may stay unconnected.
    pub fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// The port takes any number of values.
    pub fn list(self) -> Self {
        Self { list: true, ..self }
    }

    /// `check` refuses an output that [lacks](Output::lacks) this ability.
    pub fn needs(mut self, ability: &str) -> Self {
        self.needs.push(ability.into());
        self
    }

    /// The port may stay unconnected if that other one is connected.
    pub fn unless(self, port: &str) -> Self {
        self.needs(&format!("{UNLESS}{port}"))
    }
}

/// An output port.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Output {
    pub name: String,
    #[serde(rename = "type")]
    pub port_type: String,
    pub help: String,
    /// Abilities, usual for the type, that this value does not have.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lacks: Vec<String>,
}

impl Output {
    /// A port of type `T`.
    pub fn of<T: PortType>(name: &str, help: &str) -> Self {
        Self { name: name.into(), port_type: T::NAME.into(), help: help.into(), lacks: Vec::new() }
    }

    /// The value does not have this ability, such as [`DERIVATIVE`].
    pub fn lacks(mut self, ability: &str) -> Self {
        self.lacks.push(ability.into());
        self
    }

    /// The value lacks whatever the values on this input port lack.
    pub fn lacks_as(self, port: &str) -> Self {
        self.lacks(&format!("@{port}"))
    }
}

/// The type of a parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ParamType {
    Boolean,
    Integer,
    /// Always finite.
    Number,
    #[default]
    Text,
    /// One of the parameter's `choices`.
    Choice,
    /// A file that exists. The node gets its absolute path; the cache key covers its contents.
    Path,
    /// A file, a folder or a glob. The node gets a list of absolute paths in natural order.
    Files,
    /// A record of the parameter's `fields`.
    Group,
}

/// A parameter. It is required unless it has a default or is optional.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Param {
    pub name: String,
    #[serde(rename = "type")]
    pub param_type: ParamType,
    pub help: String,
    #[serde(default)]
    pub optional: bool,
    /// A list of values of the type.
    #[serde(default)]
    pub list: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub default: Option<Json>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    /// A lower limit that is itself out of range.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub above: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<Param>,
}

impl Param {
    fn new(param_type: ParamType, name: &str, help: &str) -> Self {
        Self { name: name.into(), param_type, help: help.into(), ..Default::default() }
    }

    /// True or false.
    pub fn boolean(name: &str, help: &str) -> Self {
        Self::new(ParamType::Boolean, name, help)
    }

    /// A whole number.
    pub fn integer(name: &str, help: &str) -> Self {
        Self::new(ParamType::Integer, name, help)
    }

    /// A finite number.
    pub fn number(name: &str, help: &str) -> Self {
        Self::new(ParamType::Number, name, help)
    }

    /// Any text.
    pub fn text(name: &str, help: &str) -> Self {
        Self::new(ParamType::Text, name, help)
    }

    /// A file to read.
    pub fn path(name: &str, help: &str) -> Self {
        Self::new(ParamType::Path, name, help)
    }

    /// Files to read: one, a folder or a glob.
    pub fn files(name: &str, help: &str) -> Self {
        Self::new(ParamType::Files, name, help)
    }

    /// One of some words.
    pub fn choice(name: &str, choices: &[&str], help: &str) -> Self {
        let choices = choices.iter().map(|&choice| choice.into()).collect();
        Self { choices, ..Self::new(ParamType::Choice, name, help) }
    }

    /// A record of other parameters.
    pub fn group(name: &str, help: &str, fields: impl Into<Vec<Self>>) -> Self {
        Self { fields: fields.into(), ..Self::new(ParamType::Group, name, help) }
    }

    /// The value when none is given.
    pub fn default(self, value: impl Into<Json>) -> Self {
        Self { default: Some(value.into()), ..self }
    }

    /// The parameter may be left out.
    pub fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// The parameter is a list of such values.
    pub fn list(self) -> Self {
        Self { list: true, ..self }
    }

    /// The unit, for the reader.
    pub fn unit(self, unit: &str) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// The smallest value allowed.
    pub fn min(self, min: impl Into<f64>) -> Self {
        Self { min: Some(min.into()), ..self }
    }

    /// Only values above zero are allowed.
    pub fn positive(self) -> Self {
        Self { above: Some(0.0), ..self }
    }

    /// The largest value allowed.
    pub fn max(self, max: impl Into<f64>) -> Self {
        Self { max: Some(max.into()), ..self }
    }
}

/// Settings with which a node can be tried on a small standard problem.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Example {
    #[serde(default)]
    pub params: serde_json::Map<String, Json>,
    /// Text files that the parameters name, with their contents.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub files: BTreeMap<String, String>,
}

impl Example {
    /// The node with its defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a parameter.
    pub fn set(mut self, name: &str, value: impl Into<Json>) -> Self {
        self.params.insert(name.into(), value.into());
        self
    }

    /// Supplies a file.
    pub fn file(mut self, name: &str, contents: &str) -> Self {
        self.files.insert(name.into(), contents.into());
        self
    }
}
