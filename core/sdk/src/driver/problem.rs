//! What every optimiser minimises over the parameters p, read from its ports:
//!
//! ```text
//! Σ weightₖ · objectiveₖ(model(p)) + weight · Σ regularisers(p) + Σ priors(p)
//! ```

use crate::inverse::{Measure, Norm, Observations, Parameterisation, Regulariser};
use crate::objective::{LeastSquares, ObjectiveHandle, Term};
use crate::vector::add_scaled;
use crate::{Array, Call, Input, MapHandle, Node, Operator, bad_input, ensure_input, record};
use anyhow::Result;
use std::sync::atomic::{AtomicUsize, Ordering};

record! {
    /// The objective at one model, in its parts.
    #[derive(Copy, Default)]
    pub struct Fit {
        /// The terms that fit data.
        pub misfit: f64,
        /// The regularisers, without their weight.
        pub penalty: f64,
        /// The priors, and the terms that fit no data.
        pub prior: f64,
        /// The number of data, each counted by its term's weight.
        pub count: f64,
        /// How many of the data have no prediction.
        pub lost: usize,
        /// The RMS residual of the first term that fits data, in its own unit.
        pub rms: f64,
        /// The mean of (residual / error)² over all the data.
        pub chi2: f64,
    }
}

impl Fit {
    /// The whole objective, with this weight on the regularisers.
    pub fn objective(&self, weight: f64) -> f64 {
        self.misfit + weight * self.penalty + self.prior
    }
}

/// The objective and its gradient at one model. It holds nothing of the size of the data.
#[derive(Clone)]
pub struct Point {
    pub parameters: Vec<f64>,
    pub fit: Fit,
    /// The gradient of all that the weight does not multiply.
    pub unweighted_gradient: Vec<f64>,
    /// The gradient of the regularisers, without their weight.
    pub penalty_gradient: Vec<f64>,
    /// For each term that has no residuals, its own gradient, from which differences give curvature.
    pub(super) term_gradients: Vec<Option<Array>>,
    /// For each norm in turn, the norm with its scale here, if it takes one from the residuals.
    norms: Vec<Option<Norm>>,
}

impl Point {
    /// The gradient of the whole objective.
    pub fn gradient(&self, weight: f64) -> Vec<f64> {
        let mut sum = self.unweighted_gradient.clone();
        add_scaled(&mut sum, weight, &self.penalty_gradient);
        sum
    }
}

/// The parts of an inversion, checked against each other.
pub struct Problem {
    pub model: Parameterisation,
    /// As functions of the parameters, each with its residual form if it has one.
    pub terms: Vec<(Term, Option<LeastSquares>)>,
    pub regularisers: Vec<Regulariser>,
    /// Penalties that the weight does not multiply.
    pub priors: Vec<Regulariser>,
    evaluations: AtomicUsize,
}

impl Problem {
    /// Adds the ports that state a problem. `needs` are the abilities that the node asks of the
    /// model and the objective, such as [`DERIVATIVE`](crate::declare::DERIVATIVE).
    pub fn with_ports(node: Node, needs: &[&str]) -> Node {
        let needing = |input: Input| needs.iter().fold(input, |input, need| input.needs(need));
        let map = |input: Input| {
            let derivative = needs.iter().filter(|need| **need == crate::declare::DERIVATIVE);
            derivative.fold(input, |input, need| input.needs(need))
        };
        let penalties = |name, help| Input::of::<Regulariser>(name, help).list().optional();
        let model = "The unknowns, their start and their bounds.";
        let objective =
            "What to minimise, in place of `data`, `forward` and `misfit` or beside them.";
        let misfit = "How to measure the residuals of `data`; least squares if absent.";
        node.input(Input::of::<Observations>("data", "What to fit.").unless("objective"))
            .input(map(Input::of::<Parameterisation>("model", model)))
            .input(
                map(Input::of::<MapHandle>("forward", "From the model to the data."))
                    .unless("objective"),
            )
            .input(needing(Input::of::<ObjectiveHandle>("objective", objective)).optional())
            .input(penalties("regularisers", "Penalties, which are added up."))
            .input(penalties(
                "priors",
                "Penalties of a known size, which the weight does not multiply.",
            ))
            .input(Input::of::<Norm>("misfit", misfit).optional())
    }

    /// Reads those ports.
    pub fn read(call: &Call) -> Result<Self> {
        let (model, misfit): (Parameterisation, Option<Norm>) =
            (call.get("model")?, call.get("misfit")?);
        let mut terms = Vec::new();
        match (call.get("data")?, call.get::<Option<MapHandle>>("forward")?) {
            (Some(data), Some(forward)) => {
                let fit = LeastSquares::new(data, forward.after(&model.map)?, misfit)?;
                terms.push(Term { weight: 1.0, objective: ObjectiveHandle::new(fit) });
            }
            (None, None) => {
                ensure_input!(
                    misfit.is_none(),
                    "`misfit` measures the residuals of `data`, which is not connected; give it to the objective's node"
                );
            }
            _ => return Err(bad_input!("connect both `data` and `forward`, or only `objective`")),
        }
        if let Some(objective) = call.get::<Option<ObjectiveHandle>>("objective")? {
            terms.extend(objective.after(&model.map)?.terms()?);
        }
        terms.retain(|term| term.weight > 0.0);
        ensure_input!(
            !terms.is_empty(),
            "there is nothing to minimise: connect `data` and `forward`, or an `objective` with a weight above 0"
        );
        let with_residuals = |term: Term| Ok((term.clone(), term.objective.least_squares()?));
        let problem = Self {
            model,
            terms: terms.into_iter().map(with_residuals).collect::<Result<_>>()?,
            regularisers: call.get("regularisers")?,
            priors: call.get("priors")?,
            evaluations: 0.into(),
        };
        problem.check_penalties().map(|()| problem)
    }

    fn check_penalties(&self) -> Result<()> {
        let unknowns = self.model.start.len();
        let square = |one: &Operator| one.rows() == unknowns && one.columns() == unknowns;
        for (number, (penalty, _)) in (1..).zip(self.penalties()) {
            let Regulariser { operator, reference, inverse, .. } = penalty;
            ensure_input!(
                operator.columns() == unknowns && reference.iter().all(|all| all.len() == unknowns),
                "regulariser {number} was not built for this model's {unknowns} unknowns"
            );
            ensure_input!(
                inverse.iter().all(|inverse| square(inverse) && square(operator)),
                "regulariser {number} offers an inverse, so both that and its operator must be {unknowns} by {unknowns}"
            );
        }
        Ok(())
    }

    /// The regularisers and then the priors, each with whether the weight multiplies it.
    pub fn penalties(&self) -> impl Iterator<Item = (&Regulariser, bool)> {
        let weighed = self.regularisers.iter().map(|one| (one, true));
        weighed.chain(self.priors.iter().map(|one| (one, false)))
    }

    /// The data of the first term, if it is a norm of residuals.
    pub fn data(&self) -> Option<&Observations> {
        self.terms[0].1.as_ref().map(|fit| &fit.data)
    }

    /// How often the objective has been evaluated.
    pub fn evaluations(&self) -> usize {
        self.evaluations.load(Ordering::Relaxed)
    }

    /// Counts an evaluation that was made by other means than this type's.
    pub fn count_evaluation(&self) {
        self.evaluations.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn set_evaluations(&self, count: usize) {
        self.evaluations.store(count, Ordering::Relaxed);
    }

    /// 1 for each parameter that can move against this gradient, and 0 for one that a bound holds.
    pub fn free(&self, parameters: &[f64], gradient: &[f64]) -> Vec<f64> {
        let Parameterisation { lower, upper, .. } = &self.model;
        let held = |at: usize| {
            (parameters[at] <= lower[at] && gradient[at] >= 0.0)
                || (parameters[at] >= upper[at] && gradient[at] <= 0.0)
        };
        (0..parameters.len()).map(|at| f64::from(!held(at))).collect()
    }

    /// `from + length · direction`, brought inside the bounds.
    pub fn moved(&self, from: &[f64], direction: &[f64], length: f64) -> Vec<f64> {
        let Parameterisation { lower, upper, .. } = &self.model;
        let moved = |at: usize| (from[at] + length * direction[at]).clamp(lower[at], upper[at]);
        (0..from.len()).map(moved).collect()
    }

    /// The objective. It needs no derivative.
    pub fn value(&self, parameters: &[f64]) -> Result<Fit> {
        Ok(self.evaluate(parameters.to_vec(), false, None)?.0.fit)
    }

    /// The objective and its gradient: one forward run and one adjoint for each term.
    pub fn gradient(&self, parameters: Vec<f64>) -> Result<Point> {
        Ok(self.evaluate(parameters, true, None)?.0)
    }

    /// The same, and the rise in the objective from an earlier point. For that, norms keep the
    /// scale that they had there, and a datum that has lost its prediction counts as an average one.
    pub fn gradient_from(&self, from: &Point, to: Vec<f64>, weight: f64) -> Result<(Point, f64)> {
        let (point, comparable) = self.evaluate(to, true, Some(from))?;
        let lost = point.fit.lost.saturating_sub(from.fit.lost) as f64;
        let charge = if lost > 0.0 { lost * from.fit.misfit / from.fit.count } else { 0.0 };
        Ok((point, comparable.objective(weight) + charge - from.fit.objective(weight)))
    }

    /// The point, and its objective on the scales of the point `from`.
    fn evaluate(&self, p: Vec<f64>, derive: bool, from: Option<&Point>) -> Result<(Point, Fit)> {
        self.count_evaluation();
        let (mut fit, mut comparable, mut norms) = (Fit::default(), Fit::default(), Vec::new());
        let mut gradients = [(); 2].map(|()| vec![0.0; if derive { p.len() } else { 0 }]);
        let mut measure = |norm: &Norm, residuals: &Array| -> Result<(Measure, f64)> {
            let measure = norm.measure(residuals)?;
            let earlier = match from.and_then(|from| from.norms[norms.len()].as_ref()) {
                Some(fixed) => fixed.measure(residuals)?.value,
                None => measure.value,
            };
            norms.push(if derive { norm.fixed_at(residuals)? } else { None });
            Ok((measure, earlier))
        };
        // For each term that fits data: their number, the RMS and χ².
        let (mut fitted, mut term_gradients) = (Vec::new(), vec![None; self.terms.len()]);
        for (at, (Term { weight, objective }, residual_form)) in self.terms.iter().enumerate() {
            let (value, earlier, data) = if let Some(term) = residual_form {
                let (predicted, jacobian) = match derive {
                    true => term.forward.linearise(&p).map(|(all, one)| (all, Some(one)))?,
                    false => (term.forward.evaluate(&p)?, None),
                };
                let residuals = term.residuals(&predicted);
                let (measure, earlier) = measure(&term.misfit, &residuals)?;
                if let Some(jacobian) = jacobian {
                    let source = term.adjoint_source(&predicted, &residuals, &measure);
                    add_scaled(&mut gradients[0], *weight, &jacobian.adjoint(&source)?);
                }
                fit.lost +=
                    term.data.used_rows().filter(|&row| !predicted[row].is_finite()).count();
                let (rms, chi2) = term.data.rms_and_chi2(&predicted);
                (measure.value, earlier, Some((residuals.len() as f64, rms, chi2)))
            } else {
                let found = if derive {
                    let (found, gradient) = objective.gradient(&p)?;
                    add_scaled(&mut gradients[0], *weight, &gradient);
                    term_gradients[at] = Some(gradient);
                    found
                } else {
                    objective.value(&p)?
                };
                let squares = found.squares.unwrap_or(f64::NAN);
                let count = found.count.filter(|&count| count > 0).map(|count| count as f64);
                let data =
                    count.map(|count| (count, (squares / count).sqrt(), found.value / count));
                (found.value, found.value, data)
            };
            for (fit, value) in [(&mut fit, value), (&mut comparable, earlier)] {
                *(if data.is_some() { &mut fit.misfit } else { &mut fit.prior }) += weight * value;
            }
            fit.count += data.map_or(0.0, |data| weight * data.0);
            fitted.extend(data);
        }
        let count: f64 = fitted.iter().map(|data| data.0).sum();
        let chi2 = fitted.iter().map(|data| data.0 / count * data.2).reduce(|a, b| a + b);
        (fit.rms, fit.chi2) =
            fitted.first().map(|data| data.1).zip(chi2).unwrap_or((f64::NAN, f64::NAN));
        for (penalty, weighed) in self.penalties() {
            let (residuals, strength) = (penalty.residuals(&p)?, penalty.strength.unwrap_or(1.0));
            let (measure, earlier) = measure(&penalty.norm_or_default(), &residuals)?;
            for (fit, value) in [(&mut fit, measure.value), (&mut comparable, earlier)] {
                *(if weighed { &mut fit.penalty } else { &mut fit.prior }) += strength * value;
            }
            if derive {
                let slope = |row: usize| 2.0 * strength * measure.slope(&residuals, row);
                let slopes: Vec<f64> = (0..residuals.len()).map(slope).collect();
                penalty.operator.add_adjoint(&slopes, &mut gradients[usize::from(weighed)])?;
            }
        }
        let [unweighted_gradient, penalty_gradient] = gradients;
        let point = Point {
            parameters: p,
            fit,
            unweighted_gradient,
            penalty_gradient,
            term_gradients,
            norms,
        };
        Ok((point, comparable))
    }
}
