use tomoflow_geo::{Grid, Point, Records, Surface};
use tomoflow_numerics::wavelet::ricker;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Norm, Observations, Parameterisation};
use tomoflow_sdk::misfit::{Gather, Misfit};
use tomoflow_sdk::objective::ObjectiveHandle;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, adjoint_source_error, dot_test, gradient_error, noise};

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&crate::plugin(), node, arguments)
}

fn objective(node: &str, arguments: Record) -> ObjectiveHandle {
    run(node, arguments).unwrap().get("objective").unwrap()
}

fn refusal(node: &str, arguments: Record) -> String {
    format!("{:#}", run(node, arguments).unwrap_err())
}

fn misfit(node: &str) -> Misfit {
    run(node, Record::new()).unwrap().get("misfit").unwrap()
}

fn random_map(rows: usize, columns: usize) -> MapHandle {
    let mut matrix = SparseRows::new(columns);
    noise(rows * columns, 3)
        .chunks(columns)
        .for_each(|row| matrix.push(row.iter().copied().enumerate()));
    MapHandle::linear(matrix.finish())
}

fn small(len: usize, seed: u64) -> Vec<f64> {
    noise(len, seed).iter().map(|value| 1e-5 * value).collect()
}

/// ((x₀ − 1) / 2)² + ((x₁ − 3) / 2)², of a slowness. A third datum is not fitted.
fn two_times(misfit: Option<Norm>) -> ObjectiveHandle {
    let data = Observations {
        values: vec![1.0, 3.0, 99.0].into(),
        errors: vec![2.0; 3].into(),
        used: vec![1, 1, 0].into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    let mut rows = SparseRows::new(2);
    [0, 1, 1].into_iter().for_each(|column| rows.push([(column, 1.0)]));
    let forward = MapHandle::linear(rows.finish()).taking(vec![Field::slowness(2)]).unwrap();
    objective(
        "objective.least-squares",
        outputs! { "data" => data, "forward" => forward, "misfit" => misfit },
    )
}

fn model(fields: &[(&str, &str)]) -> Parameterisation {
    let part = |&(name, unit): &(&str, &str)| {
        Parameterisation::unbounded(Field::new(name, unit, 2), vec![0.0; 2]).unwrap()
    };
    Parameterisation::join(&fields.iter().map(part).collect::<Vec<_>>()).unwrap()
}

#[test]
fn least_squares_has_the_closed_form_and_a_robust_norm_its_gradient() {
    let (plain, x) = (two_times(None), [5.0, 5.0]);
    let (found, gradient) = plain.gradient(&x).unwrap();
    assert_eq!((found.value, found.count, &gradient[..]), (5.0, Some(2), &[2.0, 1.0][..]));
    assert!((found.squares.unwrap() - 20.0).abs() < 1e-12);
    assert!(plain.diagonal(&x).unwrap().unwrap().iter().all(|one| (one - 0.5).abs() < 1e-12));
    dot_test(&plain.gauss_newton(&x).unwrap().unwrap(), 1e-12).unwrap();
    let cauchy = Norm::elementwise(|r| ((r * r).ln_1p(), (1.0 + r * r).recip()));
    assert!(gradient_error(&two_times(Some(cauchy)), &x, &small(2, 1)).unwrap() < 1e-8);
}

#[test]
fn a_sum_weighs_terms_that_act_on_their_own_fields() {
    let both = model(&[("p", "s/m"), ("s", "s/m")]);
    let on = |name: &str| {
        let arguments = outputs! { "objective" => two_times(None), "model" => both.clone() };
        objective("objective.select", arguments.with("fields", vec![name]))
    };
    let terms = outputs! { "terms" => vec![on("p"), on("s")] };
    let sum = objective("objective.sum", terms.clone().with("weights", vec![1.0, 10.0]));
    let (found, gradient) = sum.gradient(&[5.0, 5.0, 1.0, 5.0]).unwrap();
    assert_eq!((found.value, found.count), (15.0, Some(4)));
    assert_eq!(gradient[..], [2.0, 1.0, 0.0, 10.0]);
    assert!(
        sum.terms().unwrap().iter().all(|term| term.objective.least_squares().unwrap().is_some())
    );
    assert!(refusal("objective.sum", terms.with("weights", vec![1.0])).contains("one for each"));
    let unselected = outputs! { "terms" => vec![on("p"), two_times(None)] };
    assert!(refusal("objective.sum", unselected).contains("`objective.select`"));
}

#[test]
fn fields_are_found_by_name_and_a_wrong_one_is_refused() {
    let whole = model(&[("density", "kg/m³"), ("slowness", "s/m")]);
    let arguments = outputs! { "objective" => two_times(None), "model" => whole };
    let by_name = objective("objective.select", arguments.clone());
    assert_eq!(by_name.value(&[9.0, 9.0, 1.0, 5.0]).unwrap().value, 1.0);
    let wrong =
        |name: &str| refusal("objective.select", arguments.clone().with("fields", vec![name]));
    assert!(wrong("density").contains("takes `slowness` (2 values in s/m)"));
    assert!(wrong("porosity").contains("no field `porosity`"));
    let error = two_times(None).after(&model(&[("density", "kg/m³")]).map).unwrap_err();
    assert!(error.to_string().contains("the model gives `density`"));
}

fn gather() -> Gather {
    let traces = |values: Vec<f64>| Array::from(values).reshaped(&[3, 8]).unwrap();
    let weights = Some(traces(noise(24, 3).iter().map(|weight| weight.max(0.0)).collect()));
    Gather {
        observed: traces(noise(24, 1)),
        predicted: traces(noise(24, 2)),
        interval: 0.1,
        weights,
    }
}

#[test]
fn each_adjoint_source_is_the_derivative_of_its_misfit() {
    for node in ["misfit.least-squares", "misfit.normalised", "misfit.envelope", "misfit.lag"] {
        let error = adjoint_source_error(&misfit(node), &gather(), &small(24, 4)).unwrap();
        assert!(error < 1e-7, "{node}: {error}");
    }
}

#[test]
fn envelopes_and_lags_grow_with_a_delay_past_the_false_minimum_of_least_squares() {
    // A period is 20 samples.
    let pulse = |delay: f64| {
        let samples: Array =
            (0..200).map(|at| ricker(0.05, f64::from(at) - 80.0 - delay)).collect();
        samples.reshaped(&[1, 200]).unwrap()
    };
    let value = |node: &str, delay: f64| {
        let (observed, predicted) = (pulse(0.0), pulse(delay));
        let gather = Gather { observed, predicted, interval: 1.0, weights: None };
        misfit(node).compare(gather).unwrap().value
    };
    let grows = |node| [0.0, 4.0, 9.0, 14.0, 19.0].map(|delay| value(node, delay)).is_sorted();
    assert!(grows("misfit.envelope") && grows("misfit.lag") && !grows("misfit.least-squares"));
    assert!((value("misfit.lag", -0.3) / value("misfit.least-squares", -0.3) - 1.0).abs() < 0.05);
    assert!((value("misfit.lag", 30.0) / value("misfit.lag", 3.0) - 100.0).abs() < 1e-6);
}

#[test]
fn the_normalised_misfit_sees_shape_and_polarity_but_not_strength() {
    let value = |node: &str, gains: [f64; 3]| {
        let plain = Gather { weights: None, ..gather() };
        let scaled: Array = (0..24).map(|at| gains[at / 8] * plain.observed[at]).collect();
        let energy: f64 = plain.observed.iter().map(|sample| sample * sample).sum();
        let predicted = scaled.reshaped(&[3, 8]).unwrap();
        misfit(node).compare(Gather { predicted, ..plain }).unwrap().value / energy
    };
    assert!(value("misfit.normalised", [0.1, 1.0, 30.0]) < 1e-20);
    assert!((value("misfit.normalised", [-3.0; 3]) - 4.0).abs() < 1e-12);
    assert!((value("misfit.normalised", [0.0; 3]) - 2.0).abs() < 1e-12);
    assert!((value("misfit.least-squares", [-3.0; 3]) - 16.0).abs() < 1e-12);
}

/// Gathers of two traces of six samples.
fn recorded(samples: &[f64]) -> Records {
    let gather = |samples: &[f64]| {
        let headers = Table::new().with("delay", vec![0.0; 2]).unwrap();
        tomoflow_geo::Gather::new(headers, samples.iter().map(|&one| one as f32).collect(), 0.1)
    };
    Records::new(samples.chunks(12).map(gather).collect::<Result<Vec<_>>>().unwrap())
}

#[test]
fn an_objective_on_gathers_is_zero_at_the_truth_and_has_its_gradient() {
    let (forward, truth) = (random_map(24, 5), noise(5, 1));
    let records = recorded(&forward.evaluate(&truth).unwrap());
    for node in ["misfit.least-squares", "misfit.normalised"] {
        let arguments = outputs! { "records" => records.clone(), "misfit" => misfit(node) };
        let fit =
            objective("objective.gathers", arguments.clone().with("forward", forward.clone()));
        assert!(fit.value(&truth).unwrap().value < 1e-9);
        assert!(gradient_error(&fit, &noise(5, 2), &small(5, 4)).unwrap() < 1e-7);
        let error = refusal("objective.gathers", arguments.with("forward", random_map(20, 5)));
        assert!(error.contains("predicts 20 samples, but the records have 24"));
    }
}

/// The coupling of two fields on a grid with these y, and their values.
fn crossed(
    y: &[f64],
    fields: [&dyn Fn(Point) -> f64; 2],
    image: Option<&dyn Fn(Point) -> f64>,
) -> (ObjectiveHandle, Vec<f64>) {
    let (x, depth) = (vec![0.0, 1.0, 3.0, 4.0].into(), vec![0.0, 0.5, 2.0].into());
    let grid = Grid {
        x,
        y: y.to_vec().into(),
        depth,
        top: vec![0.0; 4 * y.len()].into(),
        ground: Surface::flat(0.0),
    };
    let values = |of: &dyn Fn(Point) -> f64| {
        Vec::from_iter((0..grid.nodes()).map(|node| of(grid.position(node)).exp()))
    };
    let part = |at: usize| {
        Parameterisation::unbounded(
            Field::new(["a", "b"][at], "", grid.nodes()),
            values(fields[at]),
        )
        .unwrap()
    };
    let model = Parameterisation::join(&[part(0), part(1)]).unwrap();
    let image = image.map(|image| Table::new().with("value", values(image)).unwrap());
    let start = model.start.to_vec();
    (
        objective(
            "objective.cross-gradient",
            outputs! { "model" => model, "grid" => grid, "node_image" => image, "strength" => 4.0 },
        ),
        start,
    )
}

#[test]
fn cross_gradients_measure_the_angle_whatever_the_units() {
    for y in [&[0.0][..], &[0.0, 2.0]] {
        let value = |fields: [&dyn Fn(Point) -> f64; 2]| {
            let (coupling, start) = crossed(y, fields, None);
            coupling.value(&start).unwrap().value
        };
        let slope = |[x, y, z]: Point| 0.1 * (x + y + 2.0 * z);
        assert!(value([&slope, &|at| -3.0 * slope(at)]) + value([&slope, &|_| 1.0]) < 1e-20);
        // At 45°, and with the one in another unit and of another contrast.
        assert!((value([&|at| 0.1 * at[0], &|at| at[0] + at[2] - 20.0]) - 0.5).abs() < 1e-9);
    }
}

#[test]
fn the_derivatives_of_cross_gradients_are_those_of_their_value() {
    for y in [&[0.0][..], &[0.0, 2.0, 3.0]] {
        let image = |[x, y, z]: Point| if x < 4.0 { x * z + y } else { f64::NAN };
        let (coupling, start) = crossed(
            y,
            [&|at| (at[0] + at[1]).sin() * at[2], &|at| at[0].cos() + at[2] * at[1]],
            Some(&image),
        );
        let change: Vec<f64> = start
            .iter()
            .zip(noise(start.len(), 1))
            .map(|(value, share)| 1e-5 * value * share)
            .collect();
        assert!(gradient_error(&coupling, &start, &change).unwrap() < 1e-6);
        let hessian = coupling.gauss_newton(&start).unwrap().unwrap();
        dot_test(&hessian, 1e-10).unwrap();
        let column = hessian
            .forward(&Vec::from_iter((0..start.len()).map(|at| f64::from(at == 4))))
            .unwrap();
        assert!((column[4] / coupling.diagonal(&start).unwrap().unwrap()[4] - 1.0).abs() < 1e-9);
    }
}
