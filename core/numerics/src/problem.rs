//! The parts of an inversion, joined, and their state at one model.

use crate::correlation;
use crate::vector::dot;
use std::sync::atomic::{AtomicUsize, Ordering};
use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::inverse::{Measure, Norm, Observations, Parameterisation, Regulariser};
use tomoflow_sdk::{anyhow::ensure, prelude::*};

pub fn with_ports(node: Node) -> Node {
    node.input(Input::of::<Observations>("data", "What to fit."))
        .input(
            Input::of::<Parameterisation>("model", "The unknowns, their start and their bounds.")
                .needs(DERIVATIVE),
        )
        .input(Input::of::<MapHandle>("forward", "From the model to the data.").needs(DERIVATIVE))
        .input(
            Input::of::<Regulariser>("regularisers", "Penalties, which are added up.")
                .list()
                .optional(),
        )
        .input(
            Input::of::<Regulariser>(
                "priors",
                "Penalties of a known size, which the weight does not multiply.",
            )
            .list()
            .optional(),
        )
        .input(
            Input::of::<Norm>("misfit", "How to measure residuals; least squares if absent.")
                .optional(),
        )
}

pub struct Problem {
    pub data: Observations,
    pub model: Parameterisation,
    pub regularisers: Vec<Regulariser>,
    /// The data to fit, in an order that does not depend on the order given. Nor then does any sum.
    pub rows: Vec<usize>,
    /// How many of the regularisers the weight applies to. Any later one is a stated prior.
    pub weighed: usize,
    /// The correlation of each fitted datum's error with the next one's.
    pub data_correlation: f64,
    predict: MapHandle,
    misfit: Norm,
    evaluations: AtomicUsize,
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
        self.measure
            .slopes
            .as_ref()
            .map_or_else(|| self.measure.weights[row] * self.residuals[row], |slopes| slopes[row])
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
        let (data, model): (Observations, Parameterisation) =
            (call.get("data")?, call.get("model")?);
        let (forward, mut regularisers): (MapHandle, Vec<Regulariser>) =
            (call.get("forward")?, call.get("regularisers")?);
        let weighed = regularisers.len();
        regularisers.extend(call.get::<Vec<Regulariser>>("priors")?);
        let (predicts, unknowns) = (forward.outputs(), model.start.len());
        ensure_input!(
            predicts == data.values.len(),
            "the forward operator predicts {predicts} data, but there are {}; build both on one survey",
            data.values.len()
        );
        for (index, Regulariser { operator, reference, inverse, .. }) in
            regularisers.iter().enumerate()
        {
            let fits = operator.columns() == unknowns
                && reference.as_ref().is_none_or(|reference| reference.len() == unknowns);
            ensure_input!(
                fits,
                "regulariser {} was not built for this model's {unknowns} unknowns",
                index + 1
            );
            let square = |one: &Operator| one.rows() == unknowns && one.columns() == unknowns;
            ensure_input!(
                inverse.as_ref().is_none_or(|inverse| square(inverse) && square(operator)),
                "regulariser {} offers an inverse, so both that and its operator must be {unknowns} by {unknowns}",
                index + 1
            );
        }
        let predict = forward.after(&model.map)?;
        let (predicted, jacobian) = predict.linearise(&model.start)?;
        let mut rows: Vec<usize> = data.used_rows().collect();
        ensure_input!(
            rows.iter().any(|&row| predicted[row].is_finite()),
            "the forward operator predicts none of the data to fit"
        );
        // Equal data are told apart by where they are sensitive.
        let place = jacobian.forward(&(0..unknowns).map(|at| at as f64).collect::<Vec<_>>())?;
        rows.sort_by(|&left, &right| {
            data.values[left]
                .total_cmp(&data.values[right])
                .then(place[left].total_cmp(&place[right]))
        });
        let misfit = call.get::<Option<Norm>>("misfit")?.unwrap_or_else(Norm::least_squares);
        let problem = Self {
            weighed,
            data_correlation: 0.0,
            data,
            model,
            regularisers,
            rows,
            predict,
            misfit,
            evaluations: 1.into(),
        };
        let start = problem.state(problem.model.start.to_vec(), predicted, jacobian)?;
        Ok((problem, start))
    }

    /// How often the forward operator has run.
    pub fn evaluations(&self) -> usize {
        self.evaluations.load(Ordering::Relaxed)
    }

    pub fn set_evaluations(&self, count: usize) {
        self.evaluations.store(count, Ordering::Relaxed);
    }

    pub fn linearise(&self, parameters: Vec<f64>) -> Result<State> {
        self.evaluations.fetch_add(1, Ordering::Relaxed);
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
        let misfit = Term::new(self.rows.iter().map(residual).collect(), &self.misfit)?;
        let penalty = |regulariser: &Regulariser| {
            let reference = regulariser.reference.as_ref();
            let change: Vec<f64> = parameters
                .iter()
                .enumerate()
                .map(|(at, value)| value - reference.map_or(0.0, |reference| reference[at]))
                .collect();
            let residuals = regulariser.operator.forward(&change)?;
            ensure!(
                dot(&residuals, &residuals).is_finite(),
                "a regulariser gave a number that is not finite"
            );
            Term::new(
                residuals.into(),
                &regulariser.norm.clone().unwrap_or_else(Norm::least_squares),
            )
        };
        let penalties = self.regularisers.iter().map(penalty).collect::<Result<_>>()?;
        Ok(State { parameters, predicted, jacobian, raw_jacobian, misfit, penalties })
    }

    pub fn strengths(&self) -> impl Iterator<Item = f64> + '_ {
        self.regularisers.iter().map(|regulariser| regulariser.strength.unwrap_or(1.0))
    }

    /// The whole factor on each penalty.
    pub fn shares(&self, weight: f64) -> impl Iterator<Item = f64> + '_ {
        let share =
            move |(at, strength)| if at < self.weighed { weight * strength } else { strength };
        self.strengths().enumerate().map(share)
    }

    /// What the weight multiplies.
    pub fn penalty(&self, state: &State) -> f64 {
        let terms = self.strengths().zip(&state.penalties).take(self.weighed);
        terms.map(|(strength, term)| strength * term.measure.value).sum()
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
