//! Bent rays in the flows, and amplitudes in `reflection`. The data come from closed forms.

use crate::reflection::rms;
use crate::support::Sandbox;
use crate::tomography::synthetic::{Line, distance, gradient, random};

#[test]
fn bent_rays_give_the_times_and_the_spreading_of_a_gradient() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&["run", "traveltimes", "--set", "bend=true", "--out", "out"]).succeeds();
    let [exact, time, spreading] =
        ["t", "predicted", "spreading"].map(|name| sandbox.csv("out/predicted.csv").numbers(name));
    for row in 0..exact.len() {
        assert!((time[row] / exact[row] - 1.0).abs() < 5e-5, "{} for {}", time[row], exact[row]);
        let exact = 500.0 * (50.0 * exact[row]).sinh() / 50.0;
        assert!((spreading[row] / exact - 1.0).abs() < 2e-3, "{} for {exact}", spreading[row]);
    }
}

#[test]
fn bent_rays_serve_an_inversion() {
    let sandbox = Sandbox::new();
    sandbox.write("line.sgt", Line::noisy().sgt());
    sandbox
        .tomoflow(&[
            "run",
            "refraction",
            "--set",
            "picks=line.sgt",
            "--set",
            "forward=bent",
            "--out",
            "out",
        ])
        .succeeds();
    let [x, z, found] =
        ["x", "z", "velocity"].map(|name| sandbox.csv("out/velocity.csv").numbers(name));
    let inside = (0..x.len()).filter(|&row| (8.0..38.0).contains(&x[row]) && z[row] > -8.0);
    let error = rms(inside.map(|row| found[row] / gradient([x[row], z[row]]) - 1.0));
    assert!(error < 0.04, "{error}");
}

/// 2,000 m/s over 1,700 m/s, 500 m down, with waves too low for the times to see.
#[test]
fn amplitudes_give_a_reflectors_relief_and_its_contrast() {
    const WAVE: f64 = std::f64::consts::TAU / 600.0;
    let reflector = |x: f64| 2.0 * (WAVE * x).cos() - 500.0;
    let (sandbox, mut next) = (Sandbox::new(), random(2));
    let mut text = String::from("sx,sz,rx,rz,phase,t,err,amplitude\n");
    for (source, offset) in (0..14)
        .flat_map(|shot| (1..9).map(move |at| (100.0 * f64::from(shot), 50.0 * f64::from(at))))
    {
        let ends = [[source, 0.0], [source + offset, 0.0]];
        let legs = |x: f64| ends.map(|end| distance(end, [x, reflector(x)]));
        let places = (-200..200).map(|at| source + 0.5 * offset + 0.25 * f64::from(at));
        let x = places
            .min_by(|&a, &b| (legs(a)[0] + legs(a)[1]).total_cmp(&(legs(b)[0] + legs(b)[1])))
            .unwrap();
        let [down, up] = legs(x);
        let cosine = (((down + up).powi(2) - offset * offset) / (4.0 * down * up)).sqrt();
        let curvature = WAVE * WAVE * (reflector(x) + 500.0);
        let spreading = ((down + up) * (down + up + 2.0 * curvature * down * up / cosine)).sqrt();
        let onward = (1.0 - 0.85_f64.powi(2) * (1.0 - cosine * cosine)).sqrt();
        let amplitude = 300.0 * (0.85 * cosine - onward) / (0.85 * cosine + onward) / spreading;
        let (t, noisy) =
            ((down + up) / 2000.0 + 0.014 * (next() - 0.5), amplitude * (0.98 + 0.04 * next()));
        text += &format!("{source},0,{},0,1,{t},0.004,{noisy}\n", source + offset);
    }
    sandbox.write("picks.csv", &text);
    let run = |more: &[&str]| {
        let settings =
            ["picks=picks.csv", "velocity=2000", "solve_for=reflectors"].iter().chain(more);
        let words = ["run", "reflection", "--out", "out"].into_iter();
        sandbox
            .tomoflow(&Vec::from_iter(words.chain(settings.flat_map(|setting| ["--set", setting]))))
    };
    let relief = || {
        let [x, z] = ["x", "z"].map(|name| sandbox.csv("out/reflectors.csv").numbers(name));
        rms(x
            .iter()
            .zip(z)
            .filter(|(x, _)| (200.0..1300.0).contains(*x))
            .map(|(&x, z)| z - reflector(x)))
    };
    run(&[]).succeeds();
    let by_times = relief();
    run(&["amplitudes=true", "amplitude_error=0.012", "source_strength=300"]).succeeds();
    assert!(relief() < 0.8 * by_times, "{} from {by_times}", relief());
    let below = sandbox.csv("out/contrasts.csv").numbers("velocity_below");
    let error = rms(below.iter().map(|velocity| velocity - 1700.0));
    assert!(error < 15.0, "{error}");
    assert_eq!(sandbox.json("out/summary.json")["amplitudes_used"], 112);
    run(&["amplitudes=true"]).succeeds().says("strength is unknown");
    run(&["amplitudes=true", "source_strength=1"]).exits(2).says("give it in their unit");
    run(&["amplitudes=true", "amplitude_column=peak"]).exits(2).says("no column `peak`");
}
