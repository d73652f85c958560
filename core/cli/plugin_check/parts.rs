//! Finds the handles among a node's outputs, and tests each as its kind demands.

use super::report::Report;
use anyhow::{Context, Result, ensure};
use tomoflow_sdk::declare::{DERIVATIVE, Output};
use tomoflow_sdk::inverse::*;
use tomoflow_sdk::testing::{derivative_error, dot_test, noise};
use tomoflow_sdk::{Array, Handle, MapHandle, Operator, PortType, SparseRows, Value};

/// Loose enough for an operator that works in single precision.
const DOT_TOLERANCE: f64 = 1e-5;
const TOLERANCE: f64 = 1e-4;
/// Rays give the derivative of the true times, and so only nearly that of times on a grid.
const FORWARD_TOLERANCE: f64 = 0.05;
/// Relative steps of a finite difference. The best counts: large ones curve, small ones round.
const STEPS: [f64; 3] = [1e-2, 1e-4, 1e-6];
/// The most residuals of a norm that are moved.
const MOST_ROWS: usize = 50;

pub enum Part {
    Operator(Operator),
    Map(MapAt),
    /// With the residuals at which to test it.
    Norm(Norm, Vec<f64>),
    Solver(Solver),
    Rule(WeightRule),
    Unknown,
}

/// A map, and where to test it.
pub struct MapAt {
    map: MapHandle,
    point: Vec<f64>,
    direction: Vec<f64>,
    /// `None` if the node declares that the map has no derivative.
    tolerance: Option<f64>,
}

/// The handles in an output, each with its path. `slowness` is the bench's model.
pub fn find(port: &Output, value: &Value, slowness: &[f64]) -> Result<Vec<(String, Part)>> {
    let derivable = !port.lacks.iter().any(|ability| ability == DERIVATIVE);
    let mut search = Search { slowness, derivable, found: Vec::new() };
    if *value != Value::Null {
        search.visit(port.name.clone(), &port.port_type, value)?;
    }
    Ok(search.found)
}

struct Search<'a> {
    slowness: &'a [f64],
    derivable: bool,
    found: Vec<(String, Part)>,
}

impl Search<'_> {
    fn visit(&mut self, path: String, port_type: &str, value: &Value) -> Result<()> {
        let part = match (port_type, value) {
            (Norm::NAME, _) => Part::Norm(value.to()?, residuals()),
            (Solver::NAME, _) => Part::Solver(value.to()?),
            (WeightRule::NAME, _) => Part::Rule(value.to()?),
            (Operator::NAME, _) => Part::Operator(value.to()?),
            (MapHandle::NAME, _) => self.map(value.to()?),
            (Parameterisation::NAME, _) => self.parameterisation(value.to()?),
            (Regulariser::NAME, _) => {
                let Regulariser { operator, norm, .. } = value.to()?;
                // A penalty's norm may rest on the number and the size of its operator's rows.
                let residuals = operator.forward(&scaled(&noise(operator.columns(), 3), 0.1));
                self.found.push((format!("{path}.operator"), Part::Operator(operator)));
                if let Some(norm) = norm {
                    self.found.push((format!("{path}.norm"), Part::Norm(norm, residuals?)));
                }
                return Ok(());
            }
            (Observations::NAME, _) => return value.to::<Observations>().map(drop),
            (Solution::NAME, _) => return value.to::<Solution>().map(drop),
            (_, Value::Handle(handle)) if handle.as_operator().is_some() => {
                Part::Operator(value.to()?)
            }
            (_, Value::Handle(handle)) if handle.as_map().is_some() => self.map(value.to()?),
            (_, Value::Handle(_)) => Part::Unknown,
            (_, Value::List(items)) => {
                let mut items = items.iter().enumerate();
                return items
                    .try_for_each(|(at, item)| self.visit(format!("{path}[{at}]"), "", item));
            }
            (_, Value::Record(fields)) => {
                let mut fields = fields.iter();
                return fields
                    .try_for_each(|(name, field)| self.visit(format!("{path}.{name}"), "", field));
            }
            _ => return Ok(()),
        };
        self.found.push((path, part));
        Ok(())
    }

    /// A map of the bench's slowness is moved smoothly, as rays jump in a rough model.
    fn map(&self, map: MapHandle) -> Part {
        let count = map.inputs();
        // A map that takes more than slowness may give fitting values for the rest.
        let extra = map.call("extra-inputs", &Value::Null).ok().flatten();
        let extra = extra
            .and_then(|extra| extra.to::<Array>().ok())
            .map_or_else(Vec::new, |extra| extra.to_vec());
        if count != self.slowness.len() + extra.len() {
            let point = noise(count, 3).iter().map(|noise| 1.0 + 0.25 * noise).collect();
            return self.at(map, point, noise(count, 4), TOLERANCE);
        }
        let most = self.slowness.iter().copied().fold(0.0, f64::max);
        let wave = |(node, slowness): (usize, &f64)| {
            slowness * (1.0 + (5.0 * node as f64 / count as f64).sin() + slowness / most) / 3.0
        };
        let direction = self.slowness.iter().enumerate().map(wave).chain(extra.iter().copied());
        self.at(map, [self.slowness, &extra].concat(), direction.collect(), FORWARD_TOLERANCE)
    }

    /// Parameters move from their start, and not across their bounds.
    fn parameterisation(&self, model: Parameterisation) -> Part {
        let Parameterisation { map, start, lower, upper, .. } = model;
        let change = |(at, noise): (usize, f64)| {
            let size = if start[at] == 0.0 { 1.0 } else { start[at].abs() };
            noise * size.min(start[at] - lower[at]).min(upper[at] - start[at])
        };
        let direction = noise(start.len(), 4).into_iter().enumerate().map(change).collect();
        self.at(map, start.to_vec(), direction, TOLERANCE)
    }

    fn at(&self, map: MapHandle, point: Vec<f64>, direction: Vec<f64>, tolerance: f64) -> Part {
        Part::Map(MapAt { map, point, direction, tolerance: self.derivable.then_some(tolerance) })
    }
}

impl Part {
    pub fn test(&self, subject: &str, report: &mut Report) -> Result<()> {
        if let Self::Map(MapAt { map, point, .. }) = self
            && let Some(tested) = super::shares::test(map, point)
        {
            report.test(subject, tested)?;
        }
        match self {
            Self::Operator(operator) => report.test(subject, adjoint(operator, "dot test")),
            Self::Map(MapAt { tolerance: None, .. }) => {
                report.skip(subject, "it declares that it has no derivative")
            }
            Self::Map(MapAt { map, point, direction, tolerance: Some(tolerance) }) => {
                let error = |step| derivative_error(map, point, &scaled(direction, step));
                report.test(subject, derivative(error, *tolerance))?;
                let linear = map.linearise(point);
                let tested =
                    linear.and_then(|(_, linear)| adjoint(&linear, "dot test of the derivative"));
                report.test(subject, tested)
            }
            Self::Norm(norm, residuals) => report
                .test(subject, derivative(|step| slope_error(norm, residuals, step), TOLERANCE)),
            Self::Solver(solver) => report.test(subject, known_answer(solver)),
            Self::Rule(_) => {
                report.test(subject, self.answers().map(|_| "it chooses a weight".into()))
            }
            Self::Unknown => report.skip(subject, "no test is known for this kind of handle"),
        }
    }

    /// What the handle replies to fixed questions.
    pub fn answers(&self) -> Result<Value> {
        let products = |operator: &Operator| -> Result<Vec<f64>> {
            let forward = operator.forward(&noise(operator.columns(), 1))?;
            Ok([forward, operator.adjoint(&noise(operator.rows(), 2))?].concat())
        };
        Ok(match self {
            Self::Operator(operator) => Array::from(products(operator)?).into(),
            Self::Map(MapAt { map, point, tolerance, .. }) => {
                let mut numbers = map.evaluate(point)?;
                if tolerance.is_some() {
                    numbers.extend(products(&map.linearise(point)?.1)?);
                }
                Array::from(numbers).into()
            }
            Self::Norm(norm, residuals) => norm.measure(&residuals.clone().into())?.into(),
            Self::Solver(solver) => solver.solve(known_problem().0)?.into(),
            Self::Rule(rule) => rule
                .choose(&[Trial { weight: 100.0, chi2: 9.0, penalty: 0.5, freedom: 0.1 }])?
                .into(),
            Self::Unknown => Value::Null,
        })
    }
}

fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

fn adjoint(operator: &Operator, test: &'static str) -> Result<String> {
    dot_test(operator, DOT_TOLERANCE).context(test)?;
    overwrite_test(operator).context(test)?;
    let matrix = if operator.matrix()?.is_some() { ", and its matrix agrees" } else { "" };
    Ok(format!("{test}, {} by {}{matrix}", operator.rows(), operator.columns()))
}

/// Without `TF_ACCUMULATE`, the product must replace whatever the output held, even NaN.
fn overwrite_test(operator: &Operator) -> Result<()> {
    let handle: Handle = Value::from(operator.clone()).to()?;
    let Some(object) = handle.foreign() else { return Ok(()) };
    let (x, y) = (noise(operator.columns(), 1), noise(operator.rows(), 2));
    let products = [(false, &x, operator.forward(&x)?), (true, &y, operator.adjoint(&y)?)];
    for (adjoint, input, expected) in products {
        let mut output = vec![f64::NAN; expected.len()];
        object.apply_overwriting(adjoint, input, &mut output)?;
        let limit = DOT_TOLERANCE * expected.iter().fold(0.0, |most: f64, y| most.max(y.abs()));
        ensure!(
            output.iter().zip(&expected).all(|(found, y)| (found - y).abs() <= limit),
            "without TF_ACCUMULATE the {} must overwrite all of its output with the product",
            if adjoint { "adjoint" } else { "operator" }
        );
    }
    Ok(())
}

fn derivative(error_at: impl Fn(f64) -> Result<f64>, tolerance: f64) -> Result<String> {
    let errors = STEPS.into_iter().map(error_at).collect::<Result<Vec<_>>>();
    let error = errors.context("derivative test")?.into_iter().fold(f64::NAN, f64::min);
    ensure!(
        error <= tolerance,
        "the derivative is wrong: its relative difference from finite differences is \
         {error:.1e}, above {tolerance:.0e}"
    );
    Ok(format!("derivative test, within {error:.1e} of finite differences"))
}

/// Residuals of both signs, from small to outlying, in order of size.
fn residuals() -> Vec<f64> {
    (0..41).map(|row| 0.02 * (-1.2_f64).powi(row) * if row > 36 { 3.0 } else { 1.0 }).collect()
}

/// The middle residuals stay put, as a robust norm may take its scale from their median.
fn slope_error(norm: &Norm, residuals: &[f64], step: f64) -> Result<f64> {
    let Measure { weights, slopes, .. } = norm.measure(&residuals.to_vec().into())?;
    let count = residuals.len();
    let mut by_size: Vec<usize> = (0..count).collect();
    by_size.sort_by(|&one, &other| residuals[one].abs().total_cmp(&residuals[other].abs()));
    let ranks =
        (0..count).step_by(1 + count / MOST_ROWS).filter(|rank| rank.abs_diff(count / 2) > 1);
    let (mut misfit, mut size) = (0.0_f64, 0.0_f64);
    for row in ranks.map(|rank| by_size[rank]).filter(|&row| residuals[row] != 0.0) {
        let change = step * residuals[row];
        let value = |change: f64| {
            let mut moved = residuals.to_vec();
            moved[row] += change;
            norm.measure(&moved.into()).map(|measure| measure.value)
        };
        let finite = (value(change)? - value(-change)?) / (4.0 * change);
        let slope = slopes.as_ref().map_or(weights[row] * residuals[row], |slopes| slopes[row]);
        misfit = misfit.hypot(finite - slope);
        size = size.hypot(finite);
    }
    Ok(misfit / size.max(f64::MIN_POSITIVE))
}

/// The system [I; B] x = [I; B] answer + (−Bᵀ w, w), whose last term no x can reduce.
fn known_problem() -> (LinearProblem, Vec<f64>) {
    const UNKNOWNS: usize = 6;
    let (answer, extra) = (noise(UNKNOWNS, 5), noise(9, 6));
    let (mut rows, mut target) = (SparseRows::new(UNKNOWNS), answer.clone());
    for column in 0..UNKNOWNS {
        rows.add(column, 1.0);
        rows.end_row();
    }
    for (entries, extra) in noise(extra.len() * UNKNOWNS, 7).chunks(UNKNOWNS).zip(extra) {
        let mut datum = extra;
        for (column, &entry) in entries.iter().enumerate() {
            rows.add(column, entry);
            datum += entry * answer[column];
            target[column] -= entry * extra;
        }
        rows.end_row();
        target.push(datum);
    }
    (
        LinearProblem { operator: rows.finish().into(), target: target.into(), tolerance: None },
        answer,
    )
}

fn known_answer(solver: &Solver) -> Result<String> {
    let (problem, answer) = known_problem();
    let found = solver.solve(problem).context("known answer")?.x;
    let errors = found.iter().zip(&answer).map(|(found, answer)| (found - answer).abs());
    let error = errors.fold(0.0, f64::max);
    ensure!(error <= TOLERANCE, "it misses a known least-squares answer by {error:.1e}");
    Ok(format!("known answer, within {error:.1e}"))
}
