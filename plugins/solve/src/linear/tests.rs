use super::{iterative::Limits, subspace};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use tomoflow_numerics::vector::{add_scaled, dot, norm};
use tomoflow_sdk::inverse::{LinearProblem, Solver};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, noise};

const ITERATIVE: [&str; 6] = [
    "lsqr",
    "cgls",
    "steepest-descent",
    "conjugate-gradients",
    "biconjugate-gradients",
    "subspace",
];
const FACTORISED: [&str; 3] = ["cholesky", "lu", "qr"];
const BY_SVD: [&str; 2] = ["svd", "truncated-svd"];

fn solver(name: &str, settings: Record) -> Solver {
    let outputs = TestHost::new().run(&crate::plugin(), &format!("solve.{name}"), settings);
    outputs.unwrap().get("solver").unwrap()
}

fn problem(operator: &Operator, target: &[f64]) -> LinearProblem {
    LinearProblem { operator: operator.clone(), target: target.to_vec().into(), tolerance: None }
}

fn solve(name: &str, settings: Record, operator: &Operator, target: &[f64]) -> Result<Vec<f64>> {
    Ok(solver(name, settings).solve(problem(operator, target))?.x.to_vec())
}

fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Operator {
    let mut matrix = SparseRows::new(columns);
    (0..rows).for_each(|row| matrix.push((0..columns).map(|column| (column, entry(row, column)))));
    matrix.finish().into()
}

/// Hides an operator's matrix, and counts the forward products.
struct Counted(Operator, Arc<AtomicUsize>);

impl LinearOperator for Counted {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.columns())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.1.fetch_add(1, Ordering::Relaxed);
        self.0.add_forward(x, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.0.add_adjoint(y, x)
    }
}

#[track_caller]
fn assert_close(name: &str, found: &[f64], expected: &[f64]) {
    let close = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-8);
    assert!(close && found.len() == expected.len(), "{name}: {found:?} is not {expected:?}");
}

/// A = U Σ Vᵀ from cosine bases, with σ = 5, 4.6, … and a last column of zeros.
struct Known {
    operator: Operator,
    target: Vec<f64>,
    rank: usize,
}

impl Known {
    const ROWS: usize = 30;
    const UNKNOWNS: usize = 10;

    fn basis(len: usize, mode: usize, at: usize) -> f64 {
        let angle = std::f64::consts::PI * (at as f64 + 0.5) * (mode as f64 + 0.5) / len as f64;
        if at < len { (2.0 / len as f64).sqrt() * angle.cos() } else { 0.0 }
    }

    fn value(mode: usize) -> f64 {
        5.0 - 0.4 * mode as f64
    }

    fn new(rank: usize) -> Self {
        let operator = matrix(Self::ROWS, Self::UNKNOWNS + 1, |row, column| {
            let term = |mode| {
                Self::basis(Self::ROWS, mode, row)
                    * Self::value(mode)
                    * Self::basis(Self::UNKNOWNS, mode, column)
            };
            (0..rank).map(term).sum()
        });
        Self { operator, target: noise(Self::ROWS, 1), rank }
    }

    /// Σ gain(σ) (u · b) v.
    fn answer(&self, gain: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut x = vec![0.0; Self::UNKNOWNS + 1];
        for mode in 0..self.rank {
            let vector =
                |len, count| (0..count).map(|at| Self::basis(len, mode, at)).collect::<Vec<_>>();
            let share = dot(&vector(Self::ROWS, Self::ROWS), &self.target);
            add_scaled(
                &mut x,
                gain(Self::value(mode)) * share,
                &vector(Self::UNKNOWNS, Self::UNKNOWNS + 1),
            );
        }
        x
    }
}

#[test]
fn every_solver_gives_the_closed_form_with_or_without_a_matrix() {
    let known = Known::new(10);
    let hidden = Operator::new(Counted(known.operator.clone(), Arc::default()));
    for operator in [&known.operator, &hidden] {
        for name in ITERATIVE.iter().chain(&FACTORISED).chain(&BY_SVD) {
            let solve = |target: &[f64]| solve(name, Record::new(), operator, target).unwrap();
            assert_close(name, &solve(&known.target), &known.answer(f64::recip));
            assert_close(name, &solve(&[0.0; Known::ROWS]), &[0.0; 11]);
        }
    }
}

#[test]
fn truncation_and_damping_filter_the_singular_values() {
    let known = Known::new(10);
    let check = |name: &str, settings: Record, gain: fn(f64) -> f64| {
        assert_close(
            name,
            &solve(name, settings, &known.operator, &known.target).unwrap(),
            &known.answer(gain),
        );
    };
    check("truncated-svd", outputs! { "count" => 3_i64 }, |value| f64::from(value > 4.0) / value);
    check("truncated-svd", outputs! { "ratio" => 0.5 }, |value| f64::from(value > 2.5) / value);
    check("damped-svd", outputs! { "damping" => 0.4 }, |value| value / (value * value + 4.0));
    check("damped-svd", outputs! { "damping" => 0.0 }, f64::recip);
}

#[test]
fn a_singular_problem_gets_its_shortest_solution_or_a_remedy() {
    let known = Known::new(6);
    for name in ITERATIVE.iter().chain(&BY_SVD) {
        let found = solve(name, Record::new(), &known.operator, &known.target).unwrap();
        assert_close(name, &found, &known.answer(f64::recip));
    }
    for name in FACTORISED {
        let error = solve(name, Record::new(), &known.operator, &known.target).unwrap_err();
        assert!(error.to_string().contains("Add a regulariser"), "{name}: {error}");
    }
}

#[test]
fn units_do_not_make_a_problem_singular() {
    let operator = matrix(3, 2, |row, column| if column == 0 { 1e-12 } else { 1e12 * row as f64 });
    for name in FACTORISED {
        let x = solve(name, Record::new(), &operator, &[1.0, 3.0, 4.0]).unwrap();
        assert_close(name, &[x[0] * 1e-12, x[1] * 1e12], &[7.0 / 6.0, 1.5]);
    }
}

#[test]
fn a_problem_too_large_is_refused_with_its_size() {
    let operator: Operator = SparseMatrix::diagonal(vec![1.0; 100_000]).into();
    for name in FACTORISED.iter().chain(&BY_SVD).chain(&["damped-svd"]) {
        let error =
            solve(name, Record::new(), &operator, &vec![1.0; 100_000]).unwrap_err().to_string();
        assert!(
            ["100000 unknowns", "0 MB", "solve.lsqr"].iter().all(|part| error.contains(part)),
            "{error}"
        );
    }
}

#[test]
fn factors_are_kept_for_one_operator_and_no_other() {
    let (known, products) = (Known::new(10), Arc::new(AtomicUsize::new(0)));
    let (operator, solver) = (
        Operator::new(Counted(known.operator.clone(), products.clone())),
        solver("cholesky", Record::new()),
    );
    let cost = |target: &[f64]| {
        solver.solve(problem(&operator, target)).unwrap();
        products.swap(0, Ordering::Relaxed)
    };
    assert_eq!([cost(&known.target), cost(&noise(Known::ROWS, 2))], [11, 1]);
    let doubled = known.operator.after(&SparseMatrix::diagonal(vec![2.0; 11]).into()).unwrap();
    let found = solver.solve(problem(&doubled, &known.target)).unwrap().x;
    assert_close("cholesky", &found, &known.answer(|value| 0.5 / value));
}

#[test]
fn biconjugate_gradients_solve_square_systems_even_through_a_breakdown() {
    let (entries, truth) = (noise(144, 3), noise(12, 4));
    let lopsided =
        matrix(12, 12, |row, column| entries[12 * row + column] + 5.0 * f64::from(row == column));
    // bᵀA b = 0 for every b.
    let skew = matrix(
        12,
        12,
        |row, column| if row ^ 1 == column { row as f64 - column as f64 } else { 0.0 },
    );
    for operator in [lopsided, skew] {
        let target = operator.forward(&truth).unwrap();
        assert_close(
            "square",
            &solve("biconjugate-gradients", Record::new(), &operator, &target).unwrap(),
            &truth,
        );
    }
}

#[test]
fn a_subspace_of_n_vectors_matches_n_conjugate_gradients() {
    let Known { operator, target, .. } = Known::new(10);
    let after = |name, settings| solve(name, settings, &operator, &target).unwrap();
    let searched = after("subspace", outputs! { "iterations" => 1_i64, "vectors" => 4_i64 });
    assert_close("four", &searched, &after("cgls", outputs! { "iterations" => 4_i64 }));
    let searched = after("subspace", outputs! { "iterations" => 3_i64, "vectors" => 1_i64 });
    assert_close("one", &searched, &after("steepest-descent", outputs! { "iterations" => 3_i64 }));
}

#[test]
fn a_subspace_by_blocks_does_not_depend_on_their_units() {
    let (entries, target) = (noise(240, 5), noise(20, 6));
    let misfit = |unit: f64, vectors: usize| {
        let operator = matrix(20, 12, |row, column| {
            entries[12 * row + column] * if column < 7 { 1.0 } else { unit }
        });
        let once = Limits { iterations: 1, tolerance: 0.0 };
        let x = subspace::solve(&problem(&operator, &target), &once, vectors, &[0..7, 7..12])
            .unwrap()
            .x;
        let mut residual = operator.forward(&x).unwrap();
        add_scaled(&mut residual, -1.0, &target);
        norm(&residual)
    };
    assert_close("blocks", &[misfit(1e-3, 6)], &[misfit(1.0, 6)]);
    assert!(misfit(1.0, 6) < misfit(1.0, 2));
}
