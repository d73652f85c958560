//! A step's system in the unknowns u of a regulariser's inverse P: δp = M P S u. M zeroes the
//! unknowns that are held, and S those too, while it undoes the factors on the regulariser's rows.
//! With none held those rows are the identity; otherwise they are applied, so the objective is the same.

use crate::weighted_rows::Part;
use tomoflow_numerics::problem::Problem;
use tomoflow_numerics::vector::{add_scaled, product};
use tomoflow_sdk::prelude::*;

/// The first regulariser that offers its inverse: its place among the parts, and the inverse.
pub fn offered(problem: &Problem) -> Option<(usize, &Operator)> {
    (1..).zip(&problem.regularisers).find_map(|(part, one)| Some((part, one.inverse.as_ref()?)))
}

/// From u to δp.
pub struct Basis {
    pub inverse: Operator,
    pub scales: Vec<f64>,
    /// 1 for an unknown that may move, and 0 for one that is held.
    pub free: Vec<f64>,
}

impl LinearOperator for Basis {
    fn shape(&self) -> (usize, usize) {
        (self.free.len(), self.free.len())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        add_scaled(y, 1.0, &product(&self.inverse.forward(&product(x, &self.scales))?, &self.free));
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        add_scaled(x, 1.0, &product(&self.inverse.adjoint(&product(y, &self.free))?, &self.scales));
        Ok(())
    }
}

/// Each part times the basis.
pub struct Preconditioned {
    pub parts: Vec<Part>,
    pub basis: Operator,
    /// The part that the basis turns into the identity.
    pub identity: Option<usize>,
}

impl LinearOperator for Preconditioned {
    fn shape(&self) -> (usize, usize) {
        (self.parts.iter().map(Part::len).sum(), self.basis.columns())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let (step, mut first) = (self.basis.forward(x)?, 0);
        for (index, part) in self.parts.iter().enumerate() {
            let rows = &mut y[first..first + part.len()];
            if self.identity == Some(index) {
                add_scaled(rows, 1.0, x);
            } else {
                part.add_forward(&step, rows)?;
            }
            first += part.len();
        }
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let (mut sum, mut first) = (vec![0.0; x.len()], 0);
        for (index, part) in self.parts.iter().enumerate() {
            let rows = &y[first..first + part.len()];
            if self.identity == Some(index) {
                add_scaled(x, 1.0, rows);
            } else {
                part.add_adjoint(rows, &mut sum)?;
            }
            first += part.len();
        }
        self.basis.add_adjoint(&sum, x)
    }
}

#[cfg(test)]
mod tests {
    use crate::system::System;
    use tomoflow_numerics::problem::Problem;
    use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser, Solution, Solver};
    use tomoflow_sdk::prelude::*;
    use tomoflow_sdk::testing::{TestHost, dot_test, noise};

    const COUNT: usize = 120;

    /// Every `self.0`th unknown.
    struct Samples(usize);

    impl Map for Samples {
        fn shape(&self) -> (usize, usize) {
            (COUNT / self.0, COUNT)
        }

        fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
            y.iter_mut().zip(x.iter().step_by(self.0)).for_each(|(y, x)| *y = *x);
            Ok(())
        }

        fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
            let mut rows = SparseRows::new(COUNT);
            (0..COUNT).step_by(self.0).for_each(|at| rows.push([(at, 1.0)]));
            self.evaluate(x, y).map(|()| rows.finish().into())
        }
    }

    /// Interpolation of six values, with differences as the penalty and running sums as its inverse.
    fn interpolation(offer: bool, held: bool) -> Record {
        let (mut differences, mut sums) = (SparseRows::new(COUNT), SparseRows::new(COUNT));
        for at in 0..COUNT {
            differences.push(
                at.checked_sub(1).map(|before| (before, -1.0)).into_iter().chain([(at, 1.0)]),
            );
            sums.push((0..=at).map(|before| (before, 1.0)));
        }
        let inverse = offer.then(|| sums.finish().into());
        let mut penalties = vec![Regulariser {
            inverse,
            strength: Some(3.0),
            ..Regulariser::new(differences.finish(), None)
        }];
        let (mut lower, mut upper) = (vec![-9.0; COUNT], vec![9.0; COUNT]);
        if held {
            (lower[33], upper[33], upper[60]) = (0.0, 0.0, 0.1);
            penalties.insert(0, Regulariser::new(SparseMatrix::diagonal(vec![0.1; COUNT]), None));
        }
        let data = Observations {
            values: noise(6, 1).iter().map(|value| value + 2.0).collect(),
            errors: vec![1.0; 6].into(),
            used: vec![1; 6].into(),
            unit: "s".into(),
            error_model: String::new(),
            errors_are_assumed: None,
        };
        let model = Parameterisation {
            map: MapHandle::new(Samples(1)),
            start: vec![0.0; COUNT].into(),
            lower: lower.into(),
            upper: upper.into(),
            blocks: Vec::new(),
        };
        let solver: Solver = run("solve.lsqr", Record::new()).get("solver").unwrap();
        outputs! { "data" => data, "model" => model, "forward" => MapHandle::new(Samples(20)), "regularisers" => penalties, "solver" => solver, "tolerance" => 1e-14, "linear_tolerance" => 1e-10 }
    }

    fn run(node: &str, arguments: Record) -> Record {
        TestHost::new().run(&crate::plugin(), node, arguments).unwrap()
    }

    #[test]
    fn both_forms_reach_one_minimum() {
        for held in [false, true] {
            let [plain, preconditioned] = [false, true].map(|offer| -> Solution {
                run("solve.gauss-newton", interpolation(offer, held)).get("solution").unwrap()
            });
            let found = &preconditioned.parameters;
            assert!(plain.parameters.iter().zip(found.iter()).all(|(a, b)| (a - b).abs() < 1e-6));
            assert_eq!([found[33], found[60]] == [0.0, 0.1], held);
        }
    }

    #[test]
    fn the_system_passes_the_dot_test_keeps_its_freedom_and_saves_iterations() {
        let inspect = |call: &Call| {
            let ((problem, start), solver) = (Problem::read(call)?, call.get("solver")?);
            let plain = System::new(&problem, &start, 2.0)?;
            let system = System::preconditioned(&problem, &start, 2.0)?;
            dot_test(&system.operator, 1e-12)?;
            assert!(
                (plain.freedom(&solver, 1e-12)? - system.freedom(&solver, 1e-12)?).abs() < 1e-8
            );
            assert!(2 * system.step(&solver, 1e-8)?.1 < plain.step(&solver, 1e-8)?.1);
            Ok(Record::new())
        };
        let plugin = Plugin::new("test", "1.0.0").node(Node::new("test.inspect", "", inspect));
        for held in [false, true] {
            TestHost::new().run(&plugin, "test.inspect", interpolation(true, held)).unwrap();
        }
    }
}
