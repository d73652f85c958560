//! The flow `joint`. Contrasts are weak, so straight rays give their times.

use crate::reflection::rms;
use crate::support::{Finished, Sandbox};
use crate::time_lapse::{hole, straight};
use crate::tomography::synthetic::{Line, Model, Point, distance};

fn blob(centre: Point, at: Point) -> f64 {
    (-(distance(at, centre) / 2.5).powi(4)).exp()
}

fn shared(at: Point) -> f64 {
    0.05 * blob([4.0, -6.0], at)
}

/// It has a body that S lacks.
fn vp(at: Point) -> f64 {
    2000.0 * (1.0 + shared(at) - 0.05 * blob([6.0, -14.0], at))
}

fn vs(at: Point) -> f64 {
    1000.0 * (1.0 + shared(at))
}

fn write(
    sandbox: &Sandbox,
    name: &str,
    holes: [Vec<Point>; 2],
    velocity: &dyn Fn(Point) -> f64,
    error: f64,
) {
    let line = Line::new(&holes[0], &holes[1], |from, to| straight(velocity, from, to));
    sandbox.write(name, line.with_noise(error, 3).csv_with("err", |_| error.to_string()));
}

/// P from 14 sensors in each hole, and S from fewer that end higher up.
pub fn site(sensors: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    write(&sandbox, "p.csv", [0.0, 10.0].map(|x| hole(x, 14, 1.5)), &vp, 5e-6);
    write(
        &sandbox,
        "s.csv",
        [0.0, 10.0].map(|x| hole(x, sensors, 15.5 / f64::from(sensors - 1))),
        &vs,
        2e-5,
    );
    sandbox
}

fn run(sandbox: &Sandbox, settings: &[&str]) -> Finished {
    let flags = settings.iter().chain(&["cell_size=1"]).flat_map(|setting| ["--set", setting]);
    sandbox.tomoflow(&["run", "joint", "--out", "out"].into_iter().chain(flags).collect::<Vec<_>>())
}

/// The relative errors of S in a column, each with its place.
fn misses(sandbox: &Sandbox, column: &str) -> Vec<(Point, f64)> {
    let table = sandbox.csv("out/velocity.csv");
    let [x, z, found] = ["x", "z", column].map(|name| table.numbers(name));
    let rows = (0..x.len()).filter(|&row| (-17.5..=-2.0).contains(&z[row]));
    rows.map(|row| ([x[row], z[row]], found[row] / vs([x[row], z[row]]) - 1.0)).collect()
}

pub fn error(sandbox: &Sandbox, column: &str) -> f64 {
    rms(misses(sandbox, column).into_iter().map(|(_, miss)| miss))
}

const ALONE: [&str; 2] = ["follow_edges=false", "invert.iterations=0"];
const BOTH: [&str; 2] = ["picks=p.csv", "second_picks=s.csv"];

#[test]
fn p_helps_s_and_does_not_print_its_own_body_into_it() {
    let sandbox = site(6);
    let errors = [&ALONE[..], &["follow_edges=false"], &["density=2000"]].map(|more| {
        run(&sandbox, &[&BOTH, more].concat()).succeeds();
        error(&sandbox, "second_velocity")
    });
    assert!(errors[1] < errors[0] && errors[2] < 0.75 * errors[0], "{errors:?}");
    let in_body = misses(&sandbox, "second_velocity")
        .into_iter()
        .filter(|(at, _)| blob([6.0, -14.0], *at) > 0.5);
    assert!(rms(in_body.map(|(_, miss)| miss)) < 0.006);

    let table = sandbox.csv("out/velocity.csv");
    let [p, s, ratio, poisson, shear, bulk, young, one, other] = [
        "velocity",
        "second_velocity",
        "ratio",
        "poisson_ratio",
        "shear_modulus",
        "bulk_modulus",
        "young_modulus",
        "coverage",
        "second_coverage",
    ]
    .map(|name| table.numbers(name));
    assert!((0..p.len()).any(|row| one[row] > 0.0 && other[row] == 0.0));
    for row in 0..p.len() {
        let (k, g) = (bulk[row], shear[row]);
        let pairs = [
            (ratio[row], p[row] / s[row]),
            (g, 2000.0 * s[row] * s[row]),
            (k + 4.0 * g / 3.0, 2000.0 * p[row] * p[row]),
            (poisson[row], (3.0 * k - 2.0 * g) / (6.0 * k + 2.0 * g)),
            (young[row], 9.0 * k * g / (3.0 * k + g)),
        ];
        let has_rays = one[row] > 0.0 && other[row] > 0.0;
        assert!(
            pairs.iter().all(|(a, b)| if has_rays {
                (a / b - 1.0).abs() < 1e-9
            } else {
                a.is_nan()
            }),
            "{pairs:?}"
        );
    }
    assert_eq!(sandbox.csv("out/second-predicted.csv").rows.len(), 36);
    assert_eq!(sandbox.json("out/summary.json")["second_picks_used"], 36);
}

#[test]
fn radar_in_nanoseconds_helps_as_p_does() {
    let sandbox = site(6);
    run(&sandbox, &BOTH).succeeds();
    let with_p = error(&sandbox, "second_velocity");
    // 2,000 m/s becomes 0.1 m/ns.
    write(&sandbox, "radar.csv", [0.0, 10.0].map(|x| hole(x, 14, 1.5)), &|at| vp(at) / 2e4, 0.1);
    let radar = ["picks=radar.csv", "second_picks=s.csv", "time_unit=ns", "second_time_unit=s"];
    run(&sandbox, &radar).succeeds();
    assert!((error(&sandbox, "second_velocity") / with_p - 1.0).abs() < 0.05);
    assert!(!sandbox.csv("out/velocity.csv").header.contains(&"poisson_ratio".into()));
    run(&sandbox, &[&radar[..], &["density=2000"]].concat()).exits(2).says("one is radar");
}

#[test]
fn an_image_helps_as_a_grid_and_as_scattered_points() {
    let (sandbox, resistivity) = (site(6), |at| 50.0 * (vp(at) / 2000.0).powi(-20));
    Model { nodes: [21, 41], steps: [0.5, 0.5], top: 0.0 }.write(&sandbox, resistivity);
    let point = |at: u32| [f64::from(at) * 0.618_034 % 1.0 * 14.0 - 2.0, -f64::from(at) * 0.012];
    let rows = (0..2000).map(point).map(|at| format!("{};{};{}\n", at[0], -at[1], resistivity(at)));
    sandbox
        .write("ert.csv", format!("X;Depth (m);Resistivity (Ohm m)\n{}", rows.collect::<String>()));
    run(&sandbox, &["picks=s.csv", "image=model.rsf", ALONE[0], ALONE[1]]).succeeds();
    let alone = error(&sandbox, "velocity");
    for image in ["image=model.rsf", "image=ert.csv"] {
        run(&sandbox, &["picks=s.csv", image]).succeeds();
        assert!(error(&sandbox, "velocity") < 0.75 * alone, "{image}");
        assert!(!sandbox.read("out/report.html").contains("do not line up"), "{image}");
    }
    let unrelated = |at| 100.0 + 900.0 * blob([5.0, -14.0], at);
    Model { nodes: [21, 41], steps: [0.5, 0.5], top: 0.0 }.write(&sandbox, unrelated);
    run(&sandbox, &["picks=s.csv", "image=model.rsf"]).succeeds().says("doubtful image");
    sandbox.write("far.csv", "100 0 1\n100 -20 2\n120 0 3\n120 -20 4\n");
    run(&sandbox, &["picks=s.csv", "image=far.csv"])
        .exits(2)
        .says("the image does not overlap the survey");
}

#[test]
fn surveys_apart_and_impossible_rock_are_refused() {
    let sandbox = site(6);
    write(&sandbox, "far.csv", [50.0, 60.0].map(|x| hole(x, 6, 3.0)), &vs, 2e-5);
    let deeper = |x: f64| hole(x, 6, 2.0).iter().map(|at| [x, at[1] - 24.0]).collect();
    write(&sandbox, "deep.csv", [0.0, 10.0].map(deeper), &vs, 2e-5);
    write(&sandbox, "ms.csv", [0.0, 10.0].map(|x| hole(x, 6, 3.0)), &|at| vs(at) / 1e3, 0.02);
    let refusals: [(&[&str], &str); 8] = [
        (&["picks=p.csv", "second_picks=ms.csv"], "set `second_time_unit` to ms"),
        (&["picks=p.csv", "second_picks=p.csv", "density=2100"], "remove `density` and set"),
        (&["picks=p.csv", "second_picks=far.csv"], "do not overlap: the sensors of the first span"),
        (&["picks=p.csv", "second_picks=deep.csv"], "do not overlap: the rays of the first pass"),
        (&["picks=s.csv", "second_picks=p.csv"], "in no rock is S faster"),
        (&[BOTH[0], BOTH[1], "density=2.4"], "if that is g/cm³, give 2400"),
        (&[BOTH[0], "image=s.csv", "density=2400"], "the moduli need S picks"),
        (&["picks=p.csv"], "nothing to couple"),
    ];
    for (settings, reason) in refusals {
        run(&sandbox, settings).exits(2).says(reason);
    }
    run(&sandbox, &["picks=s.csv", "second_picks=p.csv", "waves=other"]).succeeds();
}
