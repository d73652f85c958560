use super::cooling::step;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use tomoflow_sdk::inverse::{Norm, Observations, Parameterisation, Regulariser, Solution};
use tomoflow_sdk::{prelude::*, testing::TestHost};

/// A map with no derivative, which counts its evaluations.
struct Function((usize, usize), fn(&[f64]) -> Vec<f64>, Arc<AtomicUsize>);

impl Map for Function {
    fn shape(&self) -> (usize, usize) {
        self.0
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.2.fetch_add(1, Ordering::Relaxed);
        y.copy_from_slice(&self.1(x));
        Ok(())
    }
}

/// Fitting zeros, each with this error.
fn problem(
    function: fn(&[f64]) -> Vec<f64>,
    bounds: &[[f64; 2]],
    error: f64,
) -> (Record, Arc<AtomicUsize>) {
    let [lower, upper]: [Array; 2] = [0, 1].map(|side| bounds.iter().map(|at| at[side]).collect());
    let (unknowns, count, calls) = (bounds.len(), function(&lower).len(), Arc::default());
    let map = MapHandle::new(Function((unknowns, unknowns), <[f64]>::to_vec, Arc::default()));
    let start =
        bounds.iter().zip(0..).map(|(at, rank)| f64::from(-rank).clamp(at[0], at[1])).collect();
    let data = Observations {
        values: vec![0.0; count].into(),
        errors: vec![error; count].into(),
        used: vec![1; count].into(),
        unit: String::new(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    let arguments = outputs! {
        "data" => data,
        "model" => Parameterisation { map, start, lower, upper, blocks: Vec::new() },
        "forward" => MapHandle::new(Function((count, unknowns), function, Arc::clone(&calls))),
    };
    (arguments, calls)
}

fn solve(node: &str, arguments: Record) -> Result<Solution> {
    TestHost::new().run(&crate::plugin(), node, arguments)?.get("solution")
}

fn anneal(arguments: Record) -> Solution {
    solve("solve.vfsa", arguments).unwrap()
}

/// Rastrigin's function about (1, 1, …), as a sum of squares: a minimum near each whole point.
fn rastrigin(x: &[f64]) -> Vec<f64> {
    x.iter().flat_map(|x| [x - 1.0, 4.5 * (std::f64::consts::PI * x).sin()]).collect()
}

#[test]
fn it_finds_the_lowest_of_many_minima_and_stops_at_the_expected_misfit() {
    for seed in 0..10_i64 {
        let (arguments, calls) = problem(rastrigin, &[[-5.1, 5.1]; 3], 0.1);
        let found = anneal(arguments.with("seed", seed).with("evaluations", 10_000_i64));
        assert!(found.parameters.iter().all(|x| (x - 1.0).abs() < 0.02), "{found:?}");
        assert_eq!(found.stop_reason, "expected misfit");
        assert_eq!(found.iterations, calls.load(Ordering::Relaxed));
    }
}

#[test]
fn it_keeps_to_its_share_its_bounds_and_its_seed() {
    let (arguments, calls) = problem(rastrigin, &[[2.0, 5.0], [0.25, 0.25]], 0.1);
    let arguments =
        arguments.with("evaluations", 3000_i64).with("attempts", 3_i64).with("reserve", 50_i64);
    let found = anneal(arguments.clone());
    assert_eq!((calls.load(Ordering::Relaxed), &*found.stop_reason), (950, "evaluation limit"));
    assert!((2.0..2.01).contains(&found.parameters[0]) && found.parameters[1] == 0.25);
    assert_eq!(found.parameters, anneal(arguments.clone()).parameters);
    assert_ne!(found.parameters, anneal(arguments.clone().with("seed", 2_i64)).parameters);
    assert_ne!(found.parameters, anneal(arguments.with("earlier", found.clone())).parameters);
}

#[test]
fn it_minimises_the_norm_and_the_penalties_that_it_is_given() {
    let (arguments, _) = problem(|x| vec![x[0], x[0] - 1.0, x[0] - 8.0], &[[-9.0, 9.0]], 1e-3);
    let near = |arguments: Record, answer: f64| {
        (anneal(arguments.with("evaluations", 3000_i64)).parameters[0] - answer).abs() < 0.02
    };
    let sizes = Norm::elementwise(|residual| (residual.abs(), 1.0));
    let damping = Regulariser::new(SparseMatrix::diagonal(vec![1e3]), Some(vec![7.0].into()));
    assert!(near(arguments.clone(), 3.0));
    assert!(near(arguments.clone().with("misfit", sizes), 1.0));
    assert!(near(arguments.with("regularisers", vec![damping]), 4.0));
}

#[test]
fn it_can_keep_the_order_and_avoids_models_with_no_prediction() {
    let either_order = |x: &[f64]| vec![x[0] + x[1] - 3.0, (x[0] * x[1]).sqrt() - 2_f64.sqrt()];
    for seed in 0..5_i64 {
        let (arguments, _) = problem(either_order, &[[-4.0, 4.0]; 2], 0.01);
        let found = anneal(arguments.with("ordered", true).with("seed", seed)).parameters;
        assert!((found[0] - 2.0).hypot(found[1] - 1.0) < 0.2, "{found:?}");
    }
}

#[test]
fn each_unknown_has_its_own_temperature() {
    let call = |temperatures: Vec<f64>| {
        let (arguments, _) = problem(rastrigin, &[[-5.0, 5.0]; 2], 0.1);
        solve("solve.vfsa", arguments.with("temperature", temperatures))
    };
    assert_ne!(call(vec![1.0, 1e-9]).unwrap().parameters, call(vec![1.0]).unwrap().parameters);
    assert!(format!("{:#}", call(vec![1.0; 3]).unwrap_err()).contains("give 1, or 2"));
    assert!((step(1e-4, 0.0) + 1.0).abs() < 1e-12 && step(1e-4, 0.5) == 0.0);
    assert!((step(1e-4, 0.75) - 0.0099).abs() < 1e-5);
}

#[test]
fn open_bounds_are_refused() {
    let (arguments, _) = problem(rastrigin, &[[0.0, f64::INFINITY]], 0.1);
    let error = solve("solve.vfsa", arguments).unwrap_err();
    assert!(format!("{error:#}").contains("finite bounds"));
}

#[test]
fn stages_add_their_evaluations_and_a_reached_target_costs_no_more() {
    let (arguments, calls) = problem(rastrigin, &[[-5.0, 5.0]], 0.1);
    let brief = anneal(arguments.clone().with("evaluations", 3_i64));
    let full = anneal(arguments.clone().with("earlier", brief.clone()));
    let idle = anneal(arguments.with("earlier", full.clone()).with("target", 2.0));
    assert_eq!((idle.iterations, &idle.parameters), (0, &full.parameters));
    let within_margin =
        outputs! { "earlier" => brief.clone(), "solution" => full.clone(), "margin" => 1e30 };
    assert_eq!(solve("solve.best", within_margin).unwrap().parameters, brief.parameters);
    let stages = outputs! { "earlier" => full.clone(), "prelude" => idle, "solution" => brief };
    let best = solve("solve.best", stages).unwrap();
    assert_eq!(
        (best.iterations, best.parameters),
        (calls.load(Ordering::Relaxed), full.parameters)
    );
    assert!(best.history.unwrap().numbers("objective").unwrap().is_sorted_by(|a, b| a >= b));
}
