//! Objectives: numbers to minimise, as functions of a model's values.
//!
//! Shots, single precision and the estimation of sources all stay inside an objective: an optimiser
//! sees only a value and a gradient. From C, an objective is an object with these methods.
//!
//! | Method | Argument | Reply |
//! | --- | --- | --- |
//! | `"inputs"` | | The number of the model's values |
//! | `"value"` | The values | An [`Evaluation`] |
//! | `"gradient"` | The values | An [`Evaluation`] with its `gradient` |
//! | `"gauss-newton"`, optional | The values | An operator: the Hessian, less its indefinite part |
//! | `"diagonal"`, optional | The values | That operator's diagonal, or an estimate of it |
//! | `"share"`, optional | A [`Share`] | The objective of that rank's data; the shares add up to the whole |
//! | `"fields"`, optional | | [`Fields`], with `inputs` |
//! | `"terms"`, optional | | If it is a sum, a list of [`Term`]s |
//! | `"least-squares"`, optional | | If it is a norm of residuals, a [`LeastSquares`] |

mod chain;
mod least_squares;
mod sum;

pub use least_squares::LeastSquares;
pub(crate) use least_squares::WeightedJacobian;
pub use sum::Term;

use crate::cluster::Share;
use crate::declare::RESIDUALS;
use crate::fields::{Field, Fields};
use crate::{Array, FromValue, Handle, Object, Operator, Output, PortType, Value};
use crate::{bad_input, record};
use anyhow::{Context, Result, ensure};

const NO_GRADIENT: &str = "the objective has no gradient; use an optimiser that needs none";

record! {
    /// An objective at one model. Each field of a sum is the sum of its terms' fields.
    pub struct Evaluation {
        /// Infinite where the model is impossible.
        pub value: f64,
        /// The derivative of the value with respect to each input, if it was asked for.
        pub gradient: Option<Array>,
        /// If the objective fits data, their number: `value / count` stands for χ². An objective
        /// with no count is taken for a prior.
        pub count: Option<usize>,
        /// The sum of the squared residuals, in the data's own unit, for the RMS.
        pub squares: Option<f64>,
    }
}

impl Evaluation {
    /// A value alone.
    pub fn new(value: f64) -> Self {
        Self { value, gradient: None, count: None, squares: None }
    }

    /// Adds another term, whose value and gradient count `weight` times.
    pub fn add(&mut self, weight: f64, term: &Self) {
        self.value += weight * term.value;
        if let Some(gradient) = &term.gradient {
            let sum = self.gradient.take();
            let mut sum = sum.map_or_else(|| vec![0.0; gradient.len()], |sum| sum.to_vec());
            crate::vector::add_scaled(&mut sum, weight, gradient);
            self.gradient = Some(sum.into());
        }
        self.count = [self.count, term.count].into_iter().flatten().reduce(|a, b| a + b);
        self.squares = [self.squares, term.squares].into_iter().flatten().reduce(|a, b| a + b);
    }
}

/// A number to minimise, as a function of a model's values.
pub trait Objective: Send + Sync + 'static {
    /// The length of `x`.
    fn inputs(&self) -> usize;

    /// The value at `x`.
    fn value(&self, x: &[f64]) -> Result<Evaluation>;

    /// The value and the gradient at `x`. A node whose objective leaves this out declares so with
    /// [`Output::lacks`].
    fn gradient(&self, _x: &[f64]) -> Result<Evaluation> {
        Err(bad_input!("{NO_GRADIENT}"))
    }

    /// The Gauss-Newton Hessian at `x`: 2 JᵀJ for |r|², where J = ∂r/∂x. Without it, an optimiser
    /// that needs curvature takes differences of gradients.
    fn gauss_newton(&self, _x: &[f64]) -> Result<Option<Operator>> {
        Ok(None)
    }

    /// That Hessian's diagonal, or an estimate such as the illumination. It scales the steps.
    fn diagonal(&self, _x: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// Optional abilities, by name.
    fn call(&self, _method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok(None)
    }
}

struct ObjectiveObject(Box<dyn Objective>);

impl Object for ObjectiveObject {
    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        let point = || -> Result<Array> {
            let (x, takes): (Array, _) = (arguments.to()?, self.0.inputs());
            ensure!(x.len() == takes, "an objective of {takes} numbers was given {}", x.len());
            Ok(x)
        };
        Ok(match method {
            "inputs" => Some(self.0.inputs().into()),
            "value" => Some(self.0.value(&point()?)?.into()),
            "gradient" => Some(self.0.gradient(&point()?)?.into()),
            "gauss-newton" => self.0.gauss_newton(&point()?)?.map(Value::from),
            "diagonal" => self.0.diagonal(&point()?)?.map(|all| Array::from(all).into()),
            _ => self.0.call(method, arguments)?,
        })
    }
}

/// A handle to an [`Objective`]. It checks the length of every vector.
#[derive(Clone, Debug)]
pub struct ObjectiveHandle {
    handle: Handle,
    inputs: usize,
}

impl PortType for ObjectiveHandle {
    const NAME: &'static str = "objective";
}

impl From<ObjectiveHandle> for Value {
    fn from(objective: ObjectiveHandle) -> Self {
        Self::Handle(objective.handle)
    }
}

impl FromValue for ObjectiveHandle {
    fn from_value(value: &Value) -> Result<Self> {
        let handle: Handle = value.to()?;
        let inputs = handle.require("inputs", Value::Null).context("the handle is no objective")?;
        Ok(Self { inputs: inputs.to()?, handle })
    }
}

impl ObjectiveHandle {
    /// Shares an objective.
    pub fn new(objective: impl Objective) -> Self {
        let inputs = objective.inputs();
        Self { handle: Handle::new(ObjectiveObject(Box::new(objective))), inputs }
    }

    /// The port `objective` of a node whose objective is no norm of residuals, so that `check`
    /// refuses the optimisers that need one.
    pub fn output(help: &str) -> Output {
        Output::of::<Self>("objective", help).lacks(RESIDUALS)
    }

    /// The length of x.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// Calls an optional ability.
    pub fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        self.handle.call(method, arguments)
    }

    fn ask<T: FromValue>(&self, method: &str, arguments: Value) -> Result<Option<T>> {
        self.call(method, &arguments)?.map_or(Ok(None), |reply| reply.to())
    }

    fn ask_at<T: FromValue>(&self, method: &str, x: &[f64]) -> Result<Option<T>> {
        let takes = self.inputs;
        ensure!(x.len() == takes, "an objective of {takes} numbers was given {}", x.len());
        self.ask(method, Array::from(x.to_vec()).into())
    }

    /// The value at `x`.
    pub fn value(&self, x: &[f64]) -> Result<Evaluation> {
        self.ask_at("value", x)?.context("the objective has no method `value`")
    }

    /// The value at `x`, and the gradient.
    pub fn gradient(&self, x: &[f64]) -> Result<(Evaluation, Array)> {
        let found: Option<Evaluation> = self.ask_at("gradient", x)?;
        let found = found.ok_or_else(|| bad_input!("{NO_GRADIENT}"))?;
        // An impossible model needs no gradient.
        let zeros = || (!found.value.is_finite()).then(|| vec![0.0; x.len()].into());
        let gradient = found.gradient.clone().or_else(zeros).filter(|all| all.len() == x.len());
        Ok((found, gradient.context("an objective's gradient must have a value for each input")?))
    }

    /// The Gauss-Newton Hessian at `x`, if it is offered.
    pub fn gauss_newton(&self, x: &[f64]) -> Result<Option<Operator>> {
        let hessian: Option<Operator> = self.ask_at("gauss-newton", x)?;
        let square = |one: &Operator| (one.rows(), one.columns()) == (x.len(), x.len());
        ensure!(
            hessian.iter().all(square),
            "an objective's Hessian must have a row for each input"
        );
        Ok(hessian)
    }

    /// The Hessian's diagonal at `x`, if it is offered.
    pub fn diagonal(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let diagonal: Option<Array> = self.ask_at("diagonal", x)?;
        let sound = |all: &Array| all.len() == x.len() && all.iter().all(|value| *value >= 0.0);
        ensure!(
            diagonal.iter().all(sound),
            "an objective's diagonal must have a value for each input, and none below zero"
        );
        Ok(diagonal.map(|all| all.to_vec()))
    }

    /// One rank's part, if the objective can be shared.
    pub fn share(&self, share: Share) -> Result<Option<Self>> {
        let part: Option<Self> = self.ask("share", share.into())?;
        let whole = part.iter().all(|part| part.inputs == self.inputs);
        ensure!(whole, "a share of an objective must take the whole model");
        Ok(part)
    }

    /// The fields that it takes; none if it states none.
    pub fn fields(&self) -> Result<Vec<Field>> {
        Ok(Fields::of(&self.handle, self.inputs, 1)?.inputs)
    }

    /// The same objective, which states that it takes these fields.
    pub fn taking(self, inputs: Vec<Field>) -> Self {
        Self { handle: Fields { inputs, outputs: Vec::new() }.stated_by(self.handle), ..self }
    }

    /// Its data, forward operator and norm, if it is a norm of residuals.
    pub fn least_squares(&self) -> Result<Option<LeastSquares>> {
        self.ask("least-squares", Value::Null)
    }
}
