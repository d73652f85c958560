//! Linear operators: forward and adjoint, into the caller's buffer.

use crate::{Array, Handle, LengthQuery, Object, SparseMatrix, Value, handle_type};
use anyhow::{Result, ensure};

/// A linear operator A. Both products add to their output; the SDK derives the overwriting forms.
pub trait LinearOperator: Send + Sync + 'static {
    /// Rows and columns.
    fn shape(&self) -> (usize, usize);

    /// `y += A x`.
    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()>;

    /// `x += Aᵀ y`.
    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()>;

    /// Optional abilities, by name. `"matrix"` replies with a [`SparseMatrix`]. An operator with
    /// no matrix may answer a [`LengthQuery`].
    fn call(&self, _method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok(None)
    }
}

/// A handle to a [`LinearOperator`]. It checks the length of every buffer.
#[derive(Clone, Debug)]
pub struct Operator(Handle);

handle_type!(Operator as "operator", |handle| handle.as_operator().is_some());

struct OperatorObject<T>(T);

impl<T: LinearOperator> Object for OperatorObject<T> {
    fn as_operator(&self) -> Option<&dyn LinearOperator> {
        Some(&self.0)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        self.0.call(method, arguments)
    }
}

impl Operator {
    /// Shares an operator.
    pub fn new(operator: impl LinearOperator) -> Self {
        Self(Handle::new(OperatorObject(operator)))
    }

    fn inner(&self) -> &dyn LinearOperator {
        self.0.as_operator().expect("checked when the handle was made")
    }

    /// The length of `A x`.
    pub fn rows(&self) -> usize {
        self.inner().shape().0
    }

    /// The length of `x`.
    pub fn columns(&self) -> usize {
        self.inner().shape().1
    }

    fn check_lengths(&self, y: &[f64], x: &[f64]) -> Result<()> {
        let (shape, given) = (self.inner().shape(), (y.len(), x.len()));
        ensure!(shape == given, "an operator of shape {shape:?} was applied as {given:?}");
        Ok(())
    }

    /// `y += A x`.
    pub fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.check_lengths(y, x)?;
        self.inner().add_forward(x, y)
    }

    /// `x += Aᵀ y`.
    pub fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.check_lengths(y, x)?;
        self.inner().add_adjoint(y, x)
    }

    /// `A x`.
    pub fn forward(&self, x: &[f64]) -> Result<Vec<f64>> {
        let mut y = vec![0.0; self.rows()];
        self.add_forward(x, &mut y).map(|()| y)
    }

    /// `Aᵀ y`.
    pub fn adjoint(&self, y: &[f64]) -> Result<Vec<f64>> {
        let mut x = vec![0.0; self.columns()];
        self.add_adjoint(y, &mut x).map(|()| x)
    }

    /// Calls an optional ability.
    pub fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        self.0.call(method, arguments)
    }

    /// The operator's entries, if it keeps them.
    pub fn matrix(&self) -> Result<Option<SparseMatrix>> {
        self.call("matrix", &Value::Null)?.map(|matrix| matrix.to()).transpose()
    }

    /// The product `self · first`, as a matrix if both are.
    pub fn after(&self, first: &Self) -> Result<Self> {
        let (takes, gives) = (self.columns(), first.rows());
        ensure!(takes == gives, "an operator on {takes} numbers follows one that gives {gives}");
        Ok(match (self.matrix()?, first.matrix()?) {
            (Some(left), Some(right)) => left.times(&right).into(),
            _ => Self::new(Product { first: first.clone(), second: self.clone() }),
        })
    }
}

type Products = dyn Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync;

struct Symmetric(usize, Box<Products>);

impl Operator {
    /// A symmetric operator with no negative eigenvalue, such as a Hessian, from its product.
    pub fn symmetric(
        size: usize,
        times: impl Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync + 'static,
    ) -> Self {
        Self::new(Symmetric(size, Box::new(times)))
    }

    /// True if the operator says, by its method `"symmetric"`, that it is such a one. A solver may
    /// then take it for normal equations that are already formed.
    pub fn is_symmetric(&self) -> Result<bool> {
        Ok(self.call("symmetric", &Value::Null)? == Some(Value::Bool(true)))
    }
}

impl LinearOperator for Symmetric {
    fn shape(&self) -> (usize, usize) {
        (self.0, self.0)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.1(x).map(|image| crate::vector::add_scaled(y, 1.0, &image))
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.add_forward(y, x)
    }

    fn call(&self, method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok((method == "symmetric").then_some(Value::Bool(true)))
    }
}

struct Product {
    first: Operator,
    second: Operator,
}

impl LinearOperator for Product {
    fn shape(&self) -> (usize, usize) {
        (self.second.rows(), self.first.columns())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.second.add_forward(&self.first.forward(x)?, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.first.add_adjoint(&self.second.adjoint(y)?, x)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "squared_lengths" {
            return Ok(None);
        }
        let Some(first) = self.first.matrix()? else { return Ok(None) };
        let LengthQuery { factors, right } = arguments.to()?;
        let right = Some(right.map(|right| first.times(&right)).unwrap_or(first));
        let squares = self.second.squared_lengths(LengthQuery { factors, right })?;
        Ok(squares.map(|squares| Array::from(squares).into()))
    }
}
