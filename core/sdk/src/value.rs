//! What travels along the edges of a flow.

use crate::{AnyArray, FromValue, Handle};
use anyhow::{Context, Result};

/// Data, or a handle to a live object. The cache stores every value that holds no handle.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    Array(AnyArray),
    List(Vec<Value>),
    Record(Record),
    Handle(Handle),
}

impl Value {
    /// Reads the value as a Rust type.
    pub fn to<T: FromValue>(&self) -> Result<T> {
        T::from_value(self)
    }

    /// The kind of value, for messages.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Null => "nothing",
            Self::Bool(_) => "a boolean",
            Self::Integer(_) => "an integer",
            Self::Number(_) => "a number",
            Self::Text(_) => "a text",
            Self::Array(_) => "an array",
            Self::List(_) => "a list",
            Self::Record(_) => "a record",
            Self::Handle(_) => "a handle",
        }
    }

    /// Whether a handle lies anywhere inside.
    pub fn holds_handle(&self) -> bool {
        match self {
            Self::Handle(_) => true,
            Self::List(items) => items.iter().any(Self::holds_handle),
            Self::Record(record) => record.iter().any(|(_, value)| value.holds_handle()),
            _ => false,
        }
    }
}

impl From<&serde_json::Value> for Value {
    fn from(json: &serde_json::Value) -> Self {
        use serde_json::Value as Json;
        match json {
            Json::Null => Self::Null,
            Json::Bool(flag) => Self::Bool(*flag),
            Json::Number(number) => match number.as_i64() {
                Some(integer) => Self::Integer(integer),
                None => Self::Number(number.as_f64().unwrap_or(f64::NAN)),
            },
            Json::String(text) => Self::Text(text.clone()),
            Json::Array(items) => Self::List(items.iter().map(Self::from).collect()),
            Json::Object(fields) => Self::Record(
                fields.iter().map(|(name, field)| (name.clone(), Self::from(field))).collect(),
            ),
        }
    }
}

/// Named values, in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record(Vec<(String, Value)>);

impl Record {
    /// A record with no fields.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a field, in its old place if it has one.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.set_value(name, value.into());
    }

    /// Apart from `set`, so that it is compiled once and not for each type of field.
    fn set_value(&mut self, name: &str, value: Value) {
        match self.0.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => *old = value,
            None => self.0.push((name.to_owned(), value)),
        }
    }

    /// This record with one field set.
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.set(name, value);
        self
    }

    /// A field as it is, or [`Value::Null`] if it is absent.
    pub fn field(&self, name: &str) -> &Value {
        self.iter().find(|(known, _)| *known == name).map_or(&Value::Null, |(_, value)| value)
    }

    /// A field as a Rust type. Ask for an `Option` if it may be absent.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        self.field(name).to().with_context(|| format!("in `{name}`"))
    }

    /// The fields, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl FromIterator<(String, Value)> for Record {
    fn from_iter<I: IntoIterator<Item = (String, Value)>>(fields: I) -> Self {
        Self(fields.into_iter().collect())
    }
}

/// A node's outputs, or any other [`Record`]: `outputs! { "grid" => grid }`.
#[macro_export]
macro_rules! outputs {
    ($($name:expr => $value:expr),* $(,)?) => { $crate::Record::new()$(.with($name, $value))* };
}
