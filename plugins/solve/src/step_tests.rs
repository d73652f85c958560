//! Known answers of the Landweber, covariance and subspace optimisers, and of steps at the bounds.

use crate::bounded_step::Damped;
use tomoflow_numerics::correlation::{Length, Root};
use tomoflow_numerics::dense::Matrix;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Regulariser, Solution, Solver};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, dot_test, noise};

const DATA: usize = 30;
/// Eight velocities on a lattice of 2 by 4, then four depths.
const UNKNOWNS: usize = 12;
const DEPTHS: [f64; 4] = [0.0, 1.0, 3.0, 7.0];

struct Linear(Operator);

impl Map for Linear {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.columns())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.forward(x).map(|image| y.copy_from_slice(&image))
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.evaluate(x, y).map(|()| self.0.clone())
    }
}

fn linear(matrix: &Matrix) -> MapHandle {
    let mut rows = SparseRows::new(matrix.columns());
    (0..matrix.rows()).for_each(|row| rows.push(matrix.row(row).iter().copied().enumerate()));
    MapHandle::new(Linear(rows.finish().into()))
}

fn kernel() -> Matrix {
    let entries = noise(DATA * UNKNOWNS, 7);
    Matrix::from_fn(DATA, UNKNOWNS, |row, column| entries[row * UNKNOWNS + column])
}

fn block(name: &str, offset: usize, axes: &[&[f64]]) -> Block {
    let axes = axes.iter().map(|axis| axis.to_vec().into()).collect();
    let (name, unit) = (name.into(), "m".into());
    Block { name, unit, offset, axes, zones: None, anisotropy: Some(2.0), stiffness: None }
}

/// Depths are counted in `unit` metres.
fn model(unit: f64) -> Parameterisation {
    let scale = |at: usize| if at < 8 { 1.0 } else { unit };
    let map = Matrix::from_fn(UNKNOWNS, UNKNOWNS, |row, at| f64::from(row == at) * scale(at));
    Parameterisation {
        map: linear(&map),
        start: vec![0.0; UNKNOWNS].into(),
        lower: (0..UNKNOWNS).map(|at| -9.0 / scale(at)).collect(),
        upper: (0..UNKNOWNS).map(|at| 9.0 / scale(at)).collect(),
        blocks: vec![block("velocity", 0, &[&[0.0, 5.0], &DEPTHS]), block("depth", 8, &[&DEPTHS])],
    }
}

/// The correlation of `model` at a length of 4 m, from its definition.
fn correlation(left: usize, right: usize) -> f64 {
    let apart = (DEPTHS[left % 4] - DEPTHS[right % 4]).abs();
    match (left / 4, right / 4) {
        (2, 2) => (-apart / 4.0).exp(),
        (2, _) | (_, 2) => 0.0,
        (left, right) => (-5.0 * left.abs_diff(right) as f64 / 4.0 - apart / 2.0).exp(),
    }
}

fn problem(kernel: &Matrix, values: Vec<f64>, errors: Vec<f64>, model: Parameterisation) -> Record {
    let data = Observations {
        used: vec![1; values.len()].into(),
        values: values.into(),
        errors: errors.into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    let solver: Solver = run("solve.qr", Record::new()).unwrap().get("solver").unwrap();
    outputs! { "data" => data, "model" => model, "forward" => linear(kernel), "solver" => solver, "tolerance" => 0.0 }
}

fn plain(unit: f64) -> Record {
    problem(&kernel(), noise(DATA, 2), vec![1.0; DATA], model(unit))
}

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&crate::plugin(), node, arguments)
}

fn with(mut arguments: Record, name: &str, value: impl Into<Value>) -> Record {
    arguments.set(name, value.into());
    arguments
}

fn answer(node: &str, arguments: Record, iterations: usize) -> Vec<f64> {
    let outputs = run(node, with(arguments, "iterations", iterations)).unwrap();
    outputs.get::<Solution>("solution").unwrap().parameters.to_vec()
}

fn gap(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| (left - right).abs()).fold(0.0, f64::max)
}

/// The least-squares fit of the plain data among the columns of `span`.
fn best_among(span: &Matrix) -> Vec<f64> {
    let shares = kernel().times(span).solve_qr(&Matrix::from_column(&noise(DATA, 2))).unwrap();
    span.times(&shares).values().to_vec()
}

#[test]
fn the_root_gives_the_stated_correlation_and_has_an_exact_inverse() {
    let mut root = Root::new(&model(1.0), Length::Metres(4.0));
    let dense = Matrix::from_operator(&Operator::new(root.clone())).unwrap();
    let stated = Matrix::from_fn(UNKNOWNS, UNKNOWNS, correlation);
    assert!(gap(dense.times(&dense.transposed()).values(), stated.values()) < 1e-12);

    let mut zoned = model(1.0);
    zoned.blocks[0].zones = Some(vec![0, 0, 1, 1, 0, 1, 1, 1].into());
    root = Root::new(&zoned, Length::Share(0.1));
    root.deviations = noise(UNKNOWNS, 1).iter().map(|at| at + 2.0).collect();
    let (inverse, root, x) =
        (Operator::from(root.whitening()), Operator::new(root), noise(UNKNOWNS, 4));
    assert!(gap(&inverse.forward(&root.forward(&x).unwrap()).unwrap(), &x) < 1e-12);
    dot_test(&root, 1e-12).unwrap();
    dot_test(&Operator::new(Damped(root, 0.3)), 1e-12).unwrap();
}

#[test]
fn every_optimiser_reaches_the_regularised_minimum_inside_the_bounds() {
    let arguments = || {
        let mut bounded = model(1.0);
        bounded.upper = (0..UNKNOWNS).map(|at| [0.0, 0.02, 9.0][at % 3]).collect();
        let damping = Regulariser::new(SparseMatrix::diagonal(vec![0.7; UNKNOWNS]), None);
        with(with(plain(1.0), "model", bounded), "regularisers", vec![damping])
    };
    let least = answer("solve.gauss-newton", arguments(), 50);
    assert!(least.contains(&0.02) && least.iter().any(|at| *at < -0.05));
    for (node, name, value) in [
        ("solve.landweber", "length", Value::from(1.0)),
        ("solve.covariance", "prior_damping", 0.0.into()),
        ("solve.subspace-search", "search", "n-vector".into()),
        ("solve.subspace-search", "search", "two-vector".into()),
        ("solve.subspace-search", "search", "six-vector".into()),
    ] {
        let found = answer(node, with(arguments(), name, value.clone()), 2000);
        assert!(gap(&found, &least) < 1e-6, "{node}, {value:?}");
    }
}

#[test]
fn landweber_has_the_filter_factors_of_its_step() {
    let singular = |at: usize| if at == 0 { 30.0 } else { 12.0 / (at + 1) as f64 };
    let kernel = Matrix::from_fn(UNKNOWNS, UNKNOWNS, |row, at| f64::from(row == at) * singular(at));
    let whole = Parameterisation { blocks: Vec::new(), ..model(1.0) };
    let arguments = problem(&kernel, vec![1.0; UNKNOWNS], vec![1.0; UNKNOWNS], whole);
    let filtered =
        |at: usize| (1.0 - (1.0 - 1.5 * (singular(at) / 30.0).powi(2)).powi(9)) / singular(at);
    // The power method finds σ², and so the step, to 1 %.
    let found = answer("solve.landweber", arguments, 9);
    assert!((0..UNKNOWNS).all(|at| (found[at] / filtered(at) - 1.0).abs() < 0.01), "{found:?}");
}

#[test]
fn landweber_steps_along_the_smoothed_gradient() {
    let found = answer("solve.landweber", with(plain(1.0), "length", 4.0), 1);
    let descent = kernel().transpose_times(&Matrix::from_column(&noise(DATA, 2)));
    let smoothed = Matrix::from_fn(UNKNOWNS, UNKNOWNS, correlation).times(&descent);
    let ratios: Vec<f64> =
        found.iter().zip(smoothed.values()).map(|(found, way)| found / way).collect();
    assert!(ratios[0] > 0.0 && gap(&ratios[..8], &[ratios[0]; 8]) < 1e-12);
    assert!(ratios[8] > 0.0 && gap(&ratios[8..], &[ratios[8]; 4]) < 1e-12);
}

#[test]
fn a_regulariser_with_an_inverse_smooths_the_steps() {
    // This prior all but forbids a step along the plain gradient.
    let arguments = || {
        let root = Root::new(&model(1.0), Length::Metres(1e5));
        let inverse = Some(Operator::new(root.clone()));
        with(
            plain(1.0),
            "regularisers",
            vec![Regulariser { inverse, ..Regulariser::new(root.whitening(), None) }],
        )
    };
    let least = answer("solve.gauss-newton", arguments(), 5);
    assert!(gap(&least, &[0.0; UNKNOWNS]) > 0.01);
    for node in ["solve.landweber", "solve.subspace-search"] {
        assert!(gap(&answer(node, arguments(), 40), &least) < 1e-3, "{node}");
    }
}

#[test]
fn covariances_give_the_closed_form_and_step_damping_only_slows_it() {
    let errors: Vec<f64> = noise(DATA, 5).iter().map(|at| 1.0 + 0.5 * at).collect();
    let deviation = |at: usize| if at < 8 { 18.0 / 6.0 } else { 0.4 };
    // C_m Gᵀ (G C_m Gᵀ + damping² C_d)⁻¹ d
    let closed = |square: f64| {
        let prior = Matrix::from_fn(UNKNOWNS, UNKNOWNS, |left, right| {
            deviation(left) * deviation(right) * correlation(left, right)
        });
        let spread = prior.times(&kernel().transposed());
        let seen = kernel().times(&spread);
        let total = Matrix::from_fn(DATA, DATA, |left, right| {
            let alike = 0.6_f64.powi(left.abs_diff(right) as i32);
            seen.row(left)[right] + square * errors[left] * errors[right] * alike
        });
        spread.times(&total.solve_cholesky(&Matrix::from_column(&noise(DATA, 2))).unwrap())
    };
    let found = |step: f64, iterations: usize| {
        let mut arguments = problem(&kernel(), noise(DATA, 2), errors.clone(), model(1.0));
        let depth = outputs! { "block" => "depth", "deviation" => 0.4 };
        arguments.set("deviations", Value::List(vec![depth.into()]));
        for (name, value) in [
            ("length", 4.0),
            ("data_correlation", 0.6),
            ("prior_damping", 2.0),
            ("step_damping", step),
        ] {
            arguments.set(name, value);
        }
        answer("solve.covariance", arguments, iterations)
    };
    assert!(gap(&found(0.0, 1), closed(4.0).values()) < 1e-10);
    assert!(gap(&found(3.0, 1), closed(13.0).values()) < 1e-10);
    assert!(gap(&found(3.0, 100), closed(4.0).values()) < 1e-7);
}

#[test]
fn an_unknown_block_and_a_needless_count_are_refused() {
    let wrong = Value::List(vec![outputs! { "block" => "dip", "deviation" => 1.0 }.into()]);
    let error = run("solve.covariance", with(plain(1.0), "deviations", wrong)).err().unwrap();
    assert!(error.to_string().contains("has: velocity, depth"));
    let both = with(with(plain(1.0), "search", "two-vector"), "vectors", 3_usize);
    assert!(
        run("solve.subspace-search", both).err().unwrap().to_string().contains("remove `vectors`")
    );
}

#[test]
fn each_search_finds_the_best_step_among_the_papers_vectors() {
    let hessian = kernel().transpose_times(&kernel());
    let bent = |vector: &Vec<f64>| hessian.times(&Matrix::from_column(vector)).values().to_vec();
    let split = |vector: Vec<f64>| {
        [true, false].map(|first| -> Vec<f64> {
            (0..UNKNOWNS).map(|at| f64::from((at < 8) == first) * vector[at]).collect()
        })
    };
    let gradient =
        kernel().transpose_times(&Matrix::from_column(&noise(DATA, 2))).values().to_vec();
    let two = split(gradient.clone()).to_vec();
    let six = two.iter().cloned().chain(two.iter().map(bent).flat_map(split)).collect();
    let powers = |count| {
        std::iter::successors(Some(gradient.clone()), |last| Some(bent(last))).take(count).collect()
    };
    let cases: [(_, Value, Vec<Vec<f64>>); 4] = [
        ("search", "two-vector".into(), two),
        ("search", "six-vector".into(), six),
        ("vectors", 1_usize.into(), powers(1)),
        ("vectors", 4_usize.into(), powers(4)),
    ];
    for (name, value, vectors) in cases {
        let span = Matrix::from_fn(UNKNOWNS, vectors.len(), |at, vector| vectors[vector][at]);
        let found = answer("solve.subspace-search", with(plain(1.0), name, value.clone()), 1);
        assert!(gap(&found, &best_among(&span)) < 1e-9, "{value:?}");
    }
}

#[test]
fn block_searches_take_the_same_step_in_metres_and_in_kilometres() {
    let difference = |node: &str, name: &str, value: Value| {
        let [metres, kilometres] = [1.0, 1000.0].map(|unit| {
            let found = answer(node, with(plain(unit), name, value.clone()), 1);
            model(unit).map.evaluate(&found).unwrap()
        });
        assert!(gap(&metres[8..], &[0.0; 4]) > 1e-3);
        gap(&metres, &kilometres)
    };
    for search in ["two-vector", "six-vector"] {
        assert!(difference("solve.subspace-search", "search", search.into()) < 1e-10, "{search}");
    }
    assert!(difference("solve.landweber", "length", 2.0.into()) < 1e-10);
    assert!(difference("solve.covariance", "length", 2.0.into()) < 1e-10);
    assert!(difference("solve.subspace-search", "vectors", 2_usize.into()) > 1e-2);
}

#[test]
fn a_step_cut_by_the_bounds_does_not_pass_for_convergence() {
    // Nearly equal columns. The exact fit, far outside the bounds, is cut to changes that cancel.
    let kernel = Matrix::from_fn(DATA, UNKNOWNS, |row, at| 1.0 + 1e-6 * kernel().row(row)[at]);
    let values: Vec<f64> = noise(DATA, 2).iter().map(|at| 5.0 + 0.1 * at).collect();
    for (node, name, value) in [
        ("solve.gauss-newton", "quiet", Value::from(true)),
        ("solve.subspace-search", "vectors", 8_usize.into()),
    ] {
        let arguments = problem(&kernel, values.clone(), vec![0.1; DATA], model(1.0));
        let found = answer(node, with(with(arguments, "tolerance", 0.005), name, value), 30);
        assert!((found.iter().sum::<f64>() - 5.0).abs() < 0.05, "{node}");
    }
}

/// x ↦ (x₀ + x₁², x₀ + x₁² + x₁ / 10⁶): the data barely feel x₁ until it is large.
struct Bent;

impl Map for Bent {
    fn shape(&self) -> (usize, usize) {
        (2, 2)
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.copy_from_slice(&[0.0, 1e-6].map(|slope| x[0] + x[1] * (x[1] + slope)));
        Ok(())
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        let mut rows = SparseRows::new(2);
        rows.push([(0, 1.0), (1, 2.0 * x[1])]);
        rows.push([(0, 1.0), (1, 2.0 * x[1] + 1e-6)]);
        self.evaluate(x, y).map(|()| rows.finish().into())
    }
}

#[test]
fn a_step_far_past_the_linear_range_does_not_end_the_search() {
    let free = Parameterisation {
        map: MapHandle::new(Bent),
        start: vec![0.0, 1.0].into(),
        lower: vec![f64::NEG_INFINITY; 2].into(),
        upper: vec![f64::INFINITY; 2].into(),
        blocks: Vec::new(),
    };
    let arguments = problem(&Matrix::identity(2), vec![4.9, 5.1], vec![0.1; 2], free);
    let found = answer("solve.gauss-newton", with(arguments, "tolerance", 0.005), 30);
    assert!((found[0] + found[1] * found[1] - 5.0).abs() < 0.05, "{found:?}");
}
