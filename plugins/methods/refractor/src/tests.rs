//! The nodes on times from closed forms. The flow's tests have the inversion.

use tomoflow_geo::{Frame, Point, Surface, Survey, distance};
use tomoflow_sdk::inverse::{Observations, Parameterisation};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

/// 48 geophones 2 m apart on a slope, and shots at a depth under it.
fn line(shots: &[f64], slope: f64, burial: f64, time: impl Fn(Point, Point) -> f64) -> Record {
    let at = |x: f64, depth: f64| [x, 0.0, slope * x - depth];
    let pairs = shots
        .iter()
        .flat_map(|&shot| (0..48).map(move |x| [at(shot, burial), at(2.0 * f64::from(x), 0.0)]));
    let pairs = Vec::from_iter(pairs.filter(|[from, to]| from[0] != to[0]));
    let (count, times) =
        (pairs.len(), Array::from_iter(pairs.iter().map(|&[from, to]| time(from, to))));
    let survey = Survey {
        picks: Table::new().with("t", times.clone()).unwrap(),
        frame: Frame::default(),
        dimensions: 2,
        sources: pairs.iter().flat_map(|pair| pair[0]).collect(),
        receivers: pairs.iter().flat_map(|pair| pair[1]).collect(),
        phases: vec![0; count].into(),
        ground: Surface::profile(&[-100.0, 200.0].map(|x| (x, slope * x))),
        ground_is_measured: true,
    };
    let data = Observations {
        values: times,
        errors: vec![2e-4; count].into(),
        used: vec![1; count].into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    outputs! { "survey" => survey, "observations" => data }
}

/// 500 m/s over 2,500 m/s, whose top is the plane z = slope · x − depth.
fn over_a_plane(depth: f64, slope: f64) -> impl Fn(Point, Point) -> f64 {
    move |from, to| {
        let heights: f64 = [from, to].iter().map(|end| end[2] - slope * end[0] + depth).sum();
        let along = (to[0] - from[0] + slope * (to[2] - from[2])).abs();
        let head = heights * (500_f64.powi(-2) - 2500_f64.powi(-2)).sqrt() + along / 2500.0;
        (head / slope.hypot(1.0)).min(distance(from, to) / 500.0)
    }
}

type Time = fn(Point, Point) -> f64;

const SHOTS: [f64; 7] = [-21.0, -1.0, 23.0, 47.0, 71.0, 95.0, 115.0];

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&crate::plugin(), &format!("refractor.{node}"), arguments)
}

/// The worst relative miss of a method's last interface, and the number of its depths.
fn miss(method: &str, line: Record, truth: impl Fn(f64) -> f64) -> (f64, usize) {
    let table: Table =
        run(method, run("branches", line).unwrap()).unwrap().get("interfaces").unwrap();
    let [number, x, depth] = ["interface", "x", "depth"].map(|name| table.numbers(name).unwrap());
    let rows =
        Vec::from_iter((0..table.rows()).filter(|&row| number[row] == number[table.rows() - 1]));
    (
        rows.iter().map(|&row| (depth[row] / truth(x[row]) - 1.0).abs()).fold(0.0, f64::max),
        rows.len(),
    )
}

#[test]
fn a_dipping_plane_is_found_under_a_hillside_and_from_buried_shots() {
    for (ground, rock, burial) in [(0.0, -0.02, 0.0), (0.3, 0.28, 0.0), (0.0, 0.0, 1.5)] {
        // The shots off the ends carry plus-minus to every geophone.
        for (method, places) in [("intercept-times", 5), ("plus-minus", 48)] {
            let line = line(&SHOTS, ground, burial, over_a_plane(5.0, rock));
            let (error, count) = miss(method, line, |x| 5.0 + (ground - rock) * x);
            assert!(
                error < 0.03 && count == places,
                "{method}, {ground}, {burial}: {error}, {count}"
            );
        }
    }
}

fn three_layers(from: Point, to: Point) -> f64 {
    let vertical = |slow: f64, fast: f64| 2.0 * (slow.powi(-2) - fast.powi(-2)).sqrt();
    let offset = distance(from, to);
    let deep = offset / 4000.0 + 3.0 * vertical(400.0, 4000.0) + 8.0 * vertical(1500.0, 4000.0);
    deep.min(offset / 1500.0 + 3.0 * vertical(400.0, 1500.0)).min(offset / 400.0)
}

#[test]
fn three_layers_are_counted_or_given_by_their_crossovers() {
    for crossovers in [vec![], vec![7.9, 24.4]] {
        let line = line(&SHOTS, 0.0, 0.0, three_layers).with("crossovers", crossovers);
        assert!(miss("plus-minus", line, |_| 11.0).0 < 0.01);
    }
}

/// v = 400 + 60 z down to 8 m, over 3,000 m/s.
fn graded(from: Point, to: Point) -> f64 {
    let offset = distance(from, to);
    let delay: f64 = (0..800)
        .map(|cm| ((400.3 + 0.6 * f64::from(cm)).powi(-2) - 3000_f64.powi(-2)).sqrt() / 100.0)
        .sum();
    ((offset * 60.0 / 800.0).asinh() / 30.0).min(2.0 * delay + offset / 3000.0)
}

#[test]
fn the_top_layers_gradient_is_allowed_for() {
    let survey = || line(&SHOTS, 0.0, 0.0, graded);
    assert!(miss("plus-minus", survey(), |_| 8.0).0 < 0.02);
    let uniform = survey().with("top_gradient", false).with("layers", 2_usize);
    assert!(miss("plus-minus", uniform, |_| 8.0).0 > 0.1);
}

#[test]
fn picks_that_cannot_support_a_method_say_why() {
    let refusal = |result: Result<Record>| format!("{:#}", result.unwrap_err());
    let uniform = line(&SHOTS, 0.0, 0.0, |from, to| distance(from, to) / 900.0);
    assert!(refusal(run("branches", uniform)).contains("no refractor"));
    let smooth = line(&SHOTS, 0.0, 0.0, |from, to| (distance(from, to) / 20.0).asinh() / 25.0);
    assert!(refusal(run("branches", smooth)).contains("bend smoothly"));
    let too_many = line(&SHOTS, 0.0, 0.0, over_a_plane(5.0, 0.0)).with("layers", 4_usize);
    assert!(refusal(run("branches", too_many)).contains("not 4"));
    let one_way = || run("branches", line(&[-1.0], 0.0, 0.0, over_a_plane(5.0, 0.0))).unwrap();
    let message = refusal(run("plus-minus", one_way()));
    assert!(message.contains("reversed shots") && message.contains("one side only"), "{message}");
    let empty = run("plus-minus", one_way().with("required", false)).unwrap();
    assert_eq!(empty.get::<Table>("interfaces").unwrap().rows(), 0);
}

#[test]
fn with_no_direct_wave_the_top_velocity_is_given() {
    let line =
        line(&[-1.0, 47.0, 95.0], 0.0, 0.0, over_a_plane(0.3, 0.0)).with("top_velocity", 500.0);
    assert!(miss("plus-minus", line, |_| 0.3).0 < 0.01);
}

#[test]
fn the_derivative_of_time_terms_matches_differences() {
    // Given branches keep a pick from changing its layer between the differences.
    let cases: [(Time, _); 2] = [(three_layers, vec![7.9, 24.4]), (graded, vec![26.0])];
    for (time, crossovers) in cases {
        let branches = run("branches", line(&SHOTS, 0.1, 0.0, time).with("crossovers", crossovers));
        let terms = run("time-terms", branches.unwrap()).unwrap();
        let model: Parameterisation = terms.get("model").unwrap();
        let whole = terms.get::<MapHandle>("forward").unwrap().after(&model.map).unwrap();
        let scaled = |seed, size: f64| {
            noise(model.start.len(), seed).into_iter().map(move |value| size * value)
        };
        let point = Vec::from_iter(
            model.start.iter().zip(scaled(1, 0.1)).map(|(start, change)| start + change),
        );
        assert!(derivative_error(&whole, &point, &Vec::from_iter(scaled(2, 1e-5))).unwrap() < 1e-6);
        dot_test(&whole.linearise(&point).unwrap().1, 1e-12).unwrap();
    }
}
