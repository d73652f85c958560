//! Conversions between [`Value`]s and Rust types.

use crate::{Array, Element, Handle, Record, Value};
use anyhow::{Error, Result, anyhow};
use std::path::PathBuf;

/// A type that can be read from a [`Value`].
pub trait FromValue: Sized {
    /// Reads the value, or says what it is instead.
    fn from_value(value: &Value) -> Result<Self>;
}

/// A type that can travel between ports. Ports connect when their types have one name.
pub trait PortType {
    /// The name that `check` compares.
    const NAME: &'static str;
}

impl PortType for Value {
    const NAME: &'static str = crate::declare::ANY_TYPE;
}

impl PortType for f64 {
    const NAME: &'static str = "number";
}

impl PortType for bool {
    const NAME: &'static str = "boolean";
}

fn mismatch(expected: &str, found: &Value) -> Error {
    anyhow!("expected {expected}, found {}", found.kind())
}

macro_rules! variants {
    ($($variant:ident($rust:ty) $expected:literal),+) => {$(
        impl From<$rust> for Value {
            fn from(value: $rust) -> Self {
                Self::$variant(value)
            }
        }

        impl FromValue for $rust {
            fn from_value(value: &Value) -> Result<Self> {
                match value {
                    Value::$variant(inner) => Ok(inner.to_owned()),
                    other => Err(mismatch($expected, other)),
                }
            }
        }
    )+};
}

variants!(
    Bool(bool) "a boolean",
    Integer(i64) "an integer",
    Text(String) "a text",
    Record(Record) "a record",
    Handle(Handle) "a handle"
);

impl FromValue for Value {
    fn from_value(value: &Value) -> Result<Self> {
        Ok(value.clone())
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl FromValue for f64 {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Number(number) => Ok(*number),
            Value::Integer(integer) => Ok(*integer as f64),
            other => Err(mismatch("a number", other)),
        }
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Integer(count as i64)
    }
}

impl FromValue for usize {
    fn from_value(value: &Value) -> Result<Self> {
        let integer: i64 = value.to()?;
        integer.try_into().map_err(|_| anyhow!("expected a count, found {integer}"))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl FromValue for PathBuf {
    fn from_value(value: &Value) -> Result<Self> {
        value.to::<String>().map(Self::from)
    }
}

impl<T: Element> FromValue for Array<T> {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Array(array) => T::recover(array)
                .cloned()
                .ok_or_else(|| anyhow!("expected an array of {}, found other elements", T::NAME)),
            other => Err(mismatch("an array", other)),
        }
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::Null, Into::into)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Result<Self> {
        if matches!(value, Value::Null) { Ok(None) } else { value.to().map(Some) }
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

/// An absent list reads as an empty one.
impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Null => Ok(Self::new()),
            Value::List(items) => items.iter().map(Value::to).collect(),
            other => Err(mismatch("a list", other)),
        }
    }
}

/// Defines a struct that travels as a [`Record`] of its fields.
///
/// `as "name"` makes it a [`PortType`]. `checked by path` names a `fn(&Self) -> Result<()>` that
/// runs on each value read, as it may come from any plugin. Unknown fields are passed over and an
/// absent one reads as `None`, so a record can gain optional fields and old plugins still work.
#[macro_export]
macro_rules! record {
    ($(#[$meta:meta])* $visibility:vis struct $name:ident $(as $port:literal)?
        $(checked by $check:path)? {
        $($(#[$field_meta:meta])* $field_visibility:vis $field:ident: $type:ty),* $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        $visibility struct $name {
            $($(#[$field_meta])* $field_visibility $field: $type),*
        }

        impl From<$name> for $crate::Value {
            fn from(record: $name) -> Self {
                Self::Record($crate::Record::new()$(.with(stringify!($field), record.$field))*)
            }
        }

        impl $crate::FromValue for $name {
            fn from_value(value: &$crate::Value) -> $crate::Result<Self> {
                let record: $crate::Record = value.to()?;
                let read = Self { $($field: record.get(stringify!($field))?),* };
                $($check(&read)?;)?
                Ok(read)
            }
        }

        $(impl $crate::PortType for $name {
            const NAME: &'static str = $port;
        })?
    };
}
