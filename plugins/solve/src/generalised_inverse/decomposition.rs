//! The SVD of a problem's weighted rows.

use tomoflow_numerics::dense::{Matrix, Svd};
use tomoflow_numerics::problem::{Problem, State, Term};
use tomoflow_sdk::prelude::*;

const MOST_UNKNOWNS: usize = 3000;
const MOST_ENTRIES: usize = 10_000_000;

pub fn limit_param() -> Param {
    let help = "Singular values are dropped until no unknown has a larger standard deviation, in \
                its own unit. If unset, a tenth of the range between its bounds.";
    Param::number("max_error", help).positive().optional()
}

/// A problem, with each unknown's size and greatest standard deviation.
pub struct Scaled<'a> {
    pub problem: &'a Problem,
    /// The weight on the regularisers.
    pub weight: f64,
    /// The range between the bounds, so 0 if frozen; with no such range, the start's size or 1.
    pub sizes: Vec<f64>,
    limits: Vec<f64>,
}

impl<'a> Scaled<'a> {
    pub fn read(call: &Call, problem: &'a Problem, state: &State, weight: f64) -> Result<Self> {
        let (model, unknowns) = (&problem.model, state.parameters.len());
        let rows = problem.data.values.len()
            + state.penalties.iter().map(|term| term.residuals.len()).sum::<usize>();
        ensure_input!(
            unknowns <= MOST_UNKNOWNS && rows * unknowns <= MOST_ENTRIES,
            "{rows} rows by {unknowns} unknowns are too many for an SVD (at most {MOST_UNKNOWNS} \
             unknowns and {MOST_ENTRIES} entries); use `solve.gauss-newton` with `solve.lsqr`"
        );
        let size = |at: usize| match model.upper[at] - model.lower[at] {
            range if range.is_finite() => range,
            _ => model.start[at].abs().max(1.0),
        };
        let sizes: Vec<f64> = (0..unknowns).map(size).collect();
        let limit: Option<f64> = call.get("max_error")?;
        let limits = sizes.iter().map(|size| limit.unwrap_or(0.1 * size)).collect();
        Ok(Self { problem, weight, sizes, limits })
    }

    /// Visits the data and then the penalties: the place of the regulariser if it is one, the row of
    /// its operator, the factor on that row, and the weighted residual to remove.
    fn each_row(&self, state: &State, mut visit: impl FnMut(Option<usize>, usize, f64, f64)) {
        let problem = self.problem;
        let weighted = |term: &Term, at: usize, strength: f64| {
            let weight = term.measure.weights[at];
            let root = (strength * weight).sqrt();
            (root, if weight > 0.0 { -root * term.slope(at) / weight } else { 0.0 })
        };
        for (at, &row) in problem.rows.iter().enumerate() {
            let (root, target) =
                weighted(&state.misfit, at, f64::from(state.predicted[row].is_finite()));
            visit(None, row, root / problem.data.errors[row], target);
        }
        for (place, (term, strength)) in
            state.penalties.iter().zip(problem.shares(self.weight)).enumerate()
        {
            for row in 0..term.residuals.len() {
                let (root, target) = weighted(term, row, strength);
                visit(Some(place), row, root, target);
            }
        }
    }

    /// Uᵀ b, for the residuals b of any state.
    pub fn shares(&self, inverse: &Inverse, state: &State) -> Vec<f64> {
        let mut targets = Vec::new();
        self.each_row(state, |_, _, _, target| targets.push(target));
        inverse.svd.left.transpose_times(&Matrix::from_column(&targets)).values().to_vec()
    }

    /// Decomposes the weighted rows of the data and penalties. Columns are scaled by `sizes`.
    pub fn decompose(&self, state: &State, sizes: Vec<f64>) -> Result<Inverse> {
        let jacobian = Matrix::from_operator(&state.jacobian)?;
        let penalties =
            self.problem.regularisers.iter().map(|one| Matrix::from_operator(&one.operator));
        let (penalties, mut rows) = (penalties.collect::<Result<Vec<_>>>()?, Vec::new());
        self.each_row(state, |place, row, factor, _| {
            let entries = place.map_or(&jacobian, |place| &penalties[place]).row(row);
            let weighted = |(entry, size)| if factor > 0.0 { factor * entry * size } else { 0.0 };
            rows.extend(entries.iter().zip(&sizes).map(weighted));
        });
        ensure_input!(!rows.is_empty(), "there are no data to fit");
        let width = sizes.len();
        let svd =
            Matrix::from_fn(rows.len() / width, width, |row, at| rows[row * width + at]).svd()?;
        let rank = svd.values.iter().take_while(|&&value| value > 1e-12 * svd.values[0]).count();
        let mut inverse = Inverse { svd, sizes, rank, allowed: rank };
        let mut variances = vec![0.0; width];
        let exceeds = |value: &usize| {
            (0..width).for_each(|at| variances[at] += inverse.entry(at, *value).powi(2));
            variances.iter().zip(&self.limits).any(|(variance, limit)| *variance > limit * limit)
        };
        inverse.allowed = (0..rank).find(exceeds).unwrap_or(rank).max(1).min(rank);
        Ok(inverse)
    }
}

pub struct Inverse {
    pub svd: Svd,
    pub sizes: Vec<f64>,
    pub rank: usize,
    /// How many singular values the limit on variance allows; at least one.
    pub allowed: usize,
}

impl Inverse {
    /// An element of V Λ⁻¹, in the unknown's unit.
    fn entry(&self, unknown: usize, value: usize) -> f64 {
        self.sizes[unknown] * self.svd.right[(unknown, value)] / self.svd.values[value]
    }

    /// V Λ⁻¹ Uᵀ b over so many singular values, each term filtered by λ² / (λ² + damping²).
    pub fn step(&self, shares: &[f64], freedom: usize, damping: f64) -> Vec<f64> {
        let share =
            |value: usize| shares[value] / (1.0 + (damping / self.svd.values[value]).powi(2));
        let step = |at| (0..freedom).map(|value| self.entry(at, value) * share(value)).sum();
        (0..self.sizes.len()).map(step).collect()
    }

    pub fn error(&self, unknown: usize, freedom: usize) -> f64 {
        (0..freedom).map(|value| self.entry(unknown, value).powi(2)).sum::<f64>().sqrt()
    }

    pub fn resolution(&self, row: usize, column: usize) -> f64 {
        let right = &self.svd.right;
        (0..self.allowed).map(|value| right[(row, value)] * right[(column, value)]).sum()
    }
}
