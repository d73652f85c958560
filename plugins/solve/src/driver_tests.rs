//! What the driver gives every optimiser: any objective, every term, bounds and checkpoints.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use tomoflow_sdk::cluster::{SURROUNDINGS, Surroundings};
use tomoflow_sdk::driver::{Proposal, StepRule};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{
    Measure, Norm, Observations, Parameterisation, Regulariser, Solution, Verdict, WeightRule,
};
use tomoflow_sdk::objective::{Evaluation, LeastSquares, Objective, ObjectiveHandle, Term};
use tomoflow_sdk::testing::{TestHost, noise};
use tomoflow_sdk::vector::{difference, dot, norm};
use tomoflow_sdk::{Handle, prelude::*};

const OPTIMISERS: [&str; 8] = [
    "solve.gauss-newton",
    "solve.lbfgs",
    "solve.descent",
    "solve.vfsa",
    "solve.covariance",
    "solve.landweber",
    "solve.subspace-search",
    "solve.generalised-inverse",
];
/// Those that take an objective with no residuals.
const GENERAL: usize = 4;

fn run(node: &str, arguments: Record) -> Result<Record> {
    let solver = TestHost::new().run(&crate::plugin(), "solve.lsqr", Record::new())?;
    let exact = outputs! { "linear_tolerance" => 1e-10, "tolerance" => 1e-12, "iterations" => 3000_usize,
    "prior_damping" => 0.0, "max_error" => 1e9, "target" => 0.0, "evaluations" => 20_000_usize,
    "final_temperature" => vec![1e-5], "final_acceptance" => 1e-7, "solver" => solver.field("solver").clone() };
    let all = arguments.iter().fold(exact, |all, (name, value)| all.with(name, value.clone()));
    TestHost::new().run(&crate::plugin(), node, all)
}

fn solve(node: &str, arguments: Record) -> Solution {
    run(node, arguments)
        .unwrap_or_else(|error| panic!("{node}: {error:#}"))
        .get("solution")
        .unwrap()
}

fn model(start: Vec<f64>, [lower, upper]: [f64; 2]) -> Parameterisation {
    let count = start.len();
    let open = Parameterisation::unbounded(Field::new("x", "", count), start).unwrap();
    Parameterisation { lower: vec![lower; count].into(), upper: vec![upper; count].into(), ..open }
}

fn identity(count: usize) -> SparseMatrix {
    SparseMatrix::diagonal(vec![1.0; count])
}

fn data(values: Vec<f64>) -> Observations {
    Observations {
        errors: vec![1.0; values.len()].into(),
        used: vec![1; values.len()].into(),
        values: values.into(),
        unit: String::new(),
        error_model: String::new(),
        errors_are_assumed: None,
    }
}

/// |x − values|².
fn distance_from(values: Vec<f64>) -> ObjectiveHandle {
    let forward = MapHandle::linear(identity(values.len()));
    ObjectiveHandle::new(LeastSquares::new(data(values), forward, None).unwrap())
}

/// Hides all of an objective but its value and gradient, and counts the calls of each.
struct Opaque(ObjectiveHandle, Arc<[AtomicUsize; 2]>);

impl Objective for Opaque {
    fn inputs(&self) -> usize {
        self.0.inputs()
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        self.1[0].fetch_add(1, Ordering::Relaxed);
        self.0.value(x)
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        self.1[1].fetch_add(1, Ordering::Relaxed);
        Ok(self.0.gradient(x)?.0)
    }
}

fn opaque(objective: ObjectiveHandle) -> ObjectiveHandle {
    ObjectiveHandle::new(Opaque(objective, Arc::default()))
}

/// Σ 100 (xᵢ₊₁ − xᵢ²)² + (1 − xᵢ)², which is least where all are 1.
struct Rosenbrock(usize);

impl Objective for Rosenbrock {
    fn inputs(&self) -> usize {
        self.0
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        let term = |x: &[f64]| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
        Ok(Evaluation::new(x.windows(2).map(term).sum()))
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        let mut gradient = vec![0.0; x.len()];
        for at in 1..x.len() {
            let valley = 200.0 * (x[at] - x[at - 1] * x[at - 1]);
            gradient[at - 1] -= 2.0 * x[at - 1] * valley + 2.0 * (1.0 - x[at - 1]);
            gradient[at] += valley;
        }
        Ok(Evaluation { gradient: Some(gradient.into()), ..self.value(x)? })
    }
}

fn rosenbrock(start: Vec<f64>, upper: f64) -> Record {
    let objective = ObjectiveHandle::new(Rosenbrock(start.len()));
    outputs! { "objective" => objective, "model" => model(start, [-2.0, upper]) }
}

/// Halves the weight until it is at most `last`, and settles on that.
fn halving_to(last: f64) -> WeightRule {
    WeightRule::new(move |trials| {
        let next = trials[trials.len() - 1].weight / 2.0;
        Verdict { weight: next.max(last), settled: next <= last, scores: None, score_name: None }
    })
}

#[test]
fn any_objective_is_minimised_inside_its_bounds() {
    for node in &OPTIMISERS[..GENERAL] {
        let tolerance = if *node == "solve.vfsa" { 0.1 } else { 1e-4 };
        // With x₀ held at 0.5, the valley's floor is at x₁ = 0.25.
        for (upper, least) in [(2.0, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let found = solve(node, rosenbrock(vec![-1.2, 0.4], upper)).parameters;
            assert!(norm(&difference(&found, &least)) < tolerance, "{node}: {found:?}");
        }
    }
}

/// (x − d)² + 2 (x − 1)² + 3 (x + 1)² + 0.25 (x − 4)² + 4 (x − 0.5)², through every port in turn.
fn every_port(terms: fn(ObjectiveHandle) -> ObjectiveHandle) -> Record {
    let term = |weight, at: f64| Term { weight, objective: terms(distance_from(vec![at; 2])) };
    let pull = |at: f64| Regulariser::new(identity(2), Some(vec![at; 2].into()));
    outputs! {
        "model" => model(vec![0.0; 2], [-9.0, 9.0]),
        "data" => data(vec![8.25, -22.5]),
        "forward" => MapHandle::linear(identity(2)),
        "objective" => ObjectiveHandle::sum(vec![term(2.0, 1.0), term(3.0, -1.0)]).unwrap(),
        "regularisers" => vec![pull(4.0)],
        "weight" => halving_to(0.25),
        "priors" => vec![Regulariser { strength: Some(4.0), ..pull(0.5) }],
    }
}

#[test]
fn no_optimiser_drops_a_term_or_weighs_a_prior() {
    let residuals = OPTIMISERS.iter().map(|node| (node, every_port(|term| term)));
    let general = OPTIMISERS[..GENERAL].iter().map(|node| (node, every_port(opaque)));
    for (node, arguments) in residuals.chain(general) {
        let found = solve(node, arguments);
        assert!(norm(&difference(&found.parameters, &[1.0, -2.0])) < 2e-3, "{node}: {found:?}");
        assert_eq!(found.weight, Some(0.25), "{node}");
    }
    for node in &OPTIMISERS[GENERAL..] {
        let error = run(node, every_port(opaque)).unwrap_err().to_string();
        assert!(error.contains("needs residuals"), "{node}: {error}");
    }
}

#[test]
fn annealing_seeks_an_unbounded_unknown_within_its_prior() {
    let open = model(vec![0.0; 2], [f64::NEG_INFINITY, f64::INFINITY]);
    let arguments = outputs! { "objective" => distance_from(vec![3.0, -1.0]), "model" => open };
    let found =
        solve("solve.vfsa", arguments.with("priors", vec![Regulariser::new(identity(2), None)]));
    assert!(norm(&difference(&found.parameters, &[1.5, -0.5])) < 2e-3, "{found:?}");
}

/// Runs a node from a checkpoint, and gives its answer and the checkpoints that it saved.
fn resumed(node: &str, arguments: &Record, from: Value) -> (Solution, Vec<Value>) {
    let saved = Arc::new(Mutex::new(Vec::new()));
    let store = saved.clone();
    let checkpoint =
        Handle::with_method("load", move |_| Ok(from.clone())).and_method("save", move |state| {
            assert!(!state.holds_handle());
            store.lock().unwrap().push(state.clone());
            Ok(Value::Null)
        });
    let host = Surroundings { ranks: 1, checkpoint: Some(checkpoint) };
    let solution = solve(node, arguments.clone().with(SURROUNDINGS, host));
    (solution, std::mem::take(&mut saved.lock().unwrap()))
}

/// An ill-conditioned fit of so many data to 12 unknowns, some of which end on a bound.
fn fit_of(count: usize) -> (ObjectiveHandle, Parameterisation) {
    let mut matrix = SparseRows::new(12);
    for row in noise(12 * count, 1).chunks(12) {
        matrix.push((0..12).map(|at| (at, row[0] + row[at] / (1 + at) as f64)));
    }
    let forward = MapHandle::linear(matrix.finish());
    let values = forward.evaluate(&noise(12, 2)).unwrap();
    let cauchy = Norm::elementwise(|r| ((r * r).ln_1p(), (1.0 + r * r).recip()));
    let fit = LeastSquares::new(data(values), forward, Some(cauchy)).unwrap();
    (ObjectiveHandle::new(fit), model(vec![0.0; 12], [-2.0, 0.3]))
}

fn history_bits(solution: &Solution) -> Vec<u64> {
    let history = solution.history.as_ref().unwrap();
    let values = history.columns().flat_map(|(name, _)| history.numbers(name).unwrap().to_vec());
    values.map(f64::to_bits).collect()
}

#[test]
fn every_optimiser_goes_on_bit_for_bit_from_a_checkpoint() {
    let (objective, model) = fit_of(40);
    let arguments = outputs! { "objective" => objective.clone(), "model" => model, "weight" => halving_to(0.5),
    "regularisers" => vec![Regulariser::new(identity(12), None)], "iterations" => 40_usize, "evaluations" => 900_usize };
    let general = ("solve.gauss-newton", arguments.clone().with("objective", opaque(objective)));
    for (node, arguments) in
        OPTIMISERS.map(|node| (node, arguments.clone())).into_iter().chain([general])
    {
        let (whole, saved) = resumed(node, &arguments, Value::Null);
        assert!(saved.len() > 5, "{node}");
        for at in [0, saved.len() / 2, saved.len() - 1] {
            let (again, later) = resumed(node, &arguments, saved[at].clone());
            assert_eq!(later.len(), saved.len() - 1 - at, "{node}");
            assert_eq!(history_bits(&again), history_bits(&whole), "{node}");
            assert_eq!(again.parameters, whole.parameters, "{node}");
        }
    }
}

fn numbers_in(value: &Value) -> usize {
    match value {
        Value::List(items) => items.iter().map(numbers_in).sum(),
        Value::Record(record) => record.iter().map(|(_, field)| numbers_in(field)).sum(),
        other => other.to::<Array>().map_or(1, |array| array.len()),
    }
}

#[test]
fn lbfgs_costs_one_gradient_a_step_and_keeps_nothing_of_the_size_of_the_data() {
    let kept = [100, 10_000].map(|count| {
        let ((objective, model), calls) = (fit_of(count), Arc::<[AtomicUsize; 2]>::default());
        let objective = ObjectiveHandle::new(Opaque(objective, calls.clone()));
        let arguments =
            outputs! { "objective" => objective, "model" => model, "iterations" => 16_usize };
        let (solution, saved) = resumed("solve.lbfgs", &arguments, Value::Null);
        assert!(solution.iterations == 16 && solution.parameters.contains(&0.3), "{solution:?}");
        let [values, gradients] = [0, 1].map(|at| calls[at].load(Ordering::Relaxed));
        assert!(values == 0 && gradients <= 16 + 6, "{values} values, {gradients} gradients");
        numbers_in(&saved[15])
    });
    assert_eq!(kept[0], kept[1]);
}

#[test]
fn lbfgs_in_rounds_with_its_state_does_as_well_as_in_one_run() {
    let (objective, whole) = fit_of(40);
    let after_rounds = |carries: bool| {
        let (mut model, mut state) = (model(whole.start.to_vec(), [-2.0, 2.0]), Value::Null);
        for _ in 0..30 {
            let arguments = outputs! { "objective" => objective.clone(), "model" => model.clone(), "iterations" => 1_usize };
            let round = run("solve.lbfgs", arguments.with("state", state.clone())).unwrap();
            model.start = round.get::<Solution>("solution").unwrap().parameters;
            state = if carries { round.field("state").clone() } else { Value::Null };
        }
        objective.value(&model.start).unwrap().value
    };
    let (with, without) = (after_rounds(true), after_rounds(false));
    assert!(with < 0.01 * without, "{with} against {without}");
}

#[test]
fn a_step_rule_needs_only_to_name_a_direction() {
    let steepest = StepRule::new(|at| Ok(Proposal::new(at.gradient.iter().map(|g| -g).collect())));
    let found = solve("solve.descent", every_port(opaque).with("steps", steepest));
    assert!(norm(&difference(&found.parameters, &[1.0, -2.0])) < 1e-5);
    let short = StepRule::new(|_| Ok(Proposal::new(vec![1.0])));
    let error = run("solve.descent", every_port(opaque).with("steps", short)).unwrap_err();
    assert!(format!("{error:#}").contains("2 finite numbers"));
}

#[test]
fn a_norm_that_cares_for_the_order_gets_the_datas_own() {
    // Only the first datum counts, though it is not the least.
    let first = Norm::new(|residuals| {
        let weights: Array = (0..residuals.len()).map(|at| f64::from(at == 0)).collect();
        Measure { value: residuals[0] * dot(&weights, residuals), weights, slopes: None }
    });
    let mut same = SparseRows::new(1);
    (0..3).for_each(|_| same.push([(0, 1.0)]));
    let arguments = outputs! { "data" => data(vec![5.0, 1.0, 7.0]), "forward" => MapHandle::linear(same.finish()),
    "misfit" => first, "model" => model(vec![0.0], [-9.0, 9.0]) };
    for node in OPTIMISERS {
        assert!((solve(node, arguments.clone()).parameters[0] - 5.0).abs() < 2e-3, "{node}");
    }
}
