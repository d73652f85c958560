//! The flows `shot-records` and `wave-migration`.

use crate::first_breaks::run;
use crate::support::{Sandbox, field_data};
use crate::tomography::synthetic::{Model, Point, distance};
use std::f64::consts::PI;

/// Writes NAME.rsf, uniform, with so many nodes 20 m apart in depth, x and perhaps y.
fn write_uniform(sandbox: &Sandbox, name: &str, shape: &[usize], value: f32) {
    sandbox.write(&format!("{name}.bin"), value.to_le_bytes().repeat(shape.iter().product()));
    let axes =
        (1..).zip(shape).map(|(axis, count)| format!("n{axis}={count} d{axis}=20 o{axis}=0 "));
    let header =
        format!("{} label={name} data_format=native_float in={name}.bin", axes.collect::<String>());
    sandbox.write(&format!("{name}.rsf"), header);
}

/// The traces of a folder's records.sgy.
fn traces(sandbox: &Sandbox, out: &str) -> Vec<Vec<f64>> {
    let bytes = std::fs::read(sandbox.path(&format!("{out}/records.sgy"))).unwrap();
    let samples = usize::from(u16::from_be_bytes([bytes[3220], bytes[3221]]));
    let trace = |trace: &[u8]| {
        trace[240..].as_chunks().0.iter().map(|&one| f32::from_be_bytes(one).into()).collect()
    };
    bytes[3600..].chunks(240 + 4 * samples).map(trace).collect()
}

/// The relative error of a trace at 2 ms, against a point source of 15 Hz at 2,000 m/s.
fn from_point_source(trace: &[f64], distance: f64) -> f64 {
    let exact = |at: usize| {
        let square = (PI * (15.0 * (0.002 * at as f64 - distance / 2000.0) - 1.2)).powi(2);
        (1.0 - 2.0 * square) * (-square).exp() / (4.0 * PI * distance)
    };
    let sum =
        |term: &dyn Fn(usize) -> f64| (0..trace.len()).map(|at| term(at).powi(2)).sum::<f64>();
    (sum(&|at| trace[at] - exact(at)) / sum(&exact)).sqrt()
}

fn number(sandbox: &Sandbox, key: &str) -> f64 {
    sandbox.json("out/summary.json")[key].as_f64().unwrap()
}

const LINE: [&str; 4] =
    ["model=velocity.rsf", "survey=pairs.csv", "frequency=15", "interval=0.002"];

fn line() -> Sandbox {
    let sandbox = Sandbox::new();
    write_uniform(&sandbox, "velocity", &[21, 401], 2000.0);
    sandbox.write("pairs.csv", "sx,sz,rx,rz\n3700,-100,4500,-100\n3700,-100,4100,-400\n");
    sandbox
}

#[test]
fn the_example_matches_its_exact_records() {
    let sandbox = Sandbox::new();
    run(&sandbox, "shot-records", "out", &[]).succeeds();
    assert!(number(&sandbox, "difference") < 0.01);
    assert_eq!(traces(&sandbox, "out").len(), 120);
}

#[test]
fn point_sources_spread_in_three_dimensions_on_any_number_of_threads() {
    let (section, volume) = (line(), Sandbox::new());
    write_uniform(&volume, "velocity", &[11, 61, 61], 2000.0);
    volume.write(
        "pairs.csv",
        "sx,sy,sz,rx,ry,rz\n300,300,-100,940,780,-100\n300,300,-100,600,700,-100\n",
    );
    for (sandbox, tolerance) in [(section, 0.03), (volume, 0.01)] {
        for threads in ["1", "2"] {
            let settings = LINE
                .iter()
                .chain(&["sources=point", "duration=0.6"])
                .flat_map(|one| ["--set", one]);
            let command =
                ["run", "shot-records", "--no-cache", "--out", threads, "--threads", threads];
            sandbox.tomoflow(&command.into_iter().chain(settings).collect::<Vec<_>>()).succeeds();
        }
        let found = traces(&sandbox, "1");
        assert!(found == traces(&sandbox, "2"));
        let errors = [from_point_source(&found[0], 800.0), from_point_source(&found[1], 500.0)];
        assert!(errors.iter().all(|&error| error < tolerance), "{errors:?}");
    }
}

#[test]
fn records_give_their_layout_and_a_grid_of_damping_acts_as_the_number_does() {
    let sandbox = line();
    write_uniform(&sandbox, "damping", &[21, 401], 0.001);
    write_uniform(&sandbox, "density", &[21, 401], 2200.0);
    run(&sandbox, "shot-records", "first", &[&LINE[..], &["damping=0.001"]].concat()).succeeds();
    let again = ["model=velocity.rsf", "survey=first/records.sgy", "wavelet=first/wavelet.csv"];
    let fields = ["damping_model=damping.rsf", "density=density.rsf"];
    run(&sandbox, "shot-records", "out", &[&again[..], &fields].concat()).succeeds();
    assert!(number(&sandbox, "difference_worst") < 0.003);
    run(&sandbox, "shot-records", "out", &again).succeeds();
    assert!((number(&sandbox, "difference_worst") - 0.8_f64.exp_m1()).abs() < 0.02);
}

#[test]
fn what_cannot_be_modelled_is_refused_with_its_numbers() {
    let sandbox = line();
    write_uniform(&sandbox, "small", &[21, 40], 2200.0);
    sandbox.write("far.csv", "sx,sz,rx,rz\n3700,-100,14500,-100\n");
    sandbox.write("uneven.csv", "t,amplitude\n0,0\n0.01,1\n0.05,-1\n0.06,0\n");
    for (setting, message) in [
        ("step=0.01", "a step of 0.01 s is unstable: at 2000 m/s"),
        ("cell=40", "cells of 40 m cannot carry 37."),
        ("frequency=1.5e7", "check the units of the wavelet and the model"),
        ("duration=1e5", "check `duration` and `interval`"),
        ("frequency_solver=lu", "needs `domain: frequency`"),
        ("density=small.rsf", "the density has 40 steps of 20 m"),
        ("survey=far.csv", "x = 14500.00 m, but the model spans 0.00 to 8000.00 m"),
    ] {
        let others = LINE.iter().filter(|one| one.split('=').next() != setting.split('=').next());
        run(&sandbox, "shot-records", "out", &Vec::from_iter(others.copied().chain([setting])))
            .exits(2)
            .says(message);
    }
    run(&sandbox, "shot-records", "out", &[LINE[0], LINE[1], "wavelet=uneven.csv"])
        .exits(2)
        .says("row 2 of the wavelet");
    let mut command = sandbox.command(&["run", "shot-records", "--set", "cell=0.2"]);
    let refused = command.env("TOMOFLOW_MEMORY_GB", "0.1").output().unwrap();
    assert!(
        String::from_utf8_lossy(&refused.stderr).contains("GB of memory, and there is 0.10 GB")
    );
}

#[test]
fn least_squares_sharpens_the_image_with_any_solver_or_penalty() {
    let sandbox = Sandbox::new();
    let migrate = |settings: &[&str]| {
        run(&sandbox, "wave-migration", "out", settings).succeeds();
        (number(&sandbox, "truth_correlation"), number(&sandbox, "relative_residual"))
    };
    let adjoint = migrate(&[]);
    assert!(adjoint.0 > 0.5 && adjoint.1 < 0.6, "{adjoint:?}");
    for settings in [
        &["passes=8"][..],
        &["passes=2", "solver=cgls", "regulariser=damping", "weight=1", "iterations=8"],
    ] {
        let inverse = migrate(settings);
        assert!(
            inverse.0 > adjoint.0 + 0.1 && inverse.1 < 0.6 * adjoint.1,
            "{settings:?}: {inverse:?}"
        );
    }
}

#[test]
#[ignore = "needs the field data"]
fn the_hill_matches_its_finite_element_records_in_both_domains() {
    let sandbox = Sandbox::new();
    let files = [
        ("model", "-true.rsf"),
        ("survey", ".sgy"),
        ("wavelet", "-wavelet.csv"),
        ("topography", "-topography.csv"),
    ];
    let files = files.map(|(name, end)| {
        format!("{name}={}", field_data(&format!("waveforms/hill{end}")).display())
    });
    for domain in ["domain=time", "domain=frequency"] {
        let settings = Vec::from_iter(files.iter().map(String::as_str).chain([domain]));
        run(&sandbox, "shot-records", "out", &settings).succeeds();
        assert!(number(&sandbox, "difference") < 0.02, "{domain}");
    }
}

/// The settings that migrate the files of [`scatterer`].
pub const SCATTERER: [&str; 6] = [
    "records=shots.su",
    "model=model.rsf",
    "frequency=150",
    "sources=line",
    "mute=false",
    "border=6",
];

/// The nodes of a square of 30 m, and the relative change in slowness at each.
fn patch() -> impl Iterator<Item = (Point, f64)> {
    let node = |at: u32| [3.0 * f64::from(at / 11), -3.0 * f64::from(at % 11)];
    (0..121).map(node).map(|at| (at, 0.02 * (-(distance(at, [15.0, -12.0]) / 4.0).powi(2)).exp()))
}

/// What the patch scatters once, by the far field of line sources: each area A with a change δ in
/// s² adds −δ A v f′(t − (r₁ + r₂) / v) / 8π √(r₁ r₂).
pub fn scatterer() -> Sandbox {
    let (sandbox, velocity) = (Sandbox::new(), 2000.0);
    let sources = [[1.0, -8.0], [29.0, -19.0], [20.0, -1.0], [9.0, -29.0]];
    let sides = |along: f64| [[1.0, -along], [29.0, -along], [along, -1.0], [along, -29.0]];
    let strong = Vec::from_iter(patch().filter(|&(_, change)| change > 2e-4));
    let motion = |_, source: Point, receiver: Point, time: f64| {
        let scattered = |&(at, change): &(Point, f64)| {
            let [there, back] = [source, receiver].map(|end| distance(end, at));
            let phase = PI * 150.0 * (time - (there + back) / velocity);
            let slope = PI * 150.0 * phase * (4.0 * phase * phase - 6.0) * (-phase * phase).exp();
            -2.0 * change / velocity * 9.0 * slope / (8.0 * PI * (there * back).sqrt())
        };
        strong.iter().map(scattered).sum()
    };
    let receivers = [5.0, 12.0, 18.0, 25.0].map(sides).concat();
    crate::waveform::write_shots(&sandbox, [&sources, &receivers], (28, 1000), &motion);
    Model { nodes: [11, 11], steps: [3.0, 3.0], top: 0.0 }.write(&sandbox, |_| velocity);
    sandbox
}

/// The RMS error of a folder's image of the patch, over the patch's RMS.
pub fn image_error(sandbox: &Sandbox, out: &str) -> f64 {
    let bytes = std::fs::read(sandbox.path(&format!("{out}/image.bin"))).unwrap();
    let found = bytes.as_chunks().0.iter().map(|&one| f64::from(f32::from_le_bytes(one)));
    let rms = |values: Vec<f64>| crate::reflection::rms(values.into_iter());
    rms(found.zip(patch()).map(|(found, (_, change))| found - change).collect())
        / rms(patch().map(|(_, change)| change).collect())
}
