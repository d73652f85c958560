use tomoflow_sdk::inverse::{Block, Norm, Parameterisation, Regulariser, Trial, WeightRule};
use tomoflow_sdk::testing::{TestHost, dot_test, noise};
use tomoflow_sdk::{FromValue, prelude::*};

struct Identity(usize);

impl Map for Identity {
    fn shape(&self) -> (usize, usize) {
        (self.0, self.0)
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.copy_from_slice(x);
        Ok(())
    }
}

const SIDE: usize = 41;

/// A square of 100 m with graded depths.
fn model(zones: Option<Array<u32>>) -> Parameterisation {
    let axis = |power: f64| (0..SIDE).map(|i| 100.0 * (i as f64 / 40.0).powf(power)).collect();
    let block = Block {
        name: "m".into(),
        unit: String::new(),
        offset: 0,
        axes: vec![axis(1.0), axis(1.3)],
        zones,
        anisotropy: None,
        stiffness: None,
    };
    let all = |value: f64| Array::from(vec![value; SIDE * SIDE]);
    Parameterisation {
        map: MapHandle::new(Identity(SIDE * SIDE)),
        start: all(0.0),
        lower: all(-9.0),
        upper: all(9.0),
        blocks: vec![block],
    }
}

fn first<T: FromValue>(node: &str, arguments: Record) -> T {
    TestHost::new()
        .run(&crate::plugin(), node, arguments)
        .unwrap()
        .iter()
        .next()
        .unwrap()
        .1
        .to()
        .unwrap()
}

fn penalty(regulariser: &Regulariser, field: &[f64]) -> f64 {
    regulariser.operator.forward(field).unwrap().iter().map(|x| x * x).sum()
}

#[test]
fn penalties_pass_dot_tests_and_match_their_integrals() {
    let (model, pi) = (model(None), std::f64::consts::PI);
    let axes = &model.blocks[0].axes;
    let field: Vec<f64> = (0..SIDE * SIDE)
        .map(|at| (pi * axes[0][at / SIDE] / 100.0).cos() * (pi * axes[1][at % SIDE] / 100.0).cos())
        .collect();
    for (node, settings, integral) in [
        ("regularise.damping", Record::new(), 0.25),
        ("regularise.tikhonov", outputs! { "order" => 0_i64 }, 0.25),
        ("regularise.tikhonov", Record::new(), pi * pi / 2.0),
        ("regularise.tikhonov", outputs! { "anisotropy" => 4.0 }, pi * pi / 4.0 * 4.25),
        ("regularise.laplacian", Record::new(), pi.powi(4)),
    ] {
        let regulariser: Regulariser = first(node, settings.with("model", model.clone()));
        dot_test(&regulariser.operator, 1e-12).unwrap();
        assert!((penalty(&regulariser, &field) / integral - 1.0).abs() < 0.01, "{node}");
    }
}

#[test]
fn a_step_between_zones_is_free() {
    let zones: Array<u32> = (0..SIDE * SIDE).map(|at| u32::from(at % SIDE > 7)).collect();
    let step: Vec<f64> = zones.iter().map(|&zone| f64::from(zone)).collect();
    for node in ["regularise.tikhonov", "regularise.laplacian"] {
        assert!(
            penalty(&first(node, outputs! { "model" => model(Some(zones.clone())) }), &step)
                < 1e-12
        );
        assert!(penalty(&first(node, outputs! { "model" => model(None) }), &step) > 1.0);
    }
}

#[test]
fn a_norms_weights_give_its_derivative() {
    let residuals: Vec<f64> = noise(40, 1).iter().map(|x| 9.0 * x).collect();
    for node in ["norm.least-squares", "norm.huber", "norm.cauchy"] {
        let norm: Norm = first(node, outputs! { "scale" => 1.0 });
        let at = |shift: f64| norm.measure(&residuals.iter().map(|r| r + shift).collect()).unwrap();
        let slope: f64 =
            at(0.0).weights.iter().zip(&residuals).map(|(weight, r)| 2.0 * weight * r).sum();
        assert!(((at(1e-6).value - at(-1e-6).value) / 2e-6 - slope).abs() < 1e-5, "{node}");
    }
}

/// Damped least squares on a diagonal problem with unit noise, for which each trial has a closed form.
fn search(rule: &WeightRule, error_scale: f64) -> (Trial, f64) {
    let singular = |i: usize| 1e3 * (-(i as f64) / 12.0).exp();
    let data: Vec<f64> = (0..600)
        .map(|i| singular(i) * noise(600, 1)[i] + 3_f64.sqrt() * noise(600, 2)[i])
        .collect();
    let trial = |weight: f64| {
        let filter = |i: usize| singular(i).powi(2) / (singular(i).powi(2) + weight);
        let chi2 =
            (0..600).map(|i| ((1.0 - filter(i)) * data[i] / error_scale).powi(2)).sum::<f64>()
                / 600.0;
        Trial { weight, chi2, penalty: 1.0, freedom: (0..600).map(filter).sum::<f64>() / 600.0 }
    };
    let mut trials = vec![trial(1e5)];
    loop {
        let verdict = rule.choose(&trials).unwrap();
        if verdict.settled {
            return (trial(verdict.weight), verdict.weight);
        }
        trials.push(trial(verdict.weight));
        assert!(trials.len() < 25);
    }
}

#[test]
fn the_rules_find_the_known_weight() {
    // The best weight is the noise's variance over the model's: 3.
    let rule: WeightRule = first("weight.cross-validation", Record::new());
    let weight = search(&rule, 1.0).1;
    assert!((1.0..40.0).contains(&weight), "{weight}");
    assert_eq!([search(&rule, 100.0).1, search(&rule, 0.01).1], [weight; 2]);
    let (fit, _) = search(&first("weight.discrepancy", outputs! { "chi2" => 1.5 }), 1.0);
    assert!((fit.chi2 / 1.5 - 1.0).abs() < 0.03, "{}", fit.chi2);
}

#[test]
fn stated_errors_are_met_only_while_they_are_credible() {
    let rule = |assumed: bool| -> WeightRule {
        let data = tomoflow_sdk::inverse::Observations {
            values: vec![1.0].into(),
            errors: vec![1.0].into(),
            used: vec![1].into(),
            unit: "s".into(),
            error_model: String::new(),
            errors_are_assumed: Some(assumed),
        };
        first("weight.stated-errors", outputs! { "data" => data })
    };
    let validated = search(&first("weight.cross-validation", Record::new()), 1.0).1;
    for error_scale in [1.0, 1.5] {
        let fit = search(&rule(false), error_scale).0;
        assert!((fit.chi2 - 1.0).abs() < 0.05, "{}", fit.chi2);
    }
    assert_eq!(search(&rule(true), 1.5).1, validated);
    assert_eq!([search(&rule(false), 1e3).1, search(&rule(false), 0.01).1], [validated; 2]);
}
