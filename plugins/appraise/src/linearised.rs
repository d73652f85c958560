//! An inversion, linearised at its solution: G, the Jacobian over the errors, above L, the weighted
//! regularisers. Robust norms enter by their last weights. Frozen unknowns have empty columns.

use super::least_squares::LeastSquares;
use super::sparse::diagonal;
use tomoflow_numerics::problem::{self, Problem};
use tomoflow_numerics::vector::{dot, product};
use tomoflow_sdk::inverse::{Parameterisation, Solution};
use tomoflow_sdk::{driver, prelude::*};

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
    /// G, and then L for each regulariser.
    pub parts: Vec<Operator>,
    /// G above L.
    pub whole: Operator,
    /// The model that the parameters give, and its derivative with respect to the free ones.
    pub values: Vec<f64>,
    pub derivative: Operator,
    /// The weighted residual of each row of `whole`.
    pub residuals: Vec<f64>,
}

impl Linearised {
    pub fn read(call: &Call) -> Result<Self> {
        let (mut whole, solution): (_, Solution) =
            (driver::Problem::read(call)?, call.get("solution")?);
        ensure_solves(&solution, &whole.model)?;
        whole.model.start = solution.parameters.clone();
        let (problem, state) = Problem::new(whole)?;
        let model = &problem.model;
        let free: Vec<bool> =
            model.lower.iter().zip(model.upper.iter()).map(|(low, high)| low < high).collect();
        ensure_input!(
            free.contains(&true),
            "every unknown is fixed, so there is nothing to appraise"
        );
        let mask = diagonal(free.iter().map(|&free| f64::from(free)));
        let (mut weighting, mut residuals) = (SparseRows::new(state.predicted.len()), Vec::new());
        for (at, &row) in problem.rows.iter().enumerate() {
            if state.predicted[row].is_finite() {
                let weight = state.misfit.measure.weights[at];
                weighting.push([(row, weight.sqrt() / problem.data.errors[row])]);
                residuals.push(weight.sqrt() * state.misfit.residuals[at]);
            }
        }
        let weighting: Operator = weighting.finish().into();
        let data = weighting.after(&state.jacobian)?.after(&mask)?;
        let mut parts = vec![data.clone()];
        let shares = problem.shares(solution.weight.unwrap_or(1.0));
        for ((regulariser, term), share) in
            problem.regularisers.iter().zip(&state.penalties).zip(shares)
        {
            let roots =
                Vec::from_iter(term.measure.weights.iter().map(|weight| (share * weight).sqrt()));
            residuals.extend(product(&roots, &term.residuals));
            parts.push(diagonal(roots).after(&regulariser.operator)?.after(&mask)?);
        }
        let whole = Operator::stacked(parts.clone(), free.len())?;
        let (values, derivative) = model.map.linearise(&solution.parameters)?;
        let (derivative, parameters) = (derivative.after(&mask)?, solution.parameters);
        Ok(Self {
            problem,
            parameters,
            free,
            weighting,
            data,
            parts,
            whole,
            values,
            derivative,
            residuals,
        })
    }

    /// What the errors come from, `errors` or `misfit`, and the factor on those given. `fitted` is
    /// the number of degrees of freedom that the model takes from the data.
    pub fn error_scale(&self, call: &Call, fitted: f64) -> Result<(&'static str, f64)> {
        let assumed = self.problem.data.errors_are_assumed == Some(true);
        let choice: String = call.get("scale")?;
        Ok(if choice == "misfit" || (choice == "auto" && assumed) {
            ("misfit", (self.misfit() / (self.data.rows() as f64 - fitted).max(1.0)).sqrt())
        } else {
            ("errors", 1.0)
        })
    }

    /// The variance of a datum over its error, as the misfit and the penalties together imply it.
    pub fn variance(&self) -> f64 {
        dot(&self.residuals, &self.residuals) / self.data.rows() as f64
    }

    /// The weighted sum of the data's squared residuals.
    pub fn misfit(&self) -> f64 {
        let residuals = &self.residuals[..self.data.rows()];
        dot(residuals, residuals)
    }

    /// The weighted penalties and the priors.
    pub fn penalties(&self) -> f64 {
        let residuals = &self.residuals[self.data.rows()..];
        dot(residuals, residuals)
    }

    /// Least squares with G above L. A regulariser's inverse preconditions it, if no unknown is frozen.
    pub fn system(&self, call: &Call) -> Result<LeastSquares> {
        let inverse = self.problem.regularisers.iter().find_map(|one| one.inverse.as_ref());
        LeastSquares::new(call, &self.whole, inverse.filter(|_| !self.free.contains(&false)))
    }

    /// A change of the parameters as a share of each value of the model.
    pub fn relative(&self, change: &[f64]) -> Result<Vec<f64>> {
        let change = self.derivative.forward(change)?;
        Ok(change.iter().zip(&self.values).map(|(change, value)| change / value).collect())
    }
}
