//! While a handle's method runs, a crash is attributed to the node that made the handle.

use super::{RunningCode, attributed_to, running_code};
use anyhow::Result;
use tomoflow_sdk::boundary::ForeignObject;
use tomoflow_sdk::{Handle, LinearOperator, Map, Object, Operator, Value};

/// The value, with each handle in it marked as made by the code that this thread is in.
pub(super) fn with_owner(value: &Value) -> Value {
    match (value, running_code()) {
        (Value::Handle(inner), Some(RunningCode { owner, .. })) => {
            Handle::new(Owned { inner: inner.clone(), owner }).into()
        }
        (Value::List(items), _) => Value::List(items.iter().map(with_owner).collect()),
        (Value::Record(fields), _) => Value::Record(
            fields.iter().map(|(name, field)| (name.into(), with_owner(field))).collect(),
        ),
        (data, _) => data.clone(),
    }
}

struct Owned {
    inner: Handle,
    owner: &'static str,
}

impl Owned {
    fn enter<T>(&self, method: impl FnOnce() -> T) -> T {
        let node = running_code().map_or(self.owner, |caller| caller.node);
        attributed_to(Some(RunningCode { node, owner: self.owner }), method)
    }

    fn operator(&self) -> &dyn LinearOperator {
        self.inner.as_operator().expect("`as_operator` has checked")
    }

    fn map(&self) -> &dyn Map {
        self.inner.as_map().expect("`as_map` has checked")
    }
}

impl Object for Owned {
    fn as_operator(&self) -> Option<&dyn LinearOperator> {
        self.inner.as_operator().map(|_| self as _)
    }

    fn as_map(&self) -> Option<&dyn Map> {
        self.inner.as_map().map(|_| self as _)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        // The operator that an optimiser hands to a solver is still the optimiser's.
        let arguments = with_owner(arguments);
        self.enter(|| Ok(self.inner.call(method, &arguments)?.as_ref().map(with_owner)))
    }

    fn foreign(&self) -> Option<&ForeignObject> {
        self.inner.foreign()
    }
}

impl LinearOperator for Owned {
    fn shape(&self) -> (usize, usize) {
        self.operator().shape()
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.enter(|| self.operator().add_forward(x, y))
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.enter(|| self.operator().add_adjoint(y, x))
    }
}

impl Map for Owned {
    fn shape(&self) -> (usize, usize) {
        self.map().shape()
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.enter(|| self.map().evaluate(x, y))
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.enter(|| with_owner(&self.map().linearise(x, y)?.into()).to())
    }
}
