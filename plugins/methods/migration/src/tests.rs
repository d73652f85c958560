//! A dipping plane under a uniform medium, whose times are known exactly.

use crate::series::{best_path, peak_near, smooth};
use std::f64::consts::PI;
use tomoflow_geo::{
    Frame, Gather, Grid, Point, Records, Surface, Survey, Velocity, distance, even_steps, stats,
};
use tomoflow_numerics::interpolate::place_of;
use tomoflow_sdk::testing::{TestHost, dot_test};
use tomoflow_sdk::{Handle, prelude::*};

const VELOCITY: f64 = 2000.0;
const FREQUENCY: f64 = 25.0;
const INTERVAL: f64 = 0.004;
/// The plane's depth at x = 0, and its slope.
const PLANE: [f64; 2] = [300.0, 0.2];

fn reflection_time(source: f64, receiver: f64) -> f64 {
    let dip = PLANE[1].atan();
    let normal = (PLANE[0] + PLANE[1] * 0.5 * (source + receiver)) * dip.cos();
    (2.0 * normal).hypot((receiver - source) * dip.cos()) / VELOCITY
}

fn run(node: &str, arguments: Record) -> Record {
    TestHost::new().run(&crate::plugin(), node, arguments).unwrap()
}

fn shot(source: f64, spacing: f64) -> Gather {
    let mut receivers = even_steps(0.0, spacing, (1400.0 / spacing) as usize + 1);
    receivers.retain(|receiver| (receiver - source).abs() <= 600.0);
    let ricker = |receiver: f64, sample: usize| {
        let lag = 0.1 + sample as f64 * INTERVAL - reflection_time(source, receiver);
        let square = (PI * FREQUENCY * lag).powi(2);
        ((1.0 - 2.0 * square) * (-square).exp()) as f32
    };
    let samples =
        receivers.iter().flat_map(|&receiver| (0..160).map(move |at| ricker(receiver, at)));
    let (samples, count) = (samples.collect(), receivers.len());
    let headers =
        Table::new().with("rx", receivers).and_then(|table| table.with("sx", vec![source; count]));
    Gather::new(headers.unwrap().with("delay", vec![0.1; count]).unwrap(), samples, INTERVAL)
        .unwrap()
}

/// The arguments of a migration with some multiple of the true velocity.
fn setting(ratio: f64, domain: &str, spacing: f64) -> Record {
    let shots = even_steps(0.0, spacing, (1400.0 / spacing) as usize + 1);
    let records = Records::new(shots.into_iter().map(|x| shot(x, spacing)).collect::<Vec<_>>());
    let arguments = Record::new().with("records", records);
    let picks: Table = run("migration.geometry", arguments.clone()).get("pairs").unwrap();
    let points = |name| picks.numbers(name).unwrap().iter().flat_map(|&x| [x, 0.0, 0.0]).collect();
    let survey = Survey {
        frame: Frame::default(),
        dimensions: 2,
        sources: points("sx"),
        receivers: points("rx"),
        phases: vec![0; picks.rows()].into(),
        ground: Surface::flat(0.0),
        ground_is_measured: false,
        picks,
    };
    let uniform = |grid: Grid| {
        Velocity::new(grid.clone(), Frame::default(), vec![ratio * VELOCITY; grid.nodes()])
    };
    let [x, y, depth, top] =
        [vec![0.0, 1400.0], vec![0.0], vec![0.0, 600.0], vec![0.0; 2]].map(Array::from);
    let start = uniform(Grid { x, y, depth, top, ground: Surface::flat(0.0) });
    let planned = run(
        "migration.plan",
        arguments.clone().with("survey", survey).with("start", start).with("domain", domain),
    );
    let tables = Handle::with_method("times", move |request| {
        let [origins, points] = ["origins", "points"]
            .map(|name| request.to::<Record>().unwrap().get::<Array>(name).unwrap());
        let from = |&origin: &Point| {
            points
                .as_chunks()
                .0
                .iter()
                .map(move |&point| (distance(origin, point) / (ratio * VELOCITY)) as f32)
        };
        Ok(origins.as_chunks().0.iter().flat_map(from).collect::<Array<f32>>().into())
    });
    arguments
        .with("plan", planned.field("plan").clone())
        .with("medium", uniform(planned.get("grid").unwrap()))
        .with("tables", tables)
}

/// Runs nodes in turn, each with the outputs of those before it.
fn chain(mut values: Record, nodes: &[&str]) -> Record {
    for node in nodes {
        for (name, value) in run(&format!("migration.{node}"), values.clone()).iter() {
            values.set(name, value.clone());
        }
    }
    values
}

#[test]
fn modelling_is_the_adjoint_of_migration() {
    for (domain, phase_filter) in [("tau", true), ("depth", false)] {
        let arguments = setting(1.0, domain, 100.0).with("phase_filter", phase_filter);
        let migrated = run("migration.kirchhoff", arguments.clone());
        let gathers: Sampled = migrated.get("gathers").unwrap();
        let operator: Operator =
            run("migration.modelling", arguments.clone().with("image", gathers.clone()))
                .get("operator")
                .unwrap();
        dot_test(&operator, 1e-12).unwrap();
        let traces = arguments
            .get::<Records>("records")
            .unwrap()
            .each(|_, gather| Ok(gather.samples.to_vec()));
        let traces: Vec<f64> = traces.unwrap().concat().into_iter().map(f64::from).collect();
        assert_eq!(operator.adjoint(&traces).unwrap(), gathers.values.to_vec());
    }
}

#[test]
fn the_true_velocity_images_the_plane_in_place_with_its_wavelet() {
    for (domain, per_metre) in [("depth", 1.0), ("tau", 2.0 / VELOCITY)] {
        let stack: Sampled =
            run("migration.kirchhoff", setting(1.0, domain, 25.0)).get("stack").unwrap();
        let (column, levels) = (stack.values.shape()[0] / 2, stack.values.shape()[1]);
        let (trace, step) = (&stack.values[column * levels..][..levels], stack.axes[1].step);
        let expected = (PLANE[0] + PLANE[1] * stack.axes[0].at(column)) * per_metre / step;
        let (level, height) = peak_near(trace, 1.0, expected, 10.0).unwrap();
        assert!((level - expected).abs() * step / per_metre < 0.5, "{level}, not {expected}");
        assert!((0.7..1.3).contains(&height), "{height}");
        let [above, below] =
            [-5.0, 5.0].map(|side| peak_near(trace, -1.0, level + side, 4.0).unwrap().1);
        assert!((above / below - 1.0).abs() < 0.1, "the side lobes are {above} and {below}");
    }
}

#[test]
fn a_wrong_velocity_still_gives_the_true_reflection_times() {
    for (ratio, domain) in [(0.93, "tau"), (1.07, "depth")] {
        let nodes = ["kirchhoff", "reflectors", "semblance", "pick", "residuals"];
        let found = chain(setting(ratio, domain, 25.0), &nodes);
        let (picks, moveout): (Table, Table) =
            (found.get("picks").unwrap(), found.get("moveout").unwrap());
        let picked = stats::median(moveout.numbers("ratio").unwrap().iter().copied());
        assert!((picked - ratio).abs() < 0.01, "{picked}");
        let [sx, rx, t, residual, phase] =
            ["sx", "rx", "t", "residual", "phase"].map(|name| picks.numbers(name).unwrap());
        assert!(picks.rows() > 200 && phase.iter().all(|&phase| phase == 1.0));
        let misses =
            (0..picks.rows()).map(|row| (t[row] - reflection_time(sx[row], rx[row])).abs());
        let (miss, moveout) =
            (stats::quantile(misses, 0.9), stats::range(residual.iter().map(|time| time.abs())).1);
        assert!(miss < 0.001 && moveout > 0.008, "{miss} s off, in {moveout} s of moveout");
    }
}

#[test]
fn seeds_and_guides_snap_to_the_event() {
    let migrated = chain(setting(1.0, "tau", 50.0), &["kirchhoff"]);
    let table = |x: Vec<f64>, name, at: Vec<f64>| {
        Table::new().with("x", x).unwrap().with(name, at).unwrap()
    };
    for (port, points, least_span) in [
        ("seeds", table(vec![700.0], "t", vec![0.452]), 800.0),
        ("guides", table(vec![400.0, 900.0], "depth", vec![368.0, 490.0]), 470.0),
    ] {
        let tracked: Table = run("migration.reflectors", migrated.clone().with(port, points))
            .get("tracked")
            .unwrap();
        let [x, z] = ["x", "z"].map(|name| tracked.numbers(name).unwrap());
        let misses = x.iter().zip(z.iter()).map(|(x, z)| (z + PLANE[0] + PLANE[1] * x).abs());
        assert!(stats::median(misses) < 1.0 && x[x.len() - 1] - x[0] > least_span, "{port}");
    }
}

#[test]
fn smoothing_keeps_a_line_and_bridges_a_gap() {
    let line = even_steps(3.0, -0.5, 30);
    let weights: Vec<f64> = (0..30).map(|at| f64::from(!(10..20).contains(&at))).collect();
    let holed: Vec<f64> = line.iter().zip(&weights).map(|(value, weight)| value * weight).collect();
    assert!(
        smooth(&holed, &weights, 2.0)
            .iter()
            .zip(&line)
            .all(|(found, wanted)| (found - wanted).abs() < 1e-2)
    );
    assert!((place_of(&line, 1.25) - 3.5).abs() + (place_of(&line, 4.0) + 2.0).abs() < 1e-12);
}

#[test]
fn the_best_path_passes_a_lone_peak_by() {
    let (ridge, lure) = ([0.8, 0.0, 0.0, 0.0], [0.5, 0.0, 0.0, 1.0]);
    assert_eq!(best_path(&[&ridge, &lure, &ridge], 0.1).0, [0, 0, 0]);
    assert_eq!(best_path(&[&ridge, &lure, &ridge], 0.01).0, [0, 3, 0]);
}
