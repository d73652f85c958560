//! Maps: functions between vectors that can be linearised.

use crate::fields::Fields;
use crate::{Handle, Object, Operator, Value, bad_input, handle_type};
use anyhow::{Result, ensure};

pub(crate) const NO_DERIVATIVE: &str =
    "the map has no derivative; use an optimiser that needs none";

/// A function y = f(x): a parameterisation, or a forward operator.
pub trait Map: Send + Sync + 'static {
    /// The lengths of `y` and `x`.
    fn shape(&self) -> (usize, usize);

    /// Writes f(x) to `y`. A datum that cannot be predicted is NaN.
    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()>;

    /// Writes f(x) to `y` and returns ∂f/∂x. A node whose map leaves this out declares so with
    /// [`Output::lacks`](crate::Output::lacks).
    fn linearise(&self, _x: &[f64], _y: &mut [f64]) -> Result<Operator> {
        Err(bad_input!("{NO_DERIVATIVE}"))
    }

    /// Optional abilities, by name.
    fn call(&self, _method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok(None)
    }
}

/// A handle to a [`Map`]. It checks the length of every vector.
#[derive(Clone, Debug)]
pub struct MapHandle(pub(crate) Handle);

handle_type!(MapHandle as "map", |handle| handle.as_map().is_some());

struct MapObject<T>(T);

impl<T: Map> Object for MapObject<T> {
    fn as_map(&self) -> Option<&dyn Map> {
        Some(&self.0)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        self.0.call(method, arguments)
    }
}

impl MapHandle {
    /// Shares a map.
    pub fn new(map: impl Map) -> Self {
        Self(Handle::new(MapObject(map)))
    }

    fn inner(&self) -> &dyn Map {
        self.0.as_map().expect("checked when the handle was made")
    }

    /// The length of f(x).
    pub fn outputs(&self) -> usize {
        self.inner().shape().0
    }

    /// The length of x.
    pub fn inputs(&self) -> usize {
        self.inner().shape().1
    }

    fn buffer_for(&self, x: &[f64]) -> Result<Vec<f64>> {
        let (takes, given) = (self.inputs(), x.len());
        ensure!(takes == given, "a map of {takes} numbers was given {given}");
        Ok(vec![0.0; self.outputs()])
    }

    /// f(x).
    pub fn evaluate(&self, x: &[f64]) -> Result<Vec<f64>> {
        let mut y = self.buffer_for(x)?;
        self.inner().evaluate(x, &mut y).map(|()| y)
    }

    /// f(x) and ∂f/∂x.
    pub fn linearise(&self, x: &[f64]) -> Result<(Vec<f64>, Operator)> {
        let mut y = self.buffer_for(x)?;
        let derivative = self.inner().linearise(x, &mut y)?;
        let (found, shape) = ((derivative.rows(), derivative.columns()), self.inner().shape());
        ensure!(found == shape, "a map of shape {shape:?} has a derivative of shape {found:?}");
        Ok((y, derivative))
    }

    /// Calls an optional ability.
    pub fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        self.0.call(method, arguments)
    }

    /// The map x ↦ self(first(x)), differentiated by the chain rule. If both name the fields
    /// that pass between them, those must be the same.
    pub fn after(&self, first: &Self) -> Result<Self> {
        let (takes, gives) = (self.inputs(), first.outputs());
        crate::ensure_input!(
            takes == gives,
            "the forward operator takes {takes} model values, but the parameterisation gives \
             {gives}; build both on the same grid"
        );
        crate::fields::ensure_match(&self.fields()?.inputs, &first.fields()?.outputs)?;
        Ok(Self::new(Chain { first: first.clone(), second: self.clone() }))
    }
}

struct Chain {
    first: MapHandle,
    second: MapHandle,
}

impl Map for Chain {
    fn shape(&self) -> (usize, usize) {
        (self.second.outputs(), self.first.inputs())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.second.inner().evaluate(&self.first.evaluate(x)?, y)
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        let (between, first) = self.first.linearise(x)?;
        self.second.inner().linearise(&between, y)?.after(&first)
    }

    fn call(&self, method: &str, _arguments: &Value) -> Result<Option<Value>> {
        if method != "fields" {
            return Ok(None);
        }
        let (inputs, outputs) = (self.first.fields()?.inputs, self.second.fields()?.outputs);
        Ok(Some(Fields { inputs, outputs }.into()))
    }
}
