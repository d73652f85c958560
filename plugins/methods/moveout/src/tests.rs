use tomoflow_geo::Records;
use tomoflow_sdk::inverse::{Observations, Parameterisation};
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};
use tomoflow_sdk::{FaultKind, Level, prelude::*};

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&crate::plugin(), node, arguments)
}

/// A gather over one layer, with every length and time multiplied by a scale.
fn half_space(velocity: f64, scale: f64, seed: usize, reflects: bool) -> Records {
    let layer =
        outputs! { "thickness" => 600.0 * scale, "velocity" => velocity, "reflects" => reflects };
    let arguments = outputs! {
        "layers" => vec![layer], "traces" => 30usize, "spacing" => 35.0 * scale,
        "frequency" => velocity / (70.0 * scale), "noise" => 0.25, "seed" => seed,
    };
    run("moveout.synthetic", arguments).unwrap().get("gather").unwrap()
}

fn pick(method: &str, gather: Records) -> Result<Table> {
    run(method, outputs! { "gather" => gather })?.get("velocities")
}

#[test]
fn both_methods_find_one_event_at_any_scale() {
    for method in ["moveout.linear", "moveout.semblance"] {
        for (velocity, scale) in [(300.0, 0.02), (2000.0, 1.0), (6000.0, 30.0)] {
            let picks = pick(method, half_space(velocity, scale, 1, true)).unwrap();
            assert_eq!(picks.rows(), 1, "{method}: {picks:?}");
            assert!((picks.numbers("velocity").unwrap()[0] / velocity - 1.0).abs() < 0.015);
            assert!(
                (picks.numbers("t0").unwrap()[0] * velocity / scale / 1200.0 - 1.0).abs() < 0.01
            );
        }
    }
}

#[test]
fn stated_errors_match_the_scatter() {
    for method in ["moveout.linear", "moveout.semblance"] {
        let square = |seed| {
            let picks = pick(method, half_space(2000.0, 1.0, seed, true)).unwrap();
            let first = |name| picks.numbers(name).unwrap()[0];
            ((first("velocity") - 2000.0) / first("velocity_err")).powi(2)
        };
        let ratio = ((1..=20).map(square).sum::<f64>() / 20.0).sqrt();
        assert!((0.3..1.5).contains(&ratio), "{method}: {ratio}");
    }
}

#[test]
fn noise_holds_no_event() {
    let error = pick("moveout.linear", half_space(2000.0, 1.0, 1, false)).unwrap_err();
    assert_eq!(FaultKind::of(&error), FaultKind::BadInput);
}

#[test]
fn one_of_several_gathers_must_be_chosen() {
    let gathers = [1, 2].map(|seed| half_space(2000.0, 1.0, seed, true).gather(0).unwrap());
    let arguments = outputs! { "records" => Records::new(gathers.to_vec()) };
    let error = run("moveout.gather", arguments.clone()).unwrap_err();
    assert!(error.to_string().contains("2 gathers"));
    let chosen = run("moveout.gather", arguments.with("number", 2usize)).unwrap();
    let chosen = chosen.get::<Records>("gather").unwrap().gather(0).unwrap();
    assert_eq!(chosen.trace(0), gathers[1].trace(0));
}

#[test]
fn dix_recovers_layers_and_reports_the_impossible() {
    let rows = [[1.0, 2000.0, 10.0], [2.0, 6.5e6f64.sqrt(), 0.0], [2.1, 2000.0, 10.0]];
    let table = Table::from_rows(["t0", "velocity", "velocity_err"], &rows).unwrap();
    let host = TestHost::new();
    let outputs = host.run(&crate::plugin(), "moveout.dix", outputs! { "velocities" => table });
    let intervals: Table = outputs.unwrap().get("intervals").unwrap();
    let velocity = intervals.numbers("velocity").unwrap();
    assert!((velocity[1] - 3000.0).abs() < 1e-9 && velocity[2].is_nan());
    assert!((intervals.numbers("velocity_err").unwrap()[1] - 20.0 / 3.0).abs() < 1e-9);
    assert!(host.messages(Level::Warning)[0].contains("2.000 to 2.100 s"));
}

#[test]
fn the_forward_operator_has_the_right_values_and_derivative() {
    // Tops from the base of 300 m at 2,000 m/s.
    let top = |sine: f64| {
        let cosine = (1.0 - sine * sine).sqrt();
        [sine / 2000.0, 600.0 * sine / cosine, 0.3 / cosine]
    };
    let tops = Table::from_rows(["p", "x", "t"], &[0.2, 0.5, 0.8].map(top)).unwrap();
    for fit in ["tops", "times"] {
        let data =
            run("moveout.observations", outputs! { "tops" => tops.clone(), "fit" => fit }).unwrap();
        let reflection = outputs! { "reflection" => data.field("reflection").clone() };
        let layers = reflection.clone().with("depth", 300.0).with("layers", 3usize);
        let layers = run("moveout.layers", layers).unwrap();
        let forward =
            run("moveout.forward", reflection.with("layering", layers.field("layering").clone()));
        let forward: MapHandle = forward.unwrap().get("forward").unwrap();
        let map = forward.after(&layers.get::<Parameterisation>("model").unwrap().map).unwrap();
        let observed = data.get::<Observations>("observations").unwrap();
        assert!(observed.rms_and_chi2(&map.evaluate(&[2000.0; 3]).unwrap()).1 < 1e-12);
        let point = [2400.0, 1500.0, 1900.0];
        let change: Vec<f64> = noise(3, 1).iter().map(|at| 0.01 * at).collect();
        assert!(derivative_error(&map, &point, &change).unwrap() < 1e-6);
        dot_test(&map.linearise(&point).unwrap().1, 1e-12).unwrap();
    }
}
