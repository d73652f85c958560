//! The `reflectivity` flow.

use crate::support::{Finished, Sandbox, field_data};

fn run(sandbox: &Sandbox, settings: &[&str]) -> Finished {
    let mut arguments = vec!["run", "reflectivity", "--out", "out"];
    arguments.extend(settings.iter().flat_map(|&setting| ["--set", setting]));
    sandbox.tomoflow(&arguments)
}

fn summary<const N: usize>(sandbox: &Sandbox, settings: &[&str], keys: [&str; N]) -> [f64; N] {
    run(sandbox, settings).succeeds();
    let summary = sandbox.json("out/summary.json");
    keys.map(|key| summary[key].as_f64().unwrap())
}

#[test]
fn sparse_norms_recover_spikes_better_than_the_gaussian_at_equal_fit() {
    let (sandbox, keys) = (Sandbox::new(), ["chi2", "truth_error"]);
    let [_, usual] = summary(&sandbox, &["frequency=30", "norm=gaussian"], keys);
    for norm in ["norm=cauchy", "norm=l1"] {
        let [chi2, error] = summary(&sandbox, &["frequency=30", norm], keys);
        let target = format!("rule.chi2={chi2}");
        let [fit, equal] = summary(&sandbox, &["frequency=30", "norm=gaussian", &target], keys);
        assert!((fit / chi2 - 1.0).abs() < 0.05, "{norm}: chi² {chi2} against {fit}");
        assert!(error < 0.6 * equal.min(usual), "{norm}: {error} against {equal} and {usual}");
    }
}

#[test]
fn the_default_is_sparse_with_a_wavelet_from_the_spectrum() {
    let (sandbox, keys) = (Sandbox::new(), ["spike_share", "truth_error"]);
    let [gaussian, lp, default] = [&["norm=gaussian"][..], &["norm=lp", "p=1.5"], &[]]
        .map(|settings| summary(&sandbox, settings, keys));
    for key in 0..keys.len() {
        assert!(
            default[key] < lp[key] && lp[key] < gaussian[key],
            "{default:?} {lp:?} {gaussian:?}"
        );
    }
    run(&sandbox, &["norm=cauchy", "p=1.5"]).exits(2);
}

#[test]
fn every_format_gives_the_same_section() {
    let sandbox = Sandbox::new();
    sandbox.flow(&[
        "made: {use: reflectivity.synthetic, traces: 8, samples: 100}",
        "npy: {use: io.write-array, array: made, name: line.npy}",
        "rsf: {use: io.write-array, array: made, name: line.rsf}",
        "pulse: {use: io.write-table, table: made.pulse, name: pulse}",
    ]);
    sandbox.tomoflow(&["run", "flow.yaml", "--out", "made"]).succeeds();
    let (mut text, mut su) = (String::new(), Vec::new());
    for (index, trace) in
        std::fs::read(sandbox.path("made/line.bin")).unwrap().chunks(400).enumerate()
    {
        text += &format!("12 {}", 300 + index);
        trace
            .as_chunks()
            .0
            .iter()
            .for_each(|&bytes| text += &format!(" {}", f32::from_le_bytes(bytes)));
        text += "\r\n";
        let mut header = [0; 240];
        header[114..116].copy_from_slice(&100_u16.to_le_bytes());
        header[116..118].copy_from_slice(&4000_u16.to_le_bytes());
        su.extend(header.iter().chain(trace));
    }
    sandbox.write("line.txt", text);
    sandbox.write("line.su", su);
    let outcomes = ["made/line.npy", "made/line.rsf", "line.txt", "line.su"].map(|file| {
        let settings = [&format!("section={file}"), "wavelet=made/pulse.csv", "norm=gaussian"];
        summary(&sandbox, &settings, ["traces", "samples", "rms"])
    });
    for [traces, samples, rms] in outcomes {
        assert_eq!([traces, samples], [8.0, 100.0]);
        assert!((rms / outcomes[0][2] - 1.0).abs() < 1e-3, "{outcomes:?}");
    }
    sandbox.write("dead.txt", "0 ".repeat(40));
    run(&sandbox, &["section=dead.txt"]).exits(2).says("zero or missing");
}

#[test]
#[ignore = "needs the field data"]
fn part_of_the_f3_inline_is_fitted_with_no_setting() {
    let inline = field_data("f3/export_inline362.ascii");
    let (sandbox, rows) = (Sandbox::new(), std::fs::read_to_string(inline).unwrap());
    sandbox.write("part.ascii", rows.lines().step_by(30).collect::<Vec<_>>().join("\n"));
    let keys = ["traces", "samples", "relative_residual"];
    let [traces, samples, residual] = summary(&sandbox, &["section=part.ascii"], keys);
    assert_eq!([traces, samples], [32.0, 463.0]);
    assert!(residual < 0.1, "{residual}");
    assert!(sandbox.read("out/report.html").contains("4 ms is assumed"));
    assert!(sandbox.exists("out/reflectivity.npy"));
}

#[test]
fn neighbours_along_the_dip_cut_the_error_of_a_noisy_section() {
    let (sandbox, earth) = (Sandbox::new(), crate::impedance::Earth::new(16, 1));
    earth.write_with_noise(&sandbox, 1.0, 0.06);
    let [alone, together] = ["multichannel=false", "multichannel=true"].map(|setting| {
        run(&sandbox, &["section=stack.sgy", "frequency=25", setting]).succeeds();
        let bytes = std::fs::read(sandbox.path("out/reflectivity.npy")).unwrap();
        let (samples, _) = bytes[bytes.len() - 8 * 16 * crate::impedance::SAMPLES..].as_chunks();
        let exact = |at: usize| 0.25 * (earth.impedance(at + 1) / earth.impedance(at - 1)).ln();
        let found = |at: usize| {
            (0..3)
                .map(|tap| [0.25, 0.5, 0.25][tap] * f64::from_le_bytes(samples[at + tap - 1]))
                .sum::<f64>()
        };
        let inside =
            (0..samples.len()).filter(|at| (10..110).contains(&(at % crate::impedance::SAMPLES)));
        crate::reflection::rms(inside.map(|at| found(at) - exact(at)))
    });
    assert!(together < 0.85 * alone, "{together} against {alone}");
}
