//! The flows `wavelet` and `impedance`, on a section and wells that these tests write themselves.

use crate::support::{Finished, Sandbox, field_data};
use crate::tomography::synthetic::random;
use serde_json::Value as Json;
use std::f64::consts::PI;

pub const SAMPLES: usize = 120;
const INTERVAL: f64 = 0.004;

/// Beds of constant density that sink by 1.5 ms a trace and 3 ms a line, under a 25 Hz Ricker wavelet.
pub struct Earth {
    /// Each bed's top at the first trace, and its velocity.
    beds: Vec<(f64, f64)>,
    pub traces: usize,
    lines: usize,
}

impl Earth {
    pub fn new(traces: usize, lines: usize) -> Self {
        let (mut next, mut top) = (random(4), -0.2);
        let mut bed = || {
            top += 0.012 + 0.04 * next();
            (top, 2300.0 + 500.0 * top + 700.0 * next())
        };
        Self { beds: (0..32).map(|_| bed()).collect(), traces, lines }
    }

    fn sinking(&self, trace: usize) -> f64 {
        0.0015 * (trace % self.traces) as f64 + 0.003 * (trace / self.traces) as f64
    }

    /// A sum over the interfaces, of a function of the ratio of velocities and the time after each.
    fn sum(&self, at: usize, term: impl Fn(f64, f64) -> f64) -> f64 {
        let time = INTERVAL * (at % SAMPLES) as f64 - self.sinking(at / SAMPLES);
        self.beds.windows(2).map(|pair| term(pair[1].1 / pair[0].1, time - pair[1].0)).sum()
    }

    pub fn impedance(&self, at: usize) -> f64 {
        2200.0
            * self.beds[0].1
            * self.sum(at, |ratio, lag| ratio.ln() * (lag / INTERVAL + 0.5).clamp(0.0, 1.0)).exp()
    }

    /// Writes stack.sgy with this polarity, and uniform noise of this range.
    pub fn write_with_noise(&self, sandbox: &Sandbox, polarity: f64, noise: f64) {
        let (mut file, mut next) = (vec![0; 3600], random(9));
        for (byte, value) in [(3216, 4000), (3220, SAMPLES as u16), (3224, 5)] {
            file[byte..byte + 2].copy_from_slice(&value.to_be_bytes());
        }
        for trace in 0..self.traces * self.lines {
            let mut header = [0; 240];
            for (byte, value) in [(188, trace / self.traces), (192, trace % self.traces)] {
                header[byte..byte + 4].copy_from_slice(&(value as u32 + 100).to_be_bytes());
            }
            file.extend(header);
            for at in trace * SAMPLES..(trace + 1) * SAMPLES {
                let clean = self.sum(at, |ratio, lag| {
                    let square = (PI * 25.0 * lag).powi(2);
                    (ratio - 1.0) / (ratio + 1.0) * (1.0 - 2.0 * square) * (-square).exp()
                });
                file.extend(((polarity * clean + noise * (next() - 0.5)) as f32).to_be_bytes());
            }
        }
        sandbox.write("stack.sgy", file);
    }

    /// The same with little noise, and a well on each of these traces, whose checkshots are 10 ms early.
    pub fn write(&self, sandbox: &Sandbox, polarity: f64, wells: &[usize]) {
        self.write_with_noise(sandbox, polarity, 0.01);
        let mut table = String::from("log,time_depth,trace\n");
        for &trace in wells {
            let (mut log, mut shots) = (
                String::from("~C\nDEPT.FT :\nDTCO.US/F :\nDTS.US/F :\nRHOZ.G/CC :\n~A\n"),
                String::from("MD,TWT (ms)\n"),
            );
            let (mut time, mut feet) = (-0.1, 0);
            while let Some(pair) =
                self.beds.windows(2).find(|pair| time - self.sinking(trace) < pair[1].0)
            {
                log += &format!(
                    "{feet} {:.3} {:.3} 2.2\n",
                    304_800.0 / pair[0].1,
                    609_600.0 / pair[0].1
                );
                if feet % 200 == 0 {
                    shots += &format!("{feet},{:.2}\n", 1e3 * time - 10.0);
                }
                (time, feet) = (time + 4.0 * 0.3048 / pair[0].1, feet + 2);
            }
            sandbox.write(&format!("wells/{trace}.las"), log);
            sandbox.write(&format!("wells/{trace}.csv"), shots);
            table += &format!("{trace}.las,{trace}.csv,{}\n", trace + 1);
        }
        sandbox.write("wells/all.csv", table);
    }

    /// The relative RMS error of out/impedance.npy, where it has values.
    pub fn error(&self, sandbox: &Sandbox) -> f64 {
        let truth: Vec<f64> =
            (0..self.traces * self.lines * SAMPLES).map(|at| self.impedance(at)).collect();
        relative_error(&singles(&sandbox.path("out/impedance.npy"), truth.len()), &truth)
    }
}

/// The last samples of a file of single-precision numbers.
fn singles(path: &std::path::Path, count: usize) -> Vec<f64> {
    let bytes = std::fs::read(path).unwrap();
    bytes[bytes.len() - 4 * count..]
        .as_chunks()
        .0
        .iter()
        .map(|&of| f32::from_le_bytes(of).into())
        .collect()
}

fn relative_error(found: &[f64], truth: &[f64]) -> f64 {
    let pairs = || found.iter().zip(truth).filter(|of| !of.0.is_nan());
    (pairs().map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        / pairs().map(|of| of.1 * of.1).sum::<f64>())
    .sqrt()
}

pub const OWN: [&str; 2] = ["section=stack.sgy", "wells=wells/all.csv"];

fn run(sandbox: &Sandbox, flow: &str, settings: &[&str]) -> Finished {
    let flags = settings.iter().flat_map(|&setting| ["--set", setting]);
    sandbox.tomoflow(&["run", flow, "--out", "out"].into_iter().chain(flags).collect::<Vec<_>>())
}

fn summary(sandbox: &Sandbox, flow: &str, settings: &[&str]) -> Json {
    run(sandbox, flow, settings).succeeds();
    sandbox.json("out/summary.json")
}

#[track_caller]
fn assert_within(value: &Json, low: f64, high: f64) {
    assert!(
        value.as_f64().is_some_and(|value| (low..=high).contains(&value)),
        "{value} is not in {low}..{high}"
    );
}

#[test]
fn each_method_finds_the_wavelet_of_its_example() {
    let sandbox = Sandbox::new();
    for (method, phase) in
        [("well", 30.0), ("generalised", 40.0), ("kurtosis", 40.0), ("cumulant", 40.0)]
    {
        let found = summary(&sandbox, "wavelet", &[&format!("method={method}")]);
        assert_within(&found["phase"], phase - 8.0, phase + 8.0);
        assert_within(&found["wavelet_correlation"], 0.97, 1.0);
        assert!(sandbox.read("out/wavelet.csv").starts_with("t,amplitude\n"));
    }
}

#[test]
fn a_tie_finds_the_shift_and_polarity_with_or_without_checkshots() {
    let sandbox = Sandbox::new();
    Earth::new(12, 1).write(&sandbox, -1.0, &[5]);
    let found = summary(&sandbox, "wavelet", &OWN);
    assert_within(&found["shift"], 0.009, 0.011);
    assert_within(&found["tie_held_out"], 0.95, 1.0);
    assert_eq!(found["polarity"], -1.0);
    sandbox.write("wells/all.csv", "log,time_depth,trace\n5.las,,6\n");
    // The log starts at a depth of 0, and 0.1 s before the section.
    assert_within(&summary(&sandbox, "wavelet", &OWN)["shift"], -0.103, -0.097);
    sandbox.write("wells/all.csv", "log,time_depth,trace\n5.las,5.csv,6\n");
    run(&sandbox, "wavelet", &[&OWN[..], &["max_shift=0.004"]].concat())
        .succeeds()
        .says("raise `max_shift`");
}

#[test]
fn a_volume_is_inverted_from_its_wells_and_each_is_a_blind_test() {
    let (sandbox, earth) = (Sandbox::new(), Earth::new(8, 7));
    earth.write(&sandbox, 1.0, &[18, 45]);
    let found = summary(&sandbox, "impedance", &[&OWN[..], &["window=0.04,0.44"]].concat());
    assert!(earth.error(&sandbox) < 0.03, "{}", earth.error(&sandbox));
    for well in found["wells"].as_array().unwrap() {
        assert_within(&well["blind_error"], 1e-4, 0.5 * well["background_error"].as_f64().unwrap());
    }
    let last = singles(&sandbox.path("out/impedance.npy"), SAMPLES);
    assert_eq!([9, 10, 110, 111].map(|at| last[at].is_nan()), [true, false, false, true]);
    let written = std::fs::read(sandbox.path("out/impedance.sgy")).unwrap();
    assert_eq!(written[written.len() - 4 * SAMPLES - 52..][..8], [0, 0, 0, 106, 0, 0, 0, 107]);
    // The result serves as a start.
    std::fs::rename(sandbox.path("out/impedance.npy"), sandbox.path("first.npy")).unwrap();
    std::fs::rename(sandbox.path("out/wavelet.csv"), sandbox.path("first.csv")).unwrap();
    summary(
        &sandbox,
        "impedance",
        &[OWN[0], "window=0.04,0.44", "start=first.npy", "wavelet=first.csv"],
    );
    assert!(earth.error(&sandbox) < 0.03, "{}", earth.error(&sandbox));
}

#[test]
fn the_example_is_far_nearer_the_truth_than_its_background() {
    let found = summary(&Sandbox::new(), "impedance", &["example.traces=30", "blind=false"]);
    assert_within(&found["truth_error"], 0.0, 0.45 * found["background_error"].as_f64().unwrap());
    assert_within(&found["shift"], 0.005, 0.007);
}

#[test]
fn what_cannot_be_inverted_is_refused_with_its_file_and_the_remedy() {
    let sandbox = Sandbox::new();
    Earth::new(4, 1).write(&sandbox, 1.0, &[2]);
    sandbox.write("wells/late.csv", "log,time_depth,trace\n2.las,late-times.csv,3\n");
    sandbox.write("wells/late-times.csv", "MD,twt_s\n200,3\n");
    sandbox.write("wells/far.csv", "log,time_depth,trace\n2.las,2.csv,5\n");
    sandbox.write("small.csv", "t,amplitude\n-0.004,-1e-4\n0,2e-4\n0.004,-1e-4\n");
    sandbox.write("start.txt", format!("{}\n", "6e6 ".repeat(SAMPLES)).repeat(4));
    sandbox.write("field-units.txt", format!("{}\n", "6000 ".repeat(SAMPLES)).repeat(4));
    let faults: [(&[&str], [&str; 2]); 8] = [
        (&["wells=wells/late.csv"], ["2.las: the log spans", "does not overlap"]),
        (&["wells=wells/far.csv"], ["its `trace` is 5", "count the traces from 1"]),
        (&[OWN[1], "kind=ray", "ray_parameter=4e-4"], ["2.las", "past critical"]),
        (&[OWN[1], "kind=ray", "ray_parameter=150"], ["past critical", "150e-6"]),
        (&[OWN[1], "window=200,400"], ["stack.sgy", "give `window` in seconds"]),
        (&[], ["lacks low frequencies", "`start`"]),
        (&["start=start.txt", "wavelet=small.csv"], ["rocks do not have", "`rms_reflectivity`"]),
        (&["start=field-units.txt", "frequency=25"], ["field-units.txt: trace 1", "kg/m²/s"]),
    ];
    for (settings, [cause, remedy]) in faults {
        run(&sandbox, "impedance", &[&OWN[..1], settings].concat())
            .exits(2)
            .says(cause)
            .says(remedy);
    }
}

/// Changes each sample of some traces of stack.sgy.
fn spoil(sandbox: &Sandbox, traces: std::ops::Range<usize>, change: fn(usize, f32) -> f32) {
    let mut file = std::fs::read(sandbox.path("stack.sgy")).unwrap();
    for trace in file[3600..].chunks_mut(240 + 4 * SAMPLES).take(traces.end).skip(traces.start) {
        for (at, bytes) in trace[240..].as_chunks_mut().0.iter_mut().enumerate() {
            *bytes = change(at, f32::from_be_bytes(*bytes)).to_be_bytes();
        }
    }
    sandbox.write("stack.sgy", file);
}

#[test]
fn bad_traces_are_named() {
    let (sandbox, earth) = (Sandbox::new(), Earth::new(12, 1));
    let with = |traces, change: fn(usize, f32) -> f32| {
        earth.write(&sandbox, 1.0, &[2]);
        spoil(&sandbox, traces, change);
        run(&sandbox, "impedance", &OWN)
    };
    with(0..0, |_, sample| sample)
        .succeeds()
        .says("No step that led to this result gave a warning");
    with(8..9, |_, sample| 12.0 * sample).succeeds().says("doubtful impedance").says("on trace 9");
    with(7..10, |_, _| 0.0).succeeds().says("3 of 12 traces are dead, the first being trace 8");
    with(0..12, |at, sample| if at < 40 { 0.0 } else { sample })
        .says("33 % of the window is muted");
    with(8..9, |at, sample| if at == 50 { f32::NAN } else { sample }).says("lack a number at 1 of");
    with(2..3, |_, _| 0.0).exits(2).says("the trace is dead");
}

#[test]
fn wells_that_disagree_and_short_logs_are_doubted() {
    let sandbox = Sandbox::new();
    Earth::new(12, 1).write(&sandbox, 1.0, &[2, 9]);
    assert_eq!(summary(&sandbox, "wavelet", &OWN)["verdict"], "clear");
    spoil(&sandbox, 6..12, |_, sample| -sample);
    run(&sandbox, "wavelet", &OWN).says("doubtful wavelet: the wells disagree").says("`max_shift`");
    let log = sandbox.read("wells/2.las");
    let rewrite = |row: &dyn Fn(usize, &str) -> String| {
        let rows = log.lines().enumerate().map(|(at, line)| row(at, line) + "\n");
        sandbox.write("wells/2.las", rows.collect::<String>());
    };
    // A row is 2 feet.
    rewrite(&|at, line| if at < 300 { line.into() } else { line.replace(" 2.2", " 0") });
    run(&sandbox, "wavelet", &OWN).says("m of the density curve").says("write `gardner`");
    rewrite(&|at, line| {
        if (6..400).contains(&at) || at > 850 { String::new() } else { line.into() }
    });
    sandbox.write("wells/all.csv", "log,time_depth,trace\n2.las,,3\n");
    run(&sandbox, "wavelet", &OWN).says("doubtful tie").says("has no checkshots, and only");
    run(&sandbox, "wavelet", &[OWN[0], OWN[1], "max_shift=0"])
        .exits(2)
        .says("no well has checkshots");
}

#[test]
fn without_wells_an_unlikely_size_or_ray_parameter_is_doubted() {
    let sandbox = Sandbox::new();
    Earth::new(4, 1).write(&sandbox, 1.0, &[2]);
    sandbox.write("start.txt", format!("{}\n", "6e6 ".repeat(SAMPLES)).repeat(4));
    let with = |more: &[&str]| {
        run(&sandbox, "impedance", &[&[OWN[0], "start=start.txt", "frequency=25"], more].concat())
    };
    with(&["rms_reflectivity=0.004"]).succeeds().says("doubtful contrasts");
    with(&["kind=ray", "ray_parameter=9e-4"]).succeeds().says("doubtful ray parameter");
    with(&[OWN[1], "rms_reflectivity=0.03"]).exits(2).says("the wells give the wavelet's size");
}

fn path(setting: &str, file: &str) -> String {
    format!("{setting}={}", field_data(file).display())
}

#[test]
#[ignore = "needs the field data"]
fn the_faulted_section_is_recovered_from_a_start_or_from_its_wells() {
    let (sandbox, folder) = (Sandbox::new(), field_data("impedance"));
    let row =
        |well: &str, trace| format!("{0}.las,{0}-td.csv,{trace}\n", folder.join(well).display());
    sandbox.write(
        "wells.csv",
        format!("log,time_depth,trace\n{}{}", row("well-a", 21), row("well-b", 96)),
    );
    let (section, truth) = (
        path("section", "impedance/section.sgy"),
        singles(&folder.join("impedance-true.npy"), 42_000),
    );
    let (wavelet, start) = (
        path("wavelet", "impedance/wavelet-true.csv"),
        path("start", "impedance/impedance-start.npy"),
    );
    for settings in [[&*section, &wavelet, &start], [&section, "wells=wells.csv", "blind=false"]] {
        summary(&sandbox, "impedance", &settings);
        let error = relative_error(&singles(&sandbox.path("out/impedance.npy"), 42_000), &truth);
        assert!(error < 0.025, "{error}");
    }
    assert_eq!(summary(&sandbox, "wavelet", &[&section])["phase_settled"], false);
    assert_within(
        &summary(&sandbox, "wavelet", &[&path("section", "impedance/spikes.sgy")])["phase"],
        32.0,
        48.0,
    );
}

#[test]
#[ignore = "needs the field data"]
fn torosa_ties_nine_milliseconds_later() {
    let (sandbox, folder) = (Sandbox::new(), field_data("poseidon/torosa1"));
    let [log, times] = ["Torosa1Decim.LAS", "Torosa1_TZV_DEPTH_CS_CALIBRATED_LOGS.LAS"]
        .map(|name| folder.join(name));
    sandbox.write(
        "wells.csv",
        format!("log,time_depth,trace\n{},{},1\n", log.display(), times.display()),
    );
    let section = path("section", "poseidon/torosa1/Torosa1_seismic_alongwell_0_0.sgy");
    let found = summary(&sandbox, "impedance", &[&section, "wells=wells.csv", "window=2.48,2.96"]);
    assert_within(&found["shift"], 0.007, 0.011);
    assert_within(&found["tie"], 0.88, 1.0);
    assert_within(&found["wells"][0]["correlation"], 0.88, 1.0);
}
