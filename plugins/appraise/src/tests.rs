//! Straight rays across a small grid: a linear problem, whose prior is known.

use super::random;
use super::sparse::diagonal;
use rand::Rng;
use tomoflow_geo::{Frame, Grid, Reflector, Surface, Velocity, stats};
use tomoflow_numerics::dense::Matrix;
use tomoflow_numerics::vector::dot;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Regulariser, Solution};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::TestHost;

const SIDE: usize = 10;
const NODES: usize = SIDE * SIDE;
const RAYS: usize = 60;
const ERROR: f64 = 0.05;
const WEIGHT: f64 = 400.0;

/// y = A x, as a map or as an operator that hides its matrix.
struct Linear(Operator);

impl Map for Linear {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.columns())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.forward(x).map(|found| y.copy_from_slice(&found))
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.evaluate(x, y).map(|()| self.0.clone())
    }
}

impl LinearOperator for Linear {
    fn shape(&self) -> (usize, usize) {
        Map::shape(self)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.add_forward(x, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.0.add_adjoint(y, x)
    }
}

fn run(node: &str, arguments: Record) -> Record {
    let plugin = if node.starts_with("solve.") { tomoflow_solve::plugin } else { crate::plugin };
    TestHost::new().run(&plugin(), node, arguments).unwrap()
}

fn column(outputs: &Record, table: &str, name: &str) -> Vec<f64> {
    outputs.get::<Table>(table).unwrap().numbers(name).unwrap().to_vec()
}

fn rays() -> Operator {
    let (mut matrix, mut random) = (SparseRows::new(NODES), random(3, 0));
    for ray in 0..RAYS {
        let [from, to] = [(); 2].map(|()| random.random_range(0.0..SIDE as f64));
        matrix.push((0..SIDE).map(|step| {
            let across = (from + (to - from) * step as f64 / SIDE as f64) as usize;
            (if ray % 2 == 0 { step * SIDE + across } else { across * SIDE + step }, 1.0)
        }));
    }
    matrix.finish().into()
}

/// Smoothing and damping about 0.5. The model is twice the unknowns, so about 1.
fn regularisers() -> Vec<Regulariser> {
    let mut smooth = SparseRows::new(NODES);
    (1..NODES).for_each(|node| smooth.push([(node - 1, -1.0), (node, 1.0)]));
    let reference = || Some(vec![0.5; NODES].into());
    let damp = Regulariser::new(diagonal([1.0; NODES]), reference());
    vec![
        Regulariser::new(smooth.finish(), reference()),
        Regulariser { strength: Some(0.25), ..damp },
    ]
}

fn model() -> Parameterisation {
    let axis: Array = (0..SIDE).map(|at| at as f64).collect();
    let block =
        outputs! { "name" => "cells", "unit" => "", "offset" => 0_usize, "axes" => vec![axis; 2] };
    Parameterisation {
        map: MapHandle::new(Linear(diagonal([2.0; NODES]))),
        start: vec![0.5; NODES].into(),
        lower: vec![-9.0; NODES].into(),
        upper: vec![9.0; NODES].into(),
        blocks: vec![Value::Record(block).to::<Block>().unwrap()],
    }
}

fn observations(values: Vec<f64>, error: f64, assumed: bool) -> Observations {
    Observations {
        values: values.into(),
        errors: vec![error; RAYS].into(),
        used: vec![1; RAYS].into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: Some(assumed),
    }
}

fn problem(data: Observations) -> Record {
    outputs! { "data" => data, "model" => model(), "forward" => MapHandle::new(Linear(rays())) }
}

fn with_solver(arguments: Record) -> Record {
    arguments.with("solver", run("solve.lsqr", Record::new()).get::<Value>("solver").unwrap())
}

fn at_start() -> Solution {
    Solution { weight: Some(WEIGHT), ..Solution::new(vec![0.5; NODES], 0, "") }
}

fn appraised() -> Record {
    problem(observations(vec![10.0; RAYS], ERROR, false))
        .with("regularisers", regularisers())
        .with("solution", at_start())
}

fn velocity() -> Velocity {
    let axis: Array = (0..SIDE).map(|at| at as f64).collect();
    let level = || Array::from(vec![0.0]);
    let ground =
        outputs! { "x" => axis.clone(), "y" => level(), "z" => Array::from(vec![0.0; SIDE]) };
    let ground: Surface = Value::Record(ground).to().unwrap();
    let grid =
        Grid { x: axis.clone(), y: level(), depth: axis, top: vec![0.0; SIDE].into(), ground };
    Velocity::new(grid, Frame::default(), vec![1.0; NODES])
}

/// A true model from the prior, and its data with noise of the stated size.
fn experiments(count: usize) -> Vec<(Vec<f64>, Vec<f64>)> {
    let parts = regularisers().into_iter().map(|one| {
        let root = (WEIGHT * one.strength.unwrap_or(1.0)).sqrt();
        diagonal(vec![root; one.operator.rows()]).after(&one.operator).unwrap()
    });
    let prior = Matrix::from_operator(&Operator::stacked(parts.collect(), NODES).unwrap()).unwrap();
    let mut random = random(11, 0);
    let mut normal = || (0..12).map(|_| random.random::<f64>()).sum::<f64>() - 6.0;
    let white: Vec<f64> = (0..prior.rows() * count).map(|_| normal()).collect();
    let white = Matrix::from_fn(prior.rows(), count, |row, column| white[row * count + column]);
    let (draws, rays) = (prior.solve_qr(&white).unwrap(), rays());
    let experiment = |draw: usize| {
        let truth: Vec<f64> = (0..NODES).map(|node| 1.0 + 2.0 * draws[(node, draw)]).collect();
        let data =
            rays.forward(&truth).unwrap().iter().map(|time| time + ERROR * normal()).collect();
        (truth, data)
    };
    (0..count).map(experiment).collect()
}

/// Inverts as a rerun does, with the weight held.
fn invert(data: Observations, weight: f64) -> Solution {
    let start = Solution { weight: Some(weight), ..at_start() };
    let again = run(
        "appraise.restart",
        outputs! { "model" => model(), "solution" => start, "regularisers" => regularisers() },
    );
    let arguments = with_solver(problem(data))
        .with("regularisers", vec![again.get::<Value>("regulariser").unwrap()])
        .with("linear_tolerance", 1e-8)
        .with("iterations", 1_usize);
    Solution {
        weight: Some(weight),
        ..run("solve.gauss-newton", arguments).get("solution").unwrap()
    }
}

#[test]
fn posterior_errors_agree_with_the_scatter_of_a_monte_carlo_test() {
    let (count, mut squares) = (1000, vec![0.0; NODES]);
    for (truth, data) in experiments(count) {
        let found = invert(observations(data, ERROR, false), WEIGHT).parameters;
        (0..NODES).for_each(|node| squares[node] += (2.0 * found[node] - truth[node]).powi(2));
    }
    let errors =
        column(&run("appraise.posterior", with_solver(appraised())), "fields", "value_err");
    let ratios: Vec<f64> =
        (0..NODES).map(|node| (squares[node] / count as f64).sqrt() / errors[node]).collect();
    // One ratio scatters by 1 / √2000, or 2.2 %.
    let (low, high) = stats::range(ratios.clone());
    assert!(low > 0.92 && high < 1.08, "{low} to {high}");
    assert!((stats::median(ratios) - 1.0).abs() < 0.015);
}

#[test]
fn assumed_errors_are_scaled_to_the_misfit() {
    // Errors ten times too large, and the weight that gives the same model with them.
    let scale = |(_, data): (Vec<f64>, Vec<f64>)| {
        let data = observations(data, 10.0 * ERROR, true);
        let solution = invert(data.clone(), WEIGHT / 100.0);
        let arguments =
            problem(data).with("regularisers", regularisers()).with("solution", solution);
        column(&run("appraise.posterior", with_solver(arguments)), "facts", "error_scale")[0]
    };
    let found = stats::median(experiments(40).into_iter().map(scale));
    assert!((found - 0.1).abs() < 0.015, "{found}");
}

#[test]
fn stochastic_estimates_agree_with_exact_ones() {
    let exact = run("appraise.posterior", with_solver(appraised()));
    let compare = |probes: usize, name: &str| {
        let hidden = MapHandle::new(Linear(Operator::new(Linear(rays()))));
        let arguments =
            with_solver(appraised()).with("forward", hidden).with("method", "stochastic");
        let rough =
            column(&run("appraise.posterior", arguments.with("probes", probes)), "fields", name);
        let exact = column(&exact, "fields", name);
        let gaps: Vec<f64> = rough.iter().zip(&exact).map(|(one, other)| one - other).collect();
        (dot(&gaps, &gaps) / dot(&exact, &exact)).sqrt()
    };
    for (probes, name, limit) in [
        (800, "value_err", 0.035),
        (64, "value_err", 0.12),
        (64, "resolution", 0.12),
        (100, "resolution", 0.002),
    ] {
        let gap = compare(probes, name);
        assert!(gap < limit, "{name} by {probes} probes: {gap}");
    }
}

#[test]
fn a_point_spread_function_passes_through_the_resolution_diagonal() {
    let point = Value::Record(outputs! { "x" => 4.0, "depth" => 6.0 });
    let arguments =
        with_solver(appraised()).with("velocity", velocity()).with("points", vec![point]);
    let spread = column(&run("appraise.point-spread", arguments), "fields", "point_spread_1");
    let diagonal =
        column(&run("appraise.posterior", with_solver(appraised())), "fields", "resolution");
    assert!(diagonal[46] > 0.1 && (spread[46] - diagonal[46]).abs() < 1e-4);
}

#[test]
fn lanczos_finds_the_dense_singular_values() {
    let [dense, lanczos] = ["dense", "lanczos"].map(|method| {
        run("appraise.singular-values", appraised().with("method", method).with("steps", 35_usize))
    });
    let [all, first] = [&dense, &lanczos].map(|found| column(found, "values", "singular_value"));
    // The squares sum to those of the entries.
    assert!((dot(&all, &all) / ((RAYS * SIDE) as f64 * (2.0 / ERROR).powi(2)) - 1.0).abs() < 1e-10);
    assert!(
        first.len() >= 5
            && first.iter().zip(&all).all(|(one, other)| (one / other - 1.0).abs() < 1e-4)
    );
    let [whole, bound] =
        [&dense, &lanczos].map(|found| column(found, "facts", "condition_number")[0]);
    assert!(1.0 < bound && bound <= whole);
}

#[test]
fn kernels_are_unimodular_and_trade_spread_for_error() {
    // These data give averages to a few parts in a thousand; a dearer error would buy nothing.
    let arguments = with_solver(appraised()).with("velocity", velocity()).with("error", 0.001);
    let found = run("appraise.backus-gilbert", arguments);
    for name in ["kernel_1", "kernel_2", "kernel_3"] {
        assert!((column(&found, "fields", name).iter().sum::<f64>() - 1.0).abs() < 1e-12);
    }
    let [spreads, errors] =
        ["spread", "relative_err"].map(|name| column(&found, "trade_off", name));
    assert!(
        spreads.chunks(5).all(|curve| curve.is_sorted_by(|one, next| one > next)),
        "{spreads:?}"
    );
    assert!(errors.chunks(5).all(|curve| curve.is_sorted()), "{errors:?}");
}

#[test]
fn the_spread_of_a_uniform_disc_is_its_diameter() {
    let mut disc = SparseRows::new(NODES);
    let inside =
        |node: &usize| ((node / SIDE) as f64 - 5.0).hypot((node % SIDE) as f64 - 5.0) < 3.5;
    (0..RAYS).for_each(|_| disc.push((0..NODES).filter(inside).map(|node| (node, 1.0))));
    let point = Value::Record(outputs! { "x" => 5.0, "z" => -5.0 });
    let arguments =
        with_solver(appraised()).with("forward", MapHandle::new(Linear(disc.finish().into())));
    let found = run(
        "appraise.backus-gilbert",
        arguments.with("velocity", velocity()).with("points", vec![point]),
    );
    let spread = column(&found, "averages", "spread")[0];
    assert!((spread / 7.0 - 1.0).abs() < 0.05, "{spread}");
}

#[test]
fn undetermined_unknowns_are_refused() {
    let arguments = with_solver(appraised()).with("regularisers", Vec::<Value>::new());
    let error = TestHost::new().run(&crate::plugin(), "appraise.posterior", arguments).unwrap_err();
    assert!(format!("{error:#}").contains("add a regulariser"));
}

#[test]
fn the_weight_does_not_multiply_a_prior() {
    let errors = |arguments: Record| {
        column(&run("appraise.posterior", with_solver(arguments)), "fields", "value_err")
    };
    let [smooth, damp] = <[_; 2]>::try_from(regularisers()).ok().unwrap();
    let prior = Regulariser { strength: Some(0.25 * WEIGHT), ..damp };
    let found = errors(appraised().with("regularisers", vec![smooth]).with("priors", vec![prior]));
    assert!(
        found
            .iter()
            .zip(errors(appraised()))
            .all(|(found, same)| (found / same - 1.0).abs() < 1e-9)
    );
}

/// Two unknowns: one slowness s for the whole grid, which starts at 4, and the elevation −d of a level
/// reflector. The data s + d and s + 2 d, with errors of 1, give them the covariance [5, −3; −3, 2].
fn slowness_and_depth() -> Record {
    let (mut map, mut forward) = (SparseRows::new(2), SparseRows::new(NODES + 2));
    (0..NODES + 2).for_each(|row| map.push([(usize::from(row >= NODES), 1.0)]));
    [-1.0, -2.0].into_iter().for_each(|slope| forward.push([(0, 1.0), (NODES, slope)]));
    let block = Block {
        name: "reflector-1".into(),
        offset: 1,
        axes: Vec::new(),
        ..model().blocks.remove(0)
    };
    let joined = Parameterisation {
        map: MapHandle::new(Linear(map.finish().into())),
        start: vec![4.0, -5.0].into(),
        lower: vec![-9.0; 2].into(),
        upper: vec![9.0; 2].into(),
        blocks: vec![block],
    };
    let (errors, used) = (vec![1.0; 2].into(), vec![1; 2].into());
    outputs! {
        "data" => Observations { errors, used, ..observations(vec![9.0, 14.0], 1.0, false) },
        "joined" => joined,
        "reflections" => MapHandle::new(Linear(forward.finish().into())),
        "penalties" => Vec::<Value>::new(),
        "grid" => velocity().grid,
        "reflectors" => Reflector::table(&[Reflector::new(1, vec![2.0, 7.0], |_| -5.0)]).unwrap(),
    }
}

#[test]
fn the_trade_off_matches_two_unknowns_solved_by_hand_by_either_method() {
    let sampled =
        with_solver(slowness_and_depth()).with("method", "stochastic").with("probes", 2000_usize);
    for (arguments, tolerance) in [(slowness_and_depth(), 1e-9), (sampled, 0.05)] {
        let found = run("reflection.trade-off", arguments);
        for (name, exact) in [
            ("z_err", 2_f64.sqrt()),
            ("z_err_known_velocity", 0.2_f64.sqrt()),
            ("velocity_err", 5_f64.sqrt() / 4.0),
            ("correlation", 3.0 / 10_f64.sqrt()),
        ] {
            let found = column(&found, "errors", name)[0];
            assert!((found / exact - 1.0).abs() < tolerance, "{name}: {found}");
        }
    }
}

#[test]
fn a_draw_keeps_the_total_weight() {
    let drawn =
        run("appraise.resample", outputs! { "data" => observations(vec![1.0; RAYS], 1.0, false) });
    let drawn: Observations = drawn.get("data").unwrap();
    let total: f64 = drawn.used_rows().map(|row| drawn.errors[row].powi(-2)).sum();
    assert!((total - RAYS as f64).abs() < 1e-9 && drawn.used_rows().count() < RAYS);
}
