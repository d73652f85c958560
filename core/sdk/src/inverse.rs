//! The parts of an inversion. An optimiser is handed one of each, from any plugins, and minimises
//!
//! ```text
//! misfit((forward(model(p)) − data) / errors) + weight · Σ strength · norm(L (p − reference))
//! ```

use crate::vector::difference;
use crate::{Array, Handle, MapHandle, Operator, Table, Value, handle_type, record};
use anyhow::{Result, ensure};
use std::ops::Range;

record! {
    /// The data to fit, in the order in which the forward operator predicts them.
    pub struct Observations as "observations" checked by Observations::check {
        pub values: Array,
        /// Standard deviations; positive wherever `used` is 1.
        pub errors: Array,
        /// 1 for a datum to fit, 0 for one that is only predicted.
        pub used: Array<u8>,
        pub unit: String,
        /// Where the errors come from, in words.
        pub error_model: String,
        /// True if nobody stated the errors, so that their size says nothing.
        pub errors_are_assumed: Option<bool>,
    }
}

impl Observations {
    fn check(&self) -> Result<()> {
        let count = self.values.len();
        ensure!(
            self.errors.len() == count && self.used.len() == count,
            "the observations' values, errors and flags differ in length"
        );
        let sound = |row: usize| self.values[row].is_finite() && self.errors[row] > 0.0;
        ensure!(self.used_rows().all(sound), "a used datum has no value or no positive error");
        Ok(())
    }

    /// The rows to fit.
    pub fn used_rows(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.used.len()).filter(|&row| self.used[row] != 0)
    }

    /// The RMS residual and the mean of (residual / error)² over the used data that are predicted.
    pub fn rms_and_chi2(&self, predicted: &[f64]) -> (f64, f64) {
        let (mut count, mut squares, mut chi2) = (0.0, 0.0, 0.0);
        for row in self.used_rows().filter(|&row| predicted[row].is_finite()) {
            let residual = predicted[row] - self.values[row];
            count += 1.0;
            squares += residual * residual;
            chi2 += (residual / self.errors[row]).powi(2);
        }
        ((squares / count).sqrt(), chi2 / count)
    }
}

record! {
    /// A named run of parameters that lie on a lattice, last axis fastest.
    pub struct Block {
        pub name: String,
        pub unit: String,
        /// The position of the block's first parameter.
        pub offset: usize,
        /// The coordinates along each axis, slowest first. The last axis of a section is depth.
        pub axes: Vec<Array>,
        /// A zone for each parameter. Regularisers do not smooth from one zone into another.
        pub zones: Option<Array<u32>>,
        /// How many times farther features reach along the other axes than along the last.
        pub anisotropy: Option<f64>,
        /// For each parameter, a factor on the penalties there; 1 if absent.
        pub stiffness: Option<Array>,
    }
}

impl Block {
    /// The block's place among the parameters.
    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.axes.iter().map(|axis| axis.len()).product::<usize>()
    }

    /// How far apart neighbours along an axis are in the parameter vector.
    pub fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(|axis| axis.len()).product()
    }

    /// Where along an axis a parameter lies.
    pub fn position(&self, parameter: usize, axis: usize) -> usize {
        (parameter - self.offset) / self.stride(axis) % self.axes[axis].len()
    }

    /// The next parameter along an axis, in the same zone, and the distance to it.
    pub fn next(&self, parameter: usize, axis: usize) -> Option<(usize, f64)> {
        let (position, coordinates) = (self.position(parameter, axis), &self.axes[axis]);
        let distance = coordinates.get(position + 1)? - coordinates[position];
        let next = parameter + self.stride(axis);
        let zone =
            |parameter: usize| self.zones.as_ref().map(|zones| zones[parameter - self.offset]);
        (zone(parameter) == zone(next)).then_some((next, distance))
    }
}

record! {
    /// The unknowns of an inversion, and the map from them to the forward operator's model.
    pub struct Parameterisation as "parameterisation" checked by Parameterisation::check {
        pub map: MapHandle,
        pub start: Array,
        /// Bounds, which may be infinite. Equal bounds freeze a parameter.
        pub lower: Array,
        pub upper: Array,
        pub blocks: Vec<Block>,
    }
}

impl Parameterisation {
    /// The blocks, and the runs of parameters between them.
    pub fn groups(&self) -> Vec<Range<usize>> {
        let edges = self.blocks.iter().flat_map(|block| [block.range().start, block.range().end]);
        let edges: std::collections::BTreeSet<usize> = edges.chain([0, self.start.len()]).collect();
        edges.iter().zip(edges.iter().skip(1)).map(|(&from, &to)| from..to).collect()
    }

    fn check(&self) -> Result<()> {
        let count = self.map.inputs();
        ensure!(
            [&self.start, &self.lower, &self.upper].iter().all(|array| array.len() == count),
            "the start and the bounds must each have the map's {count} parameters"
        );
        let inside = |at: usize| (self.lower[at]..=self.upper[at]).contains(&self.start[at]);
        ensure!((0..count).all(inside), "the start lies outside the bounds");
        for block in &self.blocks {
            let range = block.range();
            let zoned = block.zones.as_ref().is_none_or(|zones| zones.len() == range.len());
            let weighed = block.stiffness.as_ref().is_none_or(|all| all.len() == range.len());
            ensure!(
                range.end <= count && zoned && weighed,
                "block `{}` has the wrong size",
                block.name
            );
        }
        Ok(())
    }
}

record! {
    /// A norm of residuals r, and the quadratic that stands for it near them:
    /// `value + Σ (2 slope δr + weight δr²)`. For least squares, weights are 1 and slopes are r.
    pub struct Measure {
        pub value: f64,
        pub weights: Array,
        /// Half the gradient. If absent it is `weight · r`, as in reweighted least squares.
        pub slopes: Option<Array>,
    }
}

impl Measure {
    /// Half the derivative with respect to one of the residuals that were measured.
    pub fn slope(&self, residuals: &[f64], row: usize) -> f64 {
        self.slopes
            .as_ref()
            .map_or_else(|| self.weights[row] * residuals[row], |slopes| slopes[row])
    }
}

/// Measures residuals, for a misfit or a regulariser. Its method is `"measure"`.
#[derive(Clone, Debug)]
pub struct Norm(Handle);

handle_type!(Norm as "norm");

impl Norm {
    /// A norm of the whole vector of residuals.
    pub fn new(measure: impl Fn(&[f64]) -> Measure + Send + Sync + 'static) -> Self {
        Self(Handle::with_method("measure", move |residuals| {
            Ok(measure(&residuals.to::<Array>()?).into())
        }))
    }

    /// The sum of ρ(r), from a function that gives ρ(r) and the weight ρ′(r) / 2r.
    pub fn elementwise(term: impl Fn(f64) -> (f64, f64) + Send + Sync + 'static) -> Self {
        Self::new(move |residuals| {
            let (values, weights): (Vec<_>, Vec<_>) = residuals.iter().map(|&r| term(r)).unzip();
            Measure { value: values.iter().sum(), weights: weights.into(), slopes: None }
        })
        .in_any_order()
    }

    /// The same norm, which says by its method `"any-order"` that it treats all residuals alike.
    /// Any other misfit is given those of the data to fit in the data's own order.
    pub fn in_any_order(self) -> Self {
        Self(self.0.and_method("any-order", |_| Ok(true.into())))
    }

    /// True if the order of the residuals does not matter to the norm.
    pub fn takes_any_order(&self) -> Result<bool> {
        Ok(self.0.call("any-order", &Value::Null)? == Some(Value::Bool(true)))
    }

    /// A norm that takes its scale from the residuals. `fixed` gives, for some residuals, the norm
    /// with their scale; it is also offered as the method `"fixed"`.
    pub fn self_scaling(fixed: impl Fn(&[f64]) -> Self + Send + Sync + Clone + 'static) -> Self {
        let own = fixed.clone();
        let measure = Handle::with_method("measure", move |residuals| {
            own(&residuals.to::<Array>()?).0.require("measure", residuals.clone())
        });
        Self(measure.and_method("fixed", move |all| Ok(fixed(&all.to::<Array>()?).into())))
    }

    /// If the norm takes its scale from the residuals, the norm with the scale of these. A line
    /// search compares models by it, as values on different scales cannot be compared.
    pub fn fixed_at(&self, residuals: &Array) -> Result<Option<Self>> {
        self.0.call("fixed", &residuals.clone().into())?.map(|norm| norm.to()).transpose()
    }

    /// The same norm, which offers by its method `"for-data"` one that knows the data to fit.
    pub fn adapting(
        self,
        adapt: impl Fn(&Observations) -> Result<Self> + Send + Sync + 'static,
    ) -> Self {
        Self(self.0.and_method("for-data", move |data| Ok(adapt(&data.to()?)?.into())))
    }

    /// The norm for the residuals of these data.
    pub fn for_data(self, data: &Observations) -> Result<Self> {
        self.0.call("for-data", &data.clone().into())?.map_or(Ok(self), |norm| norm.to())
    }

    /// Σ r².
    pub fn least_squares() -> Self {
        Self::elementwise(|residual| (residual * residual, 1.0))
    }

    /// Measures residuals.
    pub fn measure(&self, residuals: &Array) -> Result<Measure> {
        let measure: Measure = self.0.require("measure", residuals.clone())?.to()?;
        let fits = |array: &Array| array.len() == residuals.len();
        ensure!(
            fits(&measure.weights) && measure.slopes.as_ref().is_none_or(fits),
            "a norm must give one weight for each residual"
        );
        Ok(measure)
    }
}

record! {
    /// The penalty `strength · norm(operator (p − reference))` on the parameters p.
    pub struct Regulariser as "regulariser" {
        pub operator: Operator,
        /// Zero if absent.
        pub reference: Option<Array>,
        /// Least squares if absent.
        pub norm: Option<Norm>,
        /// Its share beside other regularisers; 1 if absent.
        pub strength: Option<f64>,
        /// The inverse of a square `operator`. An optimiser may solve for `operator (p − reference)`
        /// through it, which takes far fewer linear iterations.
        pub inverse: Option<Operator>,
    }
}

impl Regulariser {
    /// The penalty `|operator (p − reference)|²`.
    pub fn new(operator: impl Into<Operator>, reference: Option<Array>) -> Self {
        Self { operator: operator.into(), reference, norm: None, strength: None, inverse: None }
    }

    /// `operator (p − reference)`.
    pub fn residuals(&self, parameters: &[f64]) -> Result<Array> {
        let residuals = match &self.reference {
            Some(reference) => self.operator.forward(&difference(parameters, reference))?,
            None => self.operator.forward(parameters)?,
        };
        Ok(residuals.into())
    }

    /// Its norm, or least squares.
    pub fn norm_or_default(&self) -> Norm {
        self.norm.clone().unwrap_or_else(Norm::least_squares)
    }
}

record! {
    /// Find the x that minimises `|operator x − target|`.
    pub struct LinearProblem {
        pub operator: Operator,
        pub target: Array,
        /// The fall in `|operatorᵀ residual|` that the caller needs. If absent, solve in full.
        pub tolerance: Option<f64>,
    }
}

record! {
    /// A linear solver's answer.
    pub struct LinearSolution {
        pub x: Array,
        pub iterations: usize,
    }
}

/// Solves one linearised problem. Its method is `"solve"`.
#[derive(Clone, Debug)]
pub struct Solver(Handle);

handle_type!(Solver as "solver");

impl Solver {
    /// A solver from its function.
    pub fn new(
        solve: impl Fn(&LinearProblem) -> Result<LinearSolution> + Send + Sync + 'static,
    ) -> Self {
        Self(Handle::with_method("solve", move |problem| Ok(solve(&problem.to()?)?.into())))
    }

    /// Solves a problem.
    pub fn solve(&self, problem: LinearProblem) -> Result<LinearSolution> {
        let columns = problem.operator.columns();
        let solution: LinearSolution = self.0.require("solve", problem)?.to()?;
        ensure!(
            solution.x.len() == columns && solution.x.iter().all(|x| x.is_finite()),
            "the linear solver did not give {columns} finite numbers"
        );
        Ok(solution)
    }
}

record! {
    /// The fit reached with one regularisation weight.
    pub struct Trial {
        pub weight: f64,
        /// The mean of (residual / error)², less what a robust misfit discounts.
        pub chi2: f64,
        /// The regularisers' value, without the weight.
        pub penalty: f64,
        /// The share of the data's degrees of freedom that the model takes up, from 0 to 1.
        pub freedom: f64,
    }
}

record! {
    /// What a weight rule makes of the trials so far.
    pub struct Verdict {
        pub weight: f64,
        /// True if the weight is the final one, false if it is the next to try.
        pub settled: bool,
        /// What the rule judges by, for each trial, and its name.
        pub scores: Option<Array>,
        pub score_name: Option<String>,
    }
}

/// Chooses the regularisation weight. Unless the rule names the first, the optimiser starts from
/// a weight that is safely too large. It asks after each trial. Its method is `"choose"`.
#[derive(Clone, Debug)]
pub struct WeightRule(Handle);

handle_type!(WeightRule as "weight-rule");

impl WeightRule {
    /// A rule from its function, which is given at least one trial, in the order tried.
    pub fn new(choose: impl Fn(&[Trial]) -> Verdict + Send + Sync + 'static) -> Self {
        Self(Handle::with_method("choose", move |trials| {
            let trials: Vec<Trial> = trials.to()?;
            ensure!(!trials.is_empty(), "a weight rule needs a trial");
            Ok(choose(&trials).into())
        }))
    }

    /// The same rule, which names the first weight by its method `"first"`. If that weight is
    /// `settled`, the rule is not asked again.
    pub fn with_first(self, weight: f64, settled: bool) -> Self {
        let first = Verdict { weight, settled, scores: None, score_name: None };
        Self(self.0.and_method("first", move |_| Ok(first.clone().into())))
    }

    /// The rule that keeps to one weight from the first step.
    pub fn fixed(weight: f64) -> Self {
        Self::new(move |_| Verdict { weight, settled: true, scores: None, score_name: None })
            .with_first(weight, true)
    }

    /// The first weight, if the rule names one.
    pub fn first(&self) -> Result<Option<Verdict>> {
        self.0.call("first", &Value::Null)?.as_ref().map(Self::verdict).transpose()
    }

    /// Asks the rule.
    pub fn choose(&self, trials: &[Trial]) -> Result<Verdict> {
        Self::verdict(&self.0.require("choose", Value::from(trials.to_vec()))?)
    }

    fn verdict(reply: &Value) -> Result<Verdict> {
        let verdict: Verdict = reply.to()?;
        let weight = verdict.weight;
        ensure!(weight.is_finite() && weight >= 0.0, "the weight rule gave {weight}");
        Ok(verdict)
    }
}

record! {
    /// An optimiser's answer.
    pub struct Solution as "solution" {
        pub parameters: Array,
        pub iterations: usize,
        /// `converged`, `iteration limit`, `no further descent`, or an optimiser's own words.
        pub stop_reason: String,
        /// The regularisation weight at the end.
        pub weight: Option<f64>,
        /// A row for the start and each iteration: `iteration`, `rms`, `chi2`, and any others.
        pub history: Option<Table>,
        /// A row for each weight tried: the fields of [`Trial`], and the rule's score by its name.
        pub trials: Option<Table>,
    }
}

impl Solution {
    /// An answer with no history.
    pub fn new(parameters: Vec<f64>, iterations: usize, stop_reason: &str) -> Self {
        let (parameters, stop_reason) = (parameters.into(), stop_reason.into());
        Self { parameters, iterations, stop_reason, weight: None, history: None, trials: None }
    }
}
