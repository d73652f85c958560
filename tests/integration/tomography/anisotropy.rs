//! `symmetry`, on closed forms: ellipses in a gradient, and plane waves in uniform VTI rock.

use super::synthetic::{Line, Model, Point, distance, diving, gradient};
use crate::first_breaks::run;
use crate::reflection::rms;
use crate::support::{Finished, Sandbox, field_data};

/// In [`gradient`] along the axis, under level beds.
pub fn elliptical(epsilon: f64) -> impl Fn(Point, Point) -> f64 {
    let shrunk = move |[x, z]: Point| [x / (1.0 + 2.0 * epsilon).sqrt(), z];
    move |from, to| diving(shrunk(from), shrunk(to))
}

/// At 2,000 m/s along the axis: when the last of all plane waves arrives.
fn uniform([epsilon, delta, tilt]: [f64; 3]) -> impl Fn(Point, Point) -> f64 {
    move |from, to| {
        let arrival = |step: u32| {
            let front = f64::from(step).to_radians() / 4.0;
            let normal = (front - tilt.to_radians()).cos().powi(2);
            let sum = 1.0 + 2.0 * epsilon * normal;
            let root = (sum * sum - 8.0 * (epsilon - delta) * normal * (1.0 - normal)).sqrt();
            ((to[0] - from[0]) * front.cos() + (from[1] - to[1]) * front.sin())
                / ((sum + root) / 2.0).sqrt()
        };
        (0..1440).map(arrival).fold(0.0, f64::max) / 2000.0
    }
}

fn panel(time: impl Fn(Point, Point) -> f64) -> Sandbox {
    let hole = |x: f64| Vec::from_iter((0..16).map(|at| [x, -10.0 - 2.0 * f64::from(at)]));
    let (sandbox, line) = (Sandbox::new(), Line::new(&hole(0.0), &hole(16.0), time));
    sandbox.write("picks.csv", line.with_noise(2e-5, 3).csv_with("err", |_| "2e-5".into()));
    sandbox
}

fn invert(sandbox: &Sandbox, settings: &[&str]) -> Finished {
    run(sandbox, "crosshole", "out", &[&["picks=picks.csv"], settings].concat())
}

/// The RMS relative error of the velocity between these elevations.
fn error(sandbox: &Sandbox, between: [f64; 2], truth: impl Fn(Point) -> f64) -> f64 {
    let table = sandbox.csv("out/velocity.csv");
    let [x, z, velocity] = ["x", "z", "velocity"].map(|name| table.numbers(name));
    let rows = (0..x.len()).filter(|&row| (between[0]..between[1]).contains(&z[row]));
    rms(rows.map(|row| velocity[row] / truth([x[row], z[row]]) - 1.0))
}

fn assert_finds(sandbox: &Sandbox, name: &str, truth: f64, tolerance: f64) {
    let summary = sandbox.json("out/summary.json");
    let [found, deviation] =
        [name, &format!("{name}_err")].map(|key| summary[key].as_f64().unwrap());
    let miss = (found - truth).abs();
    assert!(
        miss < tolerance && miss < 3.0 * deviation && deviation < 3.0 * tolerance,
        "{name} {found} ± {deviation}"
    );
}

#[test]
fn an_isotropic_run_warns_and_the_named_symmetry_mends_it() {
    let sandbox = panel(elliptical(0.2));
    invert(&sandbox, &[]).succeeds().says("doubtful symmetry").says("`symmetry=elliptical`");
    assert!(error(&sandbox, [-38.0, -12.0], gradient) > 0.05);
    assert!(!sandbox.read("out/velocity.csv").contains("epsilon"));
    let again = ["picks=picks.csv", "symmetry=elliptical", "start=out/velocity.rsf"];
    run(&sandbox, "crosshole", "again", &again).succeeds().says("explains the picks already");
    invert(&sandbox, &["symmetry=elliptical"]).succeeds();
    assert!(error(&sandbox, [-38.0, -12.0], gradient) < 0.01);
    assert_finds(&sandbox, "epsilon", 0.2, 0.01);
    assert_eq!(sandbox.json("out/summary.json")["verdict"], "clear");
    let table = sandbox.csv("out/velocity.csv");
    assert_eq!((table.numbers("delta"), table.numbers("tilt")[0]), (table.numbers("epsilon"), 0.0));
    invert(&sandbox, &["symmetry=elliptical", "epsilon=0.1"])
        .succeeds()
        .says("Let `epsilon` be found");
    assert!(sandbox.json("out/summary.json")["epsilon_err"].is_null());
}

#[test]
fn isotropic_picks_give_no_warning_and_no_epsilon() {
    let sandbox = panel(diving);
    invert(&sandbox, &[]).succeeds();
    assert_eq!(sandbox.json("out/summary.json")["verdict"], "clear");
    invert(&sandbox, &["symmetry=elliptical"]).succeeds();
    assert_finds(&sandbox, "epsilon", 0.0, 0.01);
}

#[test]
fn rays_of_few_angles_raise_no_false_alarm() {
    let hole = |x: f64| Vec::from_iter((0..12).map(|at| [x, -40.0 - 2.0 * f64::from(at)]));
    let (sandbox, line) = (Sandbox::new(), Line::new(&hole(0.0), &hole(60.0), diving));
    sandbox.write("picks.csv", line.with_noise(5e-5, 3).csv_with("err", |_| "5e-5".into()));
    assert!(!invert(&sandbox, &[]).succeeds().stderr.contains("symmetry="));
}

#[test]
fn one_hole_gives_a_wide_error_and_a_warning() {
    let along = |place: fn(f64) -> Point| Vec::from_iter((1..13).map(f64::from).map(place));
    let line =
        Line::new(&along(|at| [2.0 * at, 0.0]), &along(|at| [0.0, -2.0 * at]), elliptical(0.2));
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", line.with_noise(1e-4, 3).csv_with("err", |_| "1e-4".into()));
    invert(&sandbox, &["symmetry=elliptical"]).succeeds().says("from the surface into a hole");
    let summary = sandbox.json("out/summary.json");
    let [found, deviation] = ["epsilon", "epsilon_err"].map(|key| summary[key].as_f64().unwrap());
    assert!((found - 0.2).abs() < 3.0 * deviation, "{found} ± {deviation}");
}

#[test]
fn a_tilt_is_found_on_either_side() {
    for rock in [[0.2, 0.05, 30.0], [0.15, 0.0, -55.0]] {
        let sandbox = panel(uniform(rock));
        invert(&sandbox, &["symmetry=vti"]).succeeds().says("`symmetry=tti`");
        invert(&sandbox, &["symmetry=tti"]).succeeds();
        for ((name, tolerance), truth) in
            [("epsilon", 0.01), ("delta", 0.02), ("tilt", 1.0)].into_iter().zip(rock)
        {
            assert_finds(&sandbox, name, truth, tolerance);
        }
        assert!(error(&sandbox, [-38.0, -12.0], |_| 2000.0) < 0.01);
        assert_eq!(sandbox.json("out/summary.json")["verdict"], "clear");
    }
}

#[test]
fn an_epsilon_that_changes_with_depth_is_asked_for_and_found() {
    // Sand over shale at 25 m, both 2,000 m/s vertically. Rays take the least time by one bend.
    let leg = |from: Point, to: Point| {
        let stretch = if from[1] + to[1] < -50.0 { 1.5_f64.sqrt() } else { 1.0 };
        ((to[0] - from[0]) / stretch).hypot(to[1] - from[1]) / 2000.0
    };
    let sandbox = panel(|from, to| {
        let bend = |step: u32| [0.1 * f64::from(step), -25.0];
        let along = |one, other| distance(bend(one), bend(other)) / (2000.0 * 1.5_f64.sqrt());
        let pairs = (0..=160).flat_map(|one| (one..=160).step_by(4).map(move |other| (one, other)));
        let bent = pairs
            .map(|(one, other)| leg(from, bend(one)) + along(one, other) + leg(bend(other), to));
        bent.fold(if (from[1] < -25.0) == (to[1] < -25.0) { leg(from, to) } else { 1.0 }, f64::min)
    });
    invert(&sandbox, &["symmetry=elliptical"]).succeeds().says("`thomsen=depth`");
    for thomsen in ["thomsen=depth", "thomsen=smooth"] {
        invert(&sandbox, &["symmetry=elliptical", thomsen]).succeeds();
        let table = sandbox.csv("out/velocity.csv");
        let nodes = table.numbers("z").into_iter().zip(table.numbers("epsilon"));
        let away = nodes.filter(|(z, _)| (3.0..12.0).contains(&(z + 25.0).abs()));
        let miss = rms(away.map(|(z, epsilon)| epsilon - if z < -25.0 { 0.25 } else { 0.0 }));
        assert!(miss < 0.03 && sandbox.exists("out/figures/epsilon.svg"), "{thomsen}: {miss}");
    }
}

#[test]
fn it_combines_with_delays_splines_a_reference_and_the_appraisal() {
    let sandbox = panel(elliptical(0.2));
    Model { nodes: [9, 23], steps: [2.0, 2.0], top: 0.0 }.write(&sandbox, gradient);
    for more in [
        &["delays=both"][..],
        &["parameterisation=splines"],
        &["reference=model.rsf"],
        &["appraise=true", "bootstrap=2", "checkerboard=true"],
    ] {
        invert(&sandbox, &[&["symmetry=elliptical"], more].concat()).succeeds();
        assert_finds(&sandbox, "epsilon", 0.2, 0.03);
    }
}

#[test]
fn a_surface_line_needs_a_given_epsilon() {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", Line::base(|_| 0.0, elliptical(0.2)).with_noise(1e-4, 1).csv());
    let invert = |more: &[&str]| {
        run(
            &sandbox,
            "refraction",
            "out",
            &[&["picks=picks.csv", "symmetry=elliptical"], more].concat(),
        )
    };
    invert(&[]).succeeds().says("doubtful anisotropy").says("Give `epsilon`");
    assert!(sandbox.json("out/summary.json")["epsilon_err"].is_null());
    invert(&["epsilon=0.2"]).succeeds();
    assert!(error(&sandbox, [-6.0, 0.0], gradient) < 0.04);
}

#[test]
fn times_through_a_given_model_match_plane_waves() {
    let sandbox = panel(uniform([0.3, -0.05, 40.0]));
    Model { nodes: [17, 45], steps: [1.0, 1.0], top: 0.0 }.write(&sandbox, |_| 2000.0);
    let times = |more: &[&str]| {
        run(
            &sandbox,
            "traveltimes",
            "out",
            &[&["model=model.rsf", "picks=picks.csv", "symmetry=tti"], more].concat(),
        )
    };
    times(&["epsilon=0.3", "delta=-0.05", "tilt=40"]).succeeds();
    let table = sandbox.csv("out/predicted.csv");
    let [sz, rz, predicted] = ["sz", "rz", "predicted"].map(|name| table.numbers(name));
    let exact = |row: usize| uniform([0.3, -0.05, 40.0])([0.0, sz[row]], [16.0, rz[row]]);
    assert!((0..sz.len()).all(|row| (predicted[row] / exact(row) - 1.0).abs() < 1e-3));
    times(&["epsilon=0.3"]).exits(2).says("`delta` must be given");
}

#[test]
fn what_no_rock_has_is_refused_by_check() {
    for (settings, reason) in [
        (&["symmetry=elliptical", "epsilon=15"][..], "0.15 for 15 %"),
        (&["symmetry=vti", "epsilon=-0.25", "delta=0.8"], "fold over"),
        (&["symmetry=tti", "tilt=130"], "between -90 and 90"),
        (&["symmetry=vti", "tilt=20"], "set `symmetry=tti`"),
        (&["symmetry=elliptical", "epsilon=0.1", "thomsen=depth"], "nothing to act on"),
        (&["symmetry=vti", "water_depth=3"], "water cannot"),
        (&["symmetry=vti", "forward=straight"], "only `eikonal`"),
        (&["epsilon=0.1"], "needs a `symmetry`"),
        (&["symmetry=vti", "thomsen_variation=1"], "no variation"),
    ] {
        let flags = settings.iter().flat_map(|setting| ["--set", setting]);
        let command = Vec::from_iter(["check", "crosshole"].into_iter().chain(flags));
        Sandbox::new().tomoflow(&command).exits(2).says(reason);
    }
}

#[test]
#[ignore = "needs the field data"]
fn the_shale_of_another_solver_is_recovered() {
    let (sandbox, picks) =
        (Sandbox::new(), format!("picks={}", field_data("wells/shale.csv").display()));
    let bytes = std::fs::read(field_data("wells/shale-true.bin")).unwrap();
    let truth = |[x, z]: Point| {
        let node = (2.0 * x).round() as usize * 121 + (-2.0 * z).round() as usize;
        f64::from(f32::from_le_bytes(bytes.as_chunks().0[node]))
    };
    run(&sandbox, "crosshole", "out", &[&picks]).succeeds().says("`symmetry=elliptical`");
    run(&sandbox, "crosshole", "out", &[&picks, "symmetry=elliptical"]).succeeds();
    assert!(error(&sandbox, [-56.0, -4.0], truth) < 0.03);
    assert_finds(&sandbox, "epsilon", 0.15, 0.02);
    assert_eq!(sandbox.json("out/summary.json")["verdict"], "clear");
}
