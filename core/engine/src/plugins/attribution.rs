//! A handle runs inside other plugins' nodes, so its errors must say whose it is.

use anyhow::{Error, Result};
use std::sync::Arc;
use tomoflow_sdk::boundary::ForeignObject;
use tomoflow_sdk::{FaultKind, Handle, LinearOperator, Map, Object, Operator, Value};

/// Errors cross the boundary as text. This marks one that an inner handle has already claimed.
const MARK: &str = "\n  raised by a handle of ";

/// The value, with `origin` attached to each handle in it.
pub(super) fn attribute(value: &Value, origin: &Arc<str>) -> Value {
    match value {
        Value::Handle(inner) => {
            Handle::new(Attributed { inner: inner.clone(), origin: origin.clone() }).into()
        }
        Value::List(items) => {
            Value::List(items.iter().map(|item| attribute(item, origin)).collect())
        }
        Value::Record(fields) => Value::Record(
            fields.iter().map(|(name, field)| (name.into(), attribute(field, origin))).collect(),
        ),
        data => data.clone(),
    }
}

struct Attributed {
    inner: Handle,
    origin: Arc<str>,
}

impl Attributed {
    fn claim(&self, error: Error) -> Error {
        let (kind, message) = (FaultKind::of(&error), format!("{error:#}"));
        if kind == FaultKind::Cancelled || message.contains(MARK) {
            return error;
        }
        kind.error(format!("{message}{MARK}{}", self.origin))
    }

    fn operator(&self) -> &dyn LinearOperator {
        self.inner.as_operator().expect("`as_operator` has checked")
    }

    fn map(&self) -> &dyn Map {
        self.inner.as_map().expect("`as_map` has checked")
    }
}

impl Object for Attributed {
    fn as_operator(&self) -> Option<&dyn LinearOperator> {
        self.inner.as_operator().map(|_| self as _)
    }

    fn as_map(&self) -> Option<&dyn Map> {
        self.inner.as_map().map(|_| self as _)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        let reply = self.inner.call(method, arguments).map_err(|error| self.claim(error))?;
        Ok(reply.map(|value| attribute(&value, &self.origin)))
    }

    fn foreign(&self) -> Option<&ForeignObject> {
        self.inner.foreign()
    }
}

impl LinearOperator for Attributed {
    fn shape(&self) -> (usize, usize) {
        self.operator().shape()
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.operator().add_forward(x, y).map_err(|error| self.claim(error))
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.operator().add_adjoint(y, x).map_err(|error| self.claim(error))
    }
}

impl Map for Attributed {
    fn shape(&self) -> (usize, usize) {
        self.map().shape()
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.map().evaluate(x, y).map_err(|error| self.claim(error))
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        let derivative = self.map().linearise(x, y).map_err(|error| self.claim(error))?;
        attribute(&derivative.into(), &self.origin).to()
    }
}
