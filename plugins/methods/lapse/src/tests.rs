use crate::monitoring::{Monitoring, Vintage};
use tomoflow_geo::{Frame, Surface, Survey};
use tomoflow_numerics::dense::Matrix;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser, Solution};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

const PAIRS: usize = 36;

fn run(node: &str, arguments: Record) -> Record {
    TestHost::new().run(&crate::plugin(), node, arguments).unwrap()
}

/// Six sources and six receivers, each pair with a slowness of its own and an error that repeats.
fn vintage(seed: u64, lacks: &[usize], repeating: f64) -> Vintage {
    let pairs: Vec<usize> = (0..PAIRS).filter(|pair| !lacks.contains(pair)).collect();
    let (own, shared, mut rows) = (noise(PAIRS, seed), noise(PAIRS, 99), SparseRows::new(PAIRS));
    pairs.iter().for_each(|&pair| rows.push([(pair, 1.0)]));
    let survey = Survey {
        picks: Table::new().with("t", vec![1.0; pairs.len()]).unwrap(),
        frame: Frame::default(),
        dimensions: 2,
        sources: pairs.iter().flat_map(|pair| [0.0, 0.0, -((pair / 6) as f64)]).collect(),
        receivers: pairs.iter().flat_map(|pair| [9.0, 0.0, -((pair % 6) as f64)]).collect(),
        phases: vec![0; pairs.len()].into(),
        ground: Surface::flat(0.0),
        ground_is_measured: false,
    };
    let data = Observations {
        values: pairs
            .iter()
            .map(|&pair| 1.0 + 1e-3 * own[pair] + repeating * shared[pair])
            .collect(),
        errors: vec![0.1; pairs.len()].into(),
        used: vec![1; pairs.len()].into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    Vintage { name: String::new(), survey, data, forward: MapHandle::linear(rows.finish()) }
}

fn monitoring(lacks: [&[usize]; 4], repeating: f64) -> Monitoring {
    let mut all = (0..).zip(lacks).map(|(seed, lacks)| vintage(seed, lacks, repeating));
    let arguments = outputs! {
        "base" => all.next(),
        "repeats" => all.collect::<Vec<_>>(),
        "model" => Parameterisation::unbounded(Field::slowness(PAIRS), vec![1.0; PAIRS]).unwrap(),
        "solution" => Solution::new(vec![1.0; PAIRS], 0, ""),
    };
    run("lapse.start", arguments).get("monitoring").unwrap()
}

#[test]
fn errors_that_repeat_cancel_and_the_contrasts_are_independent() {
    let lacks: [&[usize]; 4] = [&[], &[3, 8], &[8, 20], &[]];
    let [(_, clean), (matrix, data)] = [0.0, 0.1].map(|repeating| {
        let mut monitoring = monitoring(lacks, repeating);
        monitoring.repeats.iter_mut().for_each(|repeat| repeat.noise = 2_f64.sqrt());
        crate::contrasts::build(&monitoring)
    });
    assert!(
        data.values.iter().zip(clean.values.iter()).all(|(one, other)| (one - other).abs() < 1e-12)
    );
    // Each pick has the variance 1. The base's has the factor that makes its row add up to 0.
    let matrix = Matrix::from_operator(&matrix.into()).unwrap();
    let (covariance, pairs) = (matrix.times(&matrix.transposed()), monitoring(lacks, 0.0).repeats);
    let pairs: Vec<u32> = pairs.iter().flat_map(|repeat| repeat.matches.pairs.to_vec()).collect();
    let of_base = |row: usize| matrix.row(row).iter().sum::<f64>();
    for (one, other) in (0..pairs.len()).flat_map(|one| (0..=one).map(move |other| (one, other))) {
        let whole = covariance[(one, other)]
            + f64::from(pairs[one] == pairs[other]) * of_base(one) * of_base(other);
        assert!((whole - f64::from(one == other) * data.errors[one].powi(2)).abs() < 1e-12);
    }
}

#[test]
fn a_shot_that_the_base_lacks_is_compared_only_among_the_repeats() {
    let (_, data) = crate::contrasts::build(&monitoring([&[0, 1, 2, 3, 4, 5], &[], &[], &[]], 0.1));
    assert_eq!(
        Vec::from_iter((0..3 * PAIRS).filter(|&row| data.used[row] == 0)),
        [0, 1, 2, 3, 4, 5]
    );
    assert!(
        data.used_rows()
            .all(|row| (row < PAIRS || data.values[row].abs() < 1.0) && data.errors[row] < 0.01)
    );
}

#[test]
fn the_operators_pass_their_tests_and_equal_changes_cost_nothing_across_surveys() {
    let monitoring = monitoring([&[1], &[3, 8], &[], &[]], 0.1);
    let problem = run("lapse.problem", outputs! { "monitoring" => monitoring.clone() });
    let model: Parameterisation = problem.get("model").unwrap();
    let (count, forward) = (
        model.start.len(),
        problem.get::<MapHandle>("forward").unwrap().after(&model.map).unwrap(),
    );
    assert!(derivative_error(&forward, &noise(count, 1), &noise(count, 2)).unwrap() < 1e-9);
    let size = Regulariser::new(SparseMatrix::diagonal(vec![1.0; count]), None);
    let across: Regulariser =
        run("lapse.across", outputs! { "monitoring" => monitoring, "of_steps" => size })
            .get("regulariser")
            .unwrap();
    dot_test(&across.operator, 1e-12).unwrap();
    let cost = |levels: [f64; 3]| -> f64 {
        let changes: Vec<f64> =
            (0..count).map(|at| levels.get(at / PAIRS).copied().unwrap_or(5.0)).collect();
        across.residuals(&changes).unwrap().iter().map(|step| step * step).sum()
    };
    assert_eq!([cost([2.0; 3]), cost([2.0, 2.0, 3.0])], [0.0, PAIRS as f64]);
}
