//! What the direct solvers share: the limit on size, the removal of zero columns, and the keeping
//! of the last factors, as an optimiser solves with one operator several times.

use super::entries;
use rand::{Rng, SeedableRng};
use std::sync::{Arc, Mutex, PoisonError};
use tomoflow_numerics::dense::Matrix;
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution, Solver};
use tomoflow_sdk::{anyhow::ensure, prelude::*};

/// From a right-hand side to the solution, each a matrix of one column.
pub type Inverse = Arc<dyn Fn(&Matrix) -> Matrix + Send + Sync>;

/// The system that a method factorises.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// AᵀA x = Aᵀb.
    Normal,
    /// A x ≈ b.
    Rectangular,
}

pub struct Method {
    pub name: &'static str,
    pub form: Form,
    /// The numbers held at the peak, for so many rows and columns of A.
    pub storage: fn(f64, f64) -> f64,
}

pub fn with_ports(node: Node, example: Example) -> Node {
    node.param(
        Param::number("max_memory", "A problem whose dense matrices need more is refused.")
            .unit("MB")
            .default(2000)
            .positive(),
    )
    .output(Output::of::<Solver>("solver", "The solver."))
    .example(example)
}

/// The solver of a method. `factorise` must not call the host: it runs under a lock.
pub fn solver(
    call: &Call,
    method: Method,
    factorise: impl Fn(Matrix) -> Result<Inverse> + Send + Sync + 'static,
) -> Result<Solver> {
    let max_memory: f64 = call.get("max_memory")?;
    let kept = Mutex::new(None::<(Fingerprint, Inverse)>);
    let solver = Solver::new(move |LinearProblem { operator, target, .. }| {
        let fingerprint = Fingerprint::of(operator)?;
        let (live, mut x) = (fingerprint.live_columns(), vec![0.0; operator.columns()]);
        if live.is_empty() {
            return Ok(LinearSolution { x: x.into(), iterations: 0 });
        }
        method.check_size(operator.rows(), live.len(), max_memory)?;
        let lock = || kept.lock().unwrap_or_else(PoisonError::into_inner);
        let matching = |kept: &Option<(Fingerprint, Inverse)>| {
            kept.as_ref()
                .filter(|(known, _)| *known == fingerprint)
                .map(|(_, inverse)| inverse.clone())
        };
        let mut inverse = matching(&lock());
        if inverse.is_none() {
            // Not under the lock: a thread that waits for a product may take up another solve.
            let matrix = match method.form {
                Form::Normal => entries::normal(operator, &live)?,
                Form::Rectangular => entries::columns(operator, &live)?,
            };
            let mut kept = lock();
            if matching(&kept).is_none() {
                *kept = None;
                *kept = Some((fingerprint.clone(), factorise(matrix)?));
            }
            inverse = matching(&kept);
        }
        let right = match method.form {
            Form::Normal => {
                let whole = operator.adjoint(target)?;
                Matrix::from_fn(live.len(), 1, |at, _| whole[live[at]])
            }
            Form::Rectangular => Matrix::from_column(target),
        };
        let found = inverse.expect("the factors were just kept")(&right);
        live.iter().zip(found.values()).for_each(|(&column, value)| x[column] = *value);
        Ok(LinearSolution { x: x.into(), iterations: 1 })
    });
    Ok(solver)
}

impl Method {
    fn check_size(&self, rows: usize, unknowns: usize, max_memory: f64) -> Result<()> {
        let megabytes = (self.storage)(rows as f64, unknowns as f64) * 8e-6;
        ensure_input!(
            megabytes <= max_memory,
            "{rows} equations in {unknowns} unknowns are too many for {}, which would need {} MB; `max_memory` is \
             {max_memory} MB. Use solve.lsqr (--set solver=lsqr), which needs no dense matrix, or fewer unknowns, or \
             raise `max_memory`",
            self.name,
            megabytes.ceil()
        );
        Ok(())
    }
}

/// An operator's products with fixed random vectors, which tell it from any other.
#[derive(Clone, PartialEq)]
struct Fingerprint {
    forward: Vec<f64>,
    adjoint: Vec<f64>,
}

impl Fingerprint {
    fn of(operator: &Operator) -> Result<Self> {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut probe =
            |len: usize| (0..len).map(|_| random.random_range(1.0..2.0)).collect::<Vec<f64>>();
        let forward = operator.forward(&probe(operator.columns()))?;
        let adjoint = operator.adjoint(&probe(operator.rows()))?;
        ensure!(
            forward.iter().chain(&adjoint).all(|value| value.is_finite()),
            "the operator holds a number that is not finite"
        );
        Ok(Self { forward, adjoint })
    }

    fn live_columns(&self) -> Vec<usize> {
        (0..self.adjoint.len()).filter(|&column| self.adjoint[column] != 0.0).collect()
    }
}
