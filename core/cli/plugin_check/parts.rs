//! Finds the handles among a node's outputs, and tests each as its kind demands.

use super::point::TestPoint;
use super::report::Report;
use super::{derivatives, linear, objectives, shares, solvers};
use anyhow::Result;
use tomoflow_sdk::declare::{DERIVATIVE, Output};
use tomoflow_sdk::driver::StepRule;
use tomoflow_sdk::inverse::*;
use tomoflow_sdk::misfit::Misfit;
use tomoflow_sdk::objective::ObjectiveHandle;
use tomoflow_sdk::testing::noise;
use tomoflow_sdk::{Array, MapHandle, Operator, PortType, Value};

const NO_DERIVATIVE: &str = "it declares that it has no derivative";

pub enum Part {
    Operator(Operator),
    Map {
        map: MapHandle,
        point: TestPoint,
        derivable: bool,
    },
    Objective {
        objective: ObjectiveHandle,
        point: TestPoint,
        derivable: bool,
    },
    /// With the residuals at which to test it.
    Norm(Norm, Vec<f64>),
    Misfit(Misfit),
    Solver(Solver),
    StepRule(StepRule),
    WeightRule(WeightRule),
    Unknown,
}

/// The handles in an output, each with its path. `slowness` is that of the test line.
pub fn find(port: &Output, value: &Value, slowness: &[f64]) -> Result<Vec<(String, Part)>> {
    let derivable = !port.lacks.iter().any(|ability| ability == DERIVATIVE);
    let mut search = Search { slowness, derivable, found: Vec::new() };
    if *value != Value::Null {
        search.add(port.name.clone(), &port.port_type, value)?;
    }
    Ok(search.found)
}

struct Search<'a> {
    slowness: &'a [f64],
    derivable: bool,
    found: Vec<(String, Part)>,
}

impl Search<'_> {
    fn add(&mut self, path: String, port_type: &str, value: &Value) -> Result<()> {
        let derivable = self.derivable;
        let part = match (port_type, value) {
            (Norm::NAME, _) => Part::Norm(value.to()?, derivatives::residuals()),
            (Misfit::NAME, _) => Part::Misfit(value.to()?),
            (Solver::NAME, _) => Part::Solver(value.to()?),
            (StepRule::NAME, _) => Part::StepRule(value.to()?),
            (WeightRule::NAME, _) => Part::WeightRule(value.to()?),
            (Operator::NAME, _) => Part::Operator(value.to()?),
            (MapHandle::NAME, _) => self.map(value.to()?)?,
            (ObjectiveHandle::NAME, _) => {
                let objective = value.to()?;
                let point = TestPoint::of_objective(&objective, self.slowness)?;
                Part::Objective { objective, point, derivable }
            }
            (Parameterisation::NAME, _) => {
                let model = value.to()?;
                Part::Map { point: TestPoint::of_model(&model)?, map: model.map, derivable }
            }
            (Regulariser::NAME, _) => {
                let Regulariser { operator, norm, .. } = value.to()?;
                // A penalty's norm may rest on the number and the size of its operator's rows.
                let change = derivatives::scaled(&noise(operator.columns(), 3), 0.1);
                let residuals = operator.forward(&change);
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
            (_, Value::Handle(handle)) if handle.as_map().is_some() => self.map(value.to()?)?,
            (_, Value::Handle(_)) => Part::Unknown,
            (_, Value::List(items)) => {
                let mut items = items.iter().enumerate();
                return items
                    .try_for_each(|(at, item)| self.add(format!("{path}[{at}]"), "", item));
            }
            (_, Value::Record(fields)) => {
                let mut fields = fields.iter();
                return fields
                    .try_for_each(|(name, field)| self.add(format!("{path}.{name}"), "", field));
            }
            _ => return Ok(()),
        };
        self.found.push((path, part));
        Ok(())
    }

    fn map(&self, map: MapHandle) -> Result<Part> {
        let point = TestPoint::of_map(&map, self.slowness)?;
        Ok(Part::Map { map, point, derivable: self.derivable })
    }
}

impl Part {
    pub fn test(&self, subject: &str, report: &mut Report) -> Result<()> {
        match self {
            Self::Operator(operator) => report.test(subject, linear::test(operator, "dot test")),
            Self::Map { map, point, derivable } => {
                report.test_if_offered(subject, Ok(point.stated.clone()))?;
                report.test_if_offered(subject, shares::of_map(map, &point.values))?;
                if !derivable {
                    return report.skip(subject, NO_DERIVATIVE);
                }
                report.test(subject, derivatives::of_map(map, point))?;
                let dot_test = |(_, linear)| linear::test(&linear, "dot test of the derivative");
                report.test(subject, map.linearise(&point.values).and_then(dot_test))
            }
            Self::Objective { objective, point, derivable } => {
                let x = &point.values;
                report.test_if_offered(subject, Ok(point.stated.clone()))?;
                report.test_if_offered(subject, shares::of_objective(objective, x, *derivable))?;
                if !derivable {
                    return report.skip(subject, NO_DERIVATIVE);
                }
                report.test(subject, derivatives::of_objective(objective, point))?;
                objectives::test_curvature(objective, point, subject, report)
            }
            Self::Norm(norm, residuals) => {
                report.test(subject, derivatives::of_norm(norm, residuals))
            }
            Self::Misfit(misfit) => report.test(subject, derivatives::of_misfit(misfit)),
            Self::Solver(solver) => report.test(subject, solvers::test_solver(solver)),
            Self::StepRule(rule) => report.test(subject, solvers::test_step_rule(rule)),
            Self::WeightRule(_) => {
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
            Self::Map { map, point, derivable } => {
                let mut numbers = map.evaluate(&point.values)?;
                if *derivable {
                    numbers.extend(products(&map.linearise(&point.values)?.1)?);
                }
                Array::from(numbers).into()
            }
            Self::Objective { objective, point, derivable: true } => {
                objective.gradient(&point.values)?.0.into()
            }
            Self::Objective { objective, point, .. } => objective.value(&point.values)?.into(),
            Self::Norm(norm, residuals) => norm.measure(&residuals.clone().into())?.into(),
            Self::Misfit(misfit) => misfit.compare(derivatives::gather(true)?)?.into(),
            Self::Solver(solver) => solver.solve(solvers::known_problem().0)?.into(),
            Self::StepRule(rule) => solvers::descend(rule)?.into(),
            Self::WeightRule(rule) => rule
                .choose(&[Trial { weight: 100.0, chi2: 9.0, penalty: 0.5, freedom: 0.1 }])?
                .into(),
            Self::Unknown => Value::Null,
        })
    }
}
