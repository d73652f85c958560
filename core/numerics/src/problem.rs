//! An inversion whose terms are all norms of residuals, and its linearisation at one model.

use crate::correlation;
use crate::vector::dot;
use tomoflow_sdk::declare::{DERIVATIVE, RESIDUALS};
use tomoflow_sdk::driver::{self, Fit};
use tomoflow_sdk::inverse::{Measure, Norm, Observations, Parameterisation, Regulariser};
use tomoflow_sdk::objective::LeastSquares;
use tomoflow_sdk::{anyhow::ensure, prelude::*};

/// What a node that reads a [`Problem`] needs of its model and objective.
pub const NEEDS: &[&str] = &[DERIVATIVE, RESIDUALS];

pub fn with_ports(node: Node) -> Node {
    driver::Problem::with_ports(node, NEEDS)
}

pub struct Problem {
    /// The same problem, as the driver knows it.
    pub whole: driver::Problem,
    /// Those of all the terms in turn, under the first one's unit.
    pub data: Observations,
    pub model: Parameterisation,
    /// The regularisers, and then the priors.
    pub regularisers: Vec<Regulariser>,
    /// The data to fit, in an order that does not depend on the order given. Nor then does any sum.
    pub rows: Vec<usize>,
    /// How many of the regularisers the weight applies to. Any later one is a stated prior.
    pub weighed: usize,
    /// The correlation of each fitted datum's error with the next one's.
    pub data_correlation: f64,
    predict: MapHandle,
    sets: Vec<DataSet>,
}

/// One term's run of the problem's rows.
struct DataSet {
    weight: f64,
    fit: LeastSquares,
    /// For each of its rows, the place at which its norm is given that residual.
    places: Vec<usize>,
}

/// One sum in the objective: the misfit, or a penalty.
pub struct Term {
    pub residuals: Array,
    pub measure: Measure,
}

impl Term {
    fn new(residuals: Array, norm: &Norm) -> Result<Self> {
        Ok(Self { measure: norm.measure(&residuals)?, residuals })
    }

    /// Half the derivative with respect to a residual.
    pub fn slope(&self, row: usize) -> f64 {
        self.measure.slope(&self.residuals, row)
    }

    /// The change, on the way to other residuals, in the quadratic that stands for the norm here.
    /// It bounds a robust norm from above, and keeps that norm's scale still during a line search.
    fn change_to(&self, other: &Self) -> f64 {
        let change = |row: usize| {
            let step = other.residuals[row] - self.residuals[row];
            step * (2.0 * self.slope(row) + self.measure.weights[row] * step)
        };
        (0..self.residuals.len()).map(change).sum()
    }
}

/// The problem at one model.
pub struct State {
    pub parameters: Vec<f64>,
    pub predicted: Vec<f64>,
    /// With its rows mixed as the residuals are, if the errors are correlated.
    pub jacobian: Operator,
    raw_jacobian: Operator,
    /// Of (predicted − observed) / error, for each of the problem's rows; 0 where there is no prediction.
    pub misfit: Term,
    pub penalties: Vec<Term>,
}

impl Problem {
    /// Reads the ports, and linearises at the start.
    pub fn read(call: &Call) -> Result<(Self, State)> {
        Self::new(driver::Problem::read(call)?)
    }

    /// The problem, and its state at the start.
    pub fn new(whole: driver::Problem) -> Result<(Self, State)> {
        let mut sets = Vec::new();
        for (term, fit) in &whole.terms {
            let fit = fit.clone().ok_or_else(|| {
                bad_input!("this node needs residuals, but a term of the objective has none; `solve.lbfgs` and `solve.gauss-newton` take any objective")
            })?;
            sets.push(DataSet { weight: term.weight, fit, places: Vec::new() });
        }
        let (model, (data, predict)) = (whole.model.clone(), joined(&sets)?);
        whole.count_evaluation();
        let (predicted, jacobian) = predict.linearise(&model.start)?;
        ensure_input!(
            data.used_rows().any(|row| predicted[row].is_finite()),
            "the forward operator predicts none of the data to fit"
        );
        // Equal data are told apart by where they are sensitive.
        let unknowns: Vec<f64> = (0..model.start.len()).map(|at| at as f64).collect();
        let (centre, mut rows, mut first) = (jacobian.forward(&unknowns)?, Vec::new(), 0);
        for set in &mut sets {
            let mut own: Vec<_> =
                set.fit.data.used_rows().map(|row| first + row).zip(0..).collect();
            own.sort_by(|&(left, _), &(right, _)| {
                let by_value = data.values[left].total_cmp(&data.values[right]);
                by_value.then(centre[left].total_cmp(&centre[right]))
            });
            rows.extend(own.iter().map(|(row, _)| row));
            set.places = match set.fit.misfit.takes_any_order()? {
                true => (0..own.len()).collect(),
                false => own.iter().map(|(_, place)| *place).collect(),
            };
            first += set.fit.data.values.len();
        }
        let problem = Self {
            regularisers: whole.penalties().map(|(penalty, _)| penalty.clone()).collect(),
            weighed: whole.regularisers.len(),
            data_correlation: 0.0,
            whole,
            data,
            model,
            rows,
            predict,
            sets,
        };
        let start = problem.state(problem.model.start.to_vec(), predicted, jacobian)?;
        Ok((problem, start))
    }

    /// Adds a penalty that the weight does not multiply.
    pub fn add_prior(&mut self, prior: Regulariser) {
        self.whole.priors.push(prior.clone());
        self.regularisers.push(prior);
    }

    pub fn linearise(&self, parameters: Vec<f64>) -> Result<State> {
        self.whole.count_evaluation();
        let (predicted, jacobian) = self.predict.linearise(&parameters)?;
        self.state(parameters, predicted, jacobian)
    }

    /// The state at the same model, after a change to the problem.
    pub fn restated(&self, state: State) -> Result<State> {
        self.state(state.parameters, state.predicted, state.raw_jacobian)
    }

    /// Mixes residuals so that their errors keep their size and become independent.
    fn decorrelation(&self, predicted: &[f64]) -> SparseMatrix {
        let rows = self.data.used_rows().filter(|&row| predicted[row].is_finite());
        let alike =
            |(from, to): (usize, usize)| (from, to, self.data_correlation.powi((to - from) as i32));
        let count = predicted.len();
        let mut errors = vec![1.0; count];
        rows.clone().for_each(|row| errors[row] = self.data.errors[row]);
        let per_error = SparseMatrix::diagonal(errors.iter().map(|error| error.recip()).collect());
        let whitening = correlation::whitening(count, rows.clone().zip(rows.skip(1)).map(alike));
        SparseMatrix::diagonal(errors).times(&whitening).times(&per_error)
    }

    fn state(
        &self,
        parameters: Vec<f64>,
        predicted: Vec<f64>,
        raw_jacobian: Operator,
    ) -> Result<State> {
        let (mut misses, mut jacobian) = (vec![0.0; predicted.len()], raw_jacobian.clone());
        for &row in self.rows.iter().filter(|&&row| predicted[row].is_finite()) {
            misses[row] = predicted[row] - self.data.values[row];
        }
        if self.data_correlation > 0.0 {
            let mixing = Operator::from(self.decorrelation(&predicted));
            (misses, jacobian) = (mixing.forward(&misses)?, mixing.after(&jacobian)?);
        }
        let residual = |&row: &usize| misses[row] / self.data.errors[row];
        let misfit = self.misfit(self.rows.iter().map(residual).collect())?;
        let penalty = |regulariser: &Regulariser| {
            let residuals = regulariser.residuals(&parameters)?;
            ensure!(
                dot(&residuals, &residuals).is_finite(),
                "a regulariser gave a number that is not finite"
            );
            Term::new(residuals, &regulariser.norm_or_default())
        };
        let penalties = self.regularisers.iter().map(penalty).collect::<Result<_>>()?;
        Ok(State { parameters, predicted, jacobian, raw_jacobian, misfit, penalties })
    }

    /// Each data set's norm times its weight, as one.
    fn misfit(&self, residuals: Array) -> Result<Term> {
        let (mut value, mut weights, mut slopes) = (0.0, Vec::new(), Vec::new());
        for DataSet { weight, fit, places } in &self.sets {
            let mut own = vec![0.0; places.len()];
            places.iter().zip(&residuals[weights.len()..]).for_each(|(&at, one)| own[at] = *one);
            let term = Term::new(own.into(), &fit.misfit)?;
            value += weight * term.measure.value;
            weights.extend(places.iter().map(|&at| weight * term.measure.weights[at]));
            slopes.extend(places.iter().map(|&at| weight * term.slope(at)));
        }
        let measure = Measure { value, weights: weights.into(), slopes: Some(slopes.into()) };
        Ok(Term { residuals, measure })
    }

    /// The objective at a state, in its parts.
    pub fn fit(&self, state: &State) -> Fit {
        let (misfit, penalties) =
            (state.misfit.measure.value, self.strengths().zip(&state.penalties));
        let values: Vec<f64> =
            penalties.map(|(strength, term)| strength * term.measure.value).collect();
        Fit {
            misfit,
            penalty: values[..self.weighed].iter().sum(),
            prior: values[self.weighed..].iter().sum(),
            count: self.sets.iter().map(|set| set.weight * set.places.len() as f64).sum(),
            lost: self.rows.iter().filter(|&&row| !state.predicted[row].is_finite()).count(),
            rms: self.sets[0].fit.data.rms_and_chi2(&state.predicted).0,
            chi2: self.data.rms_and_chi2(&state.predicted).1,
        }
    }

    fn strengths(&self) -> impl Iterator<Item = f64> + '_ {
        self.regularisers.iter().map(|regulariser| regulariser.strength.unwrap_or(1.0))
    }

    /// The whole factor on each penalty.
    pub fn shares(&self, weight: f64) -> impl Iterator<Item = f64> + '_ {
        let share =
            move |(at, strength)| if at < self.weighed { weight * strength } else { strength };
        self.strengths().enumerate().map(share)
    }

    pub fn objective(&self, state: &State, weight: f64) -> f64 {
        let terms = self.shares(weight).zip(&state.penalties);
        state.misfit.measure.value
            + terms.map(|(share, term)| share * term.measure.value).sum::<f64>()
    }

    /// The change in the objective from one state to another, as the first one weighs the residuals.
    /// A datum that loses its prediction keeps its residual, so that losing it gains nothing.
    pub fn change(&self, from: &State, to: &State, weight: f64) -> f64 {
        let penalties = self.shares(weight).zip(from.penalties.iter().zip(&to.penalties));
        let lost = self.rows.iter().enumerate().filter(|(_, row)| !to.predicted[**row].is_finite());
        from.misfit.change_to(&to.misfit)
            + lost.map(|(at, _)| from.misfit.slope(at) * from.misfit.residuals[at]).sum::<f64>()
            + penalties.map(|(share, (from, to))| share * from.change_to(to)).sum::<f64>()
    }
}

/// The data of all the sets in turn, and the map that predicts them.
fn joined(sets: &[DataSet]) -> Result<(Observations, MapHandle)> {
    let first = &sets[0].fit;
    if sets.len() == 1 {
        return Ok((first.data.clone(), first.forward.clone()));
    }
    let all = || sets.iter().map(|set| &set.fit.data);
    let data = Observations {
        values: all().flat_map(|data| data.values.iter().copied()).collect(),
        errors: all().flat_map(|data| data.errors.iter().copied()).collect(),
        used: all().flat_map(|data| data.used.iter().copied()).collect(),
        ..first.data.clone()
    };
    let (mut rows, mut blocks) = (0, Vec::new());
    for set in sets {
        blocks.push((rows, 0, set.fit.forward.clone()));
        rows += set.fit.forward.outputs();
    }
    Ok((data, MapHandle::from_blocks((rows, first.forward.inputs()), blocks)?))
}
