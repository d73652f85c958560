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
        let penalty = (0..600).map(|i| (filter(i) * data[i] / singular(i)).powi(2)).sum();
        Trial { weight, chi2, penalty, freedom: (0..600).map(filter).sum::<f64>() / 600.0 }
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

/// Compares a norm's gradient along a random direction with a central difference.
fn assert_derivative(norm: &Norm, residuals: &[f64], name: &str) {
    let direction = noise(residuals.len(), 5);
    let at = |step: f64| {
        norm.measure(&residuals.iter().zip(&direction).map(|(r, d)| r + step * d).collect())
            .unwrap()
    };
    let weights = at(0.0).weights;
    let slope: f64 =
        (0..residuals.len()).map(|at| 2.0 * weights[at] * residuals[at] * direction[at]).sum();
    assert!(((at(1e-7).value - at(-1e-7).value) / (2e-7 * slope) - 1.0).abs() < 1e-4, "{name}");
}

#[test]
fn lp_norms_have_exact_derivatives_and_no_unit() {
    let residuals = noise(60, 1);
    for p in [0.5, 1.0, 1.5, 2.0] {
        let norm: Norm = first("norm.lp", outputs! { "p" => p });
        assert_derivative(&norm, &residuals, "lp");
        let value =
            |unit: f64| norm.measure(&residuals.iter().map(|r| r * unit).collect()).unwrap().value;
        assert!((value(1e-9) * 1e18 / value(1.0) - 1.0).abs() < 1e-12);
        assert_eq!(value(0.0), 0.0);
    }
    let l1: Norm = first("norm.l1", outputs! { "smoothing" => 1e-6 });
    // (Σ |r|)² / n, over 2 / π.
    let value = l1.measure(&vec![3.0, -4.0, 0.0, 1.0].into()).unwrap().value;
    assert!((value / (8.0 * std::f64::consts::PI) - 1.0).abs() < 1e-4, "{value}");
}

fn measured(regulariser: &Regulariser, field: &[f64]) -> f64 {
    let residuals = regulariser.operator.forward(field).unwrap().into();
    regulariser.norm.as_ref().unwrap().measure(&residuals).unwrap().value
}

fn field(model: &Parameterisation, value: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let axes = &model.blocks[0].axes;
    (0..SIDE * SIDE).map(|at| value(axes[0][at / SIDE], axes[1][at % SIDE])).collect()
}

#[test]
fn nonquadratic_penalties_pass_dot_and_derivative_tests() {
    let positive = Parameterisation { start: vec![2.0; SIDE * SIDE].into(), ..model(None) };
    let mut logarithmic = model(None);
    logarithmic.blocks[0].unit = "ln(s/m)".into();
    for (node, model) in [
        ("regularise.total-variation", &positive),
        ("regularise.lp", &positive),
        ("regularise.maximum-entropy", &positive),
        ("regularise.maximum-entropy", &logarithmic),
    ] {
        let regulariser: Regulariser = first(node, outputs! { "model" => model.clone() });
        dot_test(&regulariser.operator, 1e-12).unwrap();
        let residuals = regulariser.operator.forward(&noise(SIDE * SIDE, 2)).unwrap();
        assert_derivative(&regulariser.norm.unwrap(), &residuals, node);
    }
    let cauchy: Regulariser = first("regularise.cauchy", outputs! { "model" => positive.clone() });
    dot_test(&cauchy.operator, 1e-12).unwrap();
    let residuals = cauchy.operator.forward(&noise(SIDE * SIDE, 2)).unwrap();
    assert_derivative(&cauchy.norm.unwrap(), &residuals, "regularise.cauchy");
    let at = |square: f64| crate::blocky::cauchy(&[square], &[0.3], 0.7, 0.1);
    assert!(((at(2.000_001).0 - at(1.999_999).0) / 2e-6 - 0.3 * at(2.0).1[0]).abs() < 1e-8);
    let entropy = first("regularise.maximum-entropy", outputs! { "model" => positive });
    assert!((measured(&entropy, &[2.0; SIDE * SIDE]) - (4.0 * 2_f64.ln() - 2.0)).abs() < 1e-10);
    let zero = outputs! { "model" => model(None) };
    assert!(TestHost::new().run(&crate::plugin(), "regularise.maximum-entropy", zero).is_err());
}

#[test]
fn total_variation_minds_neither_sharpness_nor_dip() {
    let model = model(None);
    let variation = first(
        "regularise.total-variation",
        outputs! { "model" => model.clone(), "smoothing" => 1e-4 },
    );
    let ramp = measured(&variation, &field(&model, |x, _| x / 100.0));
    let step = measured(&variation, &field(&model, |x, _| f64::from(x > 51.0)));
    let dipping = measured(&variation, &field(&model, |x, z| (0.6 * x + 0.8 * z) / 100.0));
    assert!((step / ramp - 1.0).abs() < 0.05 && (dipping / ramp - 1.0).abs() < 0.05);
}

#[test]
fn the_gaussian_has_an_exact_inverse_and_the_stated_widths() {
    let zones: Array<u32> = (0..SIDE * SIDE).map(|at| u32::from(at % SIDE > 7)).collect();
    let mut model = model(Some(zones.clone()));
    let gaussian = |model: &Parameterisation| -> Regulariser {
        first(
            "regularise.gaussian",
            outputs! { "model" => model.clone(), "length" => 6.0, "thickness" => 4.0 },
        )
    };
    let mut spike = vec![0.0; SIDE * SIDE];
    spike[20 * SIDE + 25] = 1.0;
    let bump = gaussian(&model).inverse.unwrap().forward(&spike).unwrap();
    assert!(bump.iter().zip(zones.iter()).all(|(&value, &zone)| (value > 0.0) == (zone == 1)));
    let depth = model.blocks[0].axes[1][25];
    let moment = |of: Vec<f64>| {
        bump.iter().zip(of).map(|(bump, of)| bump * of).sum::<f64>() / bump.iter().sum::<f64>()
    };
    assert!((moment(field(&model, |x, _| (x - 50.0).powi(2))).sqrt() - 6.0).abs() < 0.1);
    assert!((moment(field(&model, |_, z| (z - depth).powi(2))).sqrt() - 4.0).abs() < 0.1);
    // The same unknowns as a volume and a line.
    let block = |offset: usize, counts: &[u32]| Block {
        offset,
        zones: None,
        axes: counts
            .iter()
            .map(|&count| (0..count).map(|at| f64::from(at * (at + 9))).collect())
            .collect(),
        ..model.blocks[0].clone()
    };
    let (zoned, blocks) = (gaussian(&model), vec![block(0, &[8, 5, 41]), block(1640, &[41])]);
    model.blocks = blocks;
    for Regulariser { operator, inverse, .. } in [zoned, gaussian(&model)] {
        let (inverse, random) = (inverse.unwrap(), noise(SIDE * SIDE, 3));
        dot_test(&operator, 1e-12).and(dot_test(&inverse, 1e-12)).unwrap();
        let back = operator.forward(&inverse.forward(&random).unwrap()).unwrap();
        assert!(back.iter().zip(random).all(|(back, random)| (back - random).abs() < 1e-9));
    }
}

#[test]
fn weights_vary_by_depth_box_and_array() {
    use tomoflow_sdk::Axis;
    let damping = |settings: Record| {
        let run = TestHost::new().run(
            &crate::plugin(),
            "regularise.damping",
            settings.with("model", model(None)),
        );
        run.map(|outputs| penalty(&outputs.get("regulariser").unwrap(), &[1.0; SIDE * SIDE]))
    };
    let level =
        |depth: f64, weight: f64| Value::from(outputs! { "depth" => depth, "weight" => weight });
    let area = |from: f64| {
        let x: Vec<Value> = vec![from.into(), 200.0.into()];
        outputs! { "box_weights" => vec![Value::from(outputs! { "x" => x, "weight" => 3.0 })] }
    };
    let array = |corner: f64| {
        let values = Array::from(vec![1.0, 2.0, 3.0, corner]).reshaped(&[2, 2]).unwrap();
        let axes = vec![Axis::new("", "m", 0.0, 100.0); 2];
        outputs! { "weights" => Sampled { values, axes, label: String::new(), unit: String::new() } }
    };
    for (settings, mean) in [
        (outputs! { "depth_weights" => vec![level(0.0, 1.0), level(50.0, 5.0)] }, 4.0),
        (area(49.0), 2.025),
        (array(6.0), 3.0),
    ] {
        assert!((damping(settings).unwrap() - mean).abs() < 0.005, "{mean}");
    }
    let unordered = outputs! { "depth_weights" => vec![level(9.0, 1.0), level(0.0, 5.0)] };
    assert!([unordered, area(150.0), array(-1.0)].into_iter().all(|bad| damping(bad).is_err()));
}

#[test]
fn the_l_curve_has_its_corner_near_the_known_weight() {
    let rule: WeightRule = first("weight.l-curve", Record::new());
    let weight = search(&rule, 1.0).1;
    assert!((0.3..30.0).contains(&weight), "{weight}");
    assert_eq!(search(&rule, 100.0).1, weight);
}
