//! An inversion, linearised at its solution: G, the Jacobian over the errors, above L, the weighted
//! regularisers. Robust norms enter by their last weights. Frozen unknowns have empty columns.

use super::random;
use super::stack::{diagonal, stack};
use rand::Rng;
use std::sync::atomic::{AtomicBool, Ordering};
use tomoflow_numerics::problem::{self, Problem};
use tomoflow_numerics::vector::{add_scaled, norm, product};
use tomoflow_sdk::inverse::{LinearProblem, Parameterisation, Solution, Solver};
use tomoflow_sdk::prelude::*;

/// Random products that estimate the lengths of the columns.
const LENGTH_PROBES: usize = 32;

pub fn with_ports(node: Node) -> Node {
    problem::with_ports(node).input(solution_port()).example(Example::new())
}

pub fn solution_port() -> Input {
    Input::of::<Solution>("solution", "The optimiser's answer, with the weight that it chose.")
}

pub fn ensure_solves(solution: &Solution, model: &Parameterisation) -> Result<()> {
    let (found, unknowns) = (solution.parameters.len(), model.start.len());
    ensure_input!(
        found == unknowns,
        "the solution has {found} unknowns and the model {unknowns}; connect those of one inversion"
    );
    Ok(())
}

pub fn scale_param() -> Param {
    let help = "What sets the size of the data's errors: the `errors` as given, or the `misfit` \
                reached. `auto` takes the misfit if the errors are only assumed.";
    Param::choice("scale", &["auto", "errors", "misfit"], help).default("auto")
}

pub struct Linearised {
    pub problem: Problem,
    pub parameters: Array,
    pub free: Vec<bool>,
    /// Selects the fitted data, and divides them by their errors.
    pub weighting: Operator,
    /// G.
    pub data: Operator,
    /// G above L.
    pub whole: Operator,
    /// The model that the parameters give, and its derivative with respect to the free ones.
    pub values: Vec<f64>,
    pub derivative: Operator,
    /// The weighted sum of squared residuals.
    misfit: f64,
}

impl Linearised {
    pub fn read(call: &Call) -> Result<Self> {
        let ((problem, _), solution): (_, Solution) = (Problem::read(call)?, call.get("solution")?);
        let model = &problem.model;
        ensure_solves(&solution, model)?;
        let state = problem.linearise(solution.parameters.to_vec())?;
        let free: Vec<bool> =
            model.lower.iter().zip(model.upper.iter()).map(|(low, high)| low < high).collect();
        ensure_input!(
            free.contains(&true),
            "every unknown is fixed, so there is nothing to appraise"
        );
        let mask = diagonal(free.iter().map(|&free| f64::from(free)));
        let (mut weighting, mut misfit) = (SparseRows::new(state.predicted.len()), 0.0);
        for (at, &row) in problem.rows.iter().enumerate() {
            if state.predicted[row].is_finite() {
                let weight = state.misfit.measure.weights[at];
                weighting.push([(row, weight.sqrt() / problem.data.errors[row])]);
                misfit += weight * state.misfit.residuals[at].powi(2);
            }
        }
        let weighting: Operator = weighting.finish().into();
        let data = weighting.after(&state.jacobian)?.after(&mask)?;
        let mut parts = vec![data.clone()];
        for (regulariser, term) in problem.regularisers.iter().zip(&state.penalties) {
            let share = solution.weight.unwrap_or(1.0) * regulariser.strength.unwrap_or(1.0);
            let roots = diagonal(term.measure.weights.iter().map(|weight| (share * weight).sqrt()));
            parts.push(roots.after(&regulariser.operator)?.after(&mask)?);
        }
        let whole = stack(parts, free.len())?;
        let (values, derivative) = model.map.linearise(&solution.parameters)?;
        let (derivative, parameters) = (derivative.after(&mask)?, solution.parameters);
        Ok(Self { problem, parameters, free, weighting, data, whole, values, derivative, misfit })
    }

    /// What the errors come from, `errors` or `misfit`, and the factor on those given. `fitted` is
    /// the number of degrees of freedom that the model takes from the data.
    pub fn error_scale(&self, call: &Call, fitted: f64) -> Result<(&'static str, f64)> {
        let assumed = self.problem.data.errors_are_assumed == Some(true);
        let choice: String = call.get("scale")?;
        Ok(if choice == "misfit" || (choice == "auto" && assumed) {
            ("misfit", (self.misfit / (self.data.rows() as f64 - fitted).max(1.0)).sqrt())
        } else {
            ("errors", 1.0)
        })
    }

    /// A change of the parameters as a share of each value of the model.
    pub fn relative(&self, change: &[f64]) -> Result<Vec<f64>> {
        let change = self.derivative.forward(change)?;
        Ok(change.iter().zip(&self.values).map(|(change, value)| change / value).collect())
    }
}

pub fn with_solver(node: Node, tolerance: f64) -> Node {
    let help = "The fall in the gradient that is asked of the linear solver.";
    node.input(Input::of::<Solver>("solver", "Solves the linear problems."))
        .param(Param::number("linear_tolerance", help).default(tolerance).positive().max(1))
}

/// Least squares with one operator, whose columns are scaled to about length 1, for many targets.
pub struct LeastSquares {
    operator: Operator,
    /// 0 for an empty column.
    pub scales: Vec<f64>,
    solver: Solver,
    tolerance: f64,
    stopped_short: AtomicBool,
}

impl LeastSquares {
    pub fn new(call: &Call, operator: &Operator) -> Result<Self> {
        let mut squares = vec![0.0; operator.columns()];
        for stream in 0..LENGTH_PROBES {
            let mut random = random(0, stream);
            let probe: Vec<f64> =
                (0..operator.rows()).map(|_| random.random_range(-1.0..1.0)).collect();
            let image = operator.adjoint(&probe)?;
            add_scaled(&mut squares, 3.0 / LENGTH_PROBES as f64, &product(&image, &image));
        }
        let scale = |&square: &f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        let scales: Vec<f64> = squares.iter().map(scale).collect();
        Ok(Self {
            operator: operator.after(&diagonal(scales.clone()))?,
            scales,
            solver: call.get("solver")?,
            tolerance: call.get("linear_tolerance")?,
            stopped_short: AtomicBool::new(false),
        })
    }

    /// The target is padded with zeros.
    pub fn solve(&self, mut target: Vec<f64>) -> Result<Vec<f64>> {
        target.resize(self.operator.rows(), 0.0);
        let (operator, tolerance) = (self.operator.clone(), Some(self.tolerance));
        let problem = LinearProblem { operator, target: target.clone().into(), tolerance };
        let x = self.solver.solve(problem)?.x;
        let first = norm(&self.operator.adjoint(&target)?);
        add_scaled(&mut target, -1.0, &self.operator.forward(&x)?);
        if norm(&self.operator.adjoint(&target)?) > 10.0 * self.tolerance * first {
            self.stopped_short.store(true, Ordering::Relaxed);
        }
        Ok(product(&x, &self.scales))
    }

    pub fn stopped_short(&self) -> bool {
        self.stopped_short.load(Ordering::Relaxed)
    }
}

pub fn warn_if_short(call: &Call, stopped_short: bool) {
    if stopped_short {
        call.warn("the linear solver stopped short of `linear_tolerance`, so the appraisal is rough; give it more iterations");
    }
}
