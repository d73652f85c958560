use crate::system::System;
use tomoflow_numerics::problem::Problem;
use tomoflow_sdk::inverse::{
    LinearProblem, Observations, Parameterisation, Regulariser, Solution, Solver,
};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, dot_test, noise};

fn run(node: &str, arguments: Record) -> Record {
    TestHost::new().run(&crate::plugin(), node, arguments).unwrap()
}

fn solver(node: &str) -> Solver {
    run(node, Record::new()).get("solver").unwrap()
}

fn random_matrix(rows: usize, columns: usize) -> Operator {
    let mut matrix = SparseRows::new(columns);
    noise(rows * columns, 7)
        .chunks(columns)
        .for_each(|row| matrix.push(row.iter().copied().enumerate()));
    matrix.finish().into()
}

/// Hides an operator's matrix.
struct Opaque(Operator);

impl LinearOperator for Opaque {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.columns())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.add_forward(x, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.0.add_adjoint(y, x)
    }
}

/// y = A exp(x), or A x.
struct Model(Operator, bool);

impl Map for Model {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.columns())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.copy_from_slice(
            &self.0.forward(
                &x.iter().map(|&x| if self.1 { x.exp() } else { x }).collect::<Vec<_>>(),
            )?,
        );
        Ok(())
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.evaluate(x, y)?;
        self.0.after(
            &SparseMatrix::diagonal(
                x.iter().map(|&x| if self.1 { x.exp() } else { 1.0 }).collect(),
            )
            .into(),
        )
    }
}

fn identity(count: usize) -> Operator {
    SparseMatrix::diagonal(vec![1.0; count]).into()
}

fn inversion(forward: Model, data: Vec<f64>, upper: Vec<f64>) -> Record {
    let (rows, columns) = forward.shape();
    let data = Observations {
        values: data.into(),
        errors: vec![1.0; rows].into(),
        used: vec![1; rows].into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    let map = MapHandle::new(Model(identity(columns), false));
    let model = Parameterisation {
        map,
        start: vec![0.0; columns].into(),
        lower: vec![-9.0; columns].into(),
        upper: upper.into(),
        blocks: Vec::new(),
    };
    outputs! { "data" => data, "model" => model, "forward" => MapHandle::new(forward), "solver" => solver("solve.lsqr"), "tolerance" => 1e-13, "linear_tolerance" => 1e-12 }
}

fn invert(arguments: Record) -> Solution {
    run("solve.gauss-newton", arguments).get("solution").unwrap()
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn the_linear_solvers_find_known_answers() {
    let (matrix, truth) = (random_matrix(60, 20), noise(20, 1));
    // A line through (0, 1), (1, 3), (2, 4).
    let mut line = SparseRows::new(2);
    (0..3).for_each(|x| line.push([(0, 1.0), (1, f64::from(x))]));
    let line: Operator = line.finish().into();
    for node in ["solve.lsqr", "solve.cgls"] {
        let solve = |operator: &Operator, target: Vec<f64>| {
            solver(node)
                .solve(LinearProblem {
                    operator: operator.clone(),
                    target: target.into(),
                    tolerance: None,
                })
                .unwrap()
                .x
        };
        assert_close(&solve(&matrix, matrix.forward(&truth).unwrap()), &truth);
        assert_close(&solve(&line, vec![1.0, 3.0, 4.0]), &[7.0 / 6.0, 1.5]);
        assert_close(&solve(&line, vec![0.0; 3]), &[0.0; 2]);
    }
}

#[test]
fn gauss_newton_solves_a_nonlinear_problem_with_or_without_a_matrix() {
    let (matrix, truth) =
        (random_matrix(30, 8), noise(8, 2).iter().map(|x| 2.5 * x).collect::<Vec<_>>());
    let data = MapHandle::new(Model(matrix.clone(), true)).evaluate(&truth).unwrap();
    for operator in [matrix.clone(), Operator::new(Opaque(matrix))] {
        let solution = invert(inversion(Model(operator, true), data.clone(), vec![9.0; 8]));
        assert_close(&solution.parameters, &truth);
        assert_eq!(solution.stop_reason, "converged");
    }
}

#[test]
fn penalties_and_bounds_give_the_closed_form() {
    // (x − d)² + 3 (x − 1)² is least at (d + 3) / 4.
    let penalty = Regulariser {
        strength: Some(3.0),
        ..Regulariser::new(identity(3), Some(vec![1.0; 3].into()))
    };
    let arguments = inversion(Model(identity(3), false), vec![5.0, -7.0, 9.0], vec![9.0, 9.0, 0.5])
        .with("regularisers", vec![penalty]);
    assert_close(&invert(arguments.clone()).parameters, &[2.0, -1.0, 0.5]);
    let unmoved = invert(arguments.with("iterations", 0_i64));
    assert_eq!(
        (&unmoved.parameters[..], unmoved.stop_reason.as_str()),
        (&[0.0; 3][..], "iteration limit")
    );
}

#[test]
fn the_stacked_system_passes_the_dot_test_and_measures_its_freedom() {
    let inspect = |call: &Call| {
        let (problem, start) = Problem::read(call)?;
        let system = System::new(&problem, &start, 3.0)?;
        dot_test(&system.operator, 1e-12)?;
        Ok(outputs! { "freedom" => system.freedom(&call.get("solver")?, 1e-12)? })
    };
    let plugin = Plugin::new("test", "1.0.0").node(Node::new("test.inspect", "", inspect));
    for operator in [identity(50), Operator::new(Opaque(identity(50)))] {
        let arguments = inversion(Model(operator, false), noise(50, 3), vec![9.0; 50])
            .with("regularisers", vec![Regulariser::new(identity(50), None)]);
        let freedom: f64 = TestHost::new()
            .run(&plugin, "test.inspect", arguments)
            .unwrap()
            .get("freedom")
            .unwrap();
        assert_close(&[freedom], &[0.25]);
    }
}
