//! Each released flow, in the three forms in which a user may have it.

use super::{assert_nothing_lost, fixture, fixture_json, fixture_text, items, results, texts};
use crate::support::Sandbox;
use std::fs;

/// A sandbox with the released top files in `top/`, where they call today's shipped parts, and
/// with the whole released folder in `whole/`, where they call the copies beside them.
fn with_copies() -> Sandbox {
    let sandbox = Sandbox::new();
    for (folder, to_parts) in [("", "parts/"), ("parts/", "")] {
        for entry in fs::read_dir(fixture(&format!("pipelines/{folder}"))).unwrap() {
            let file = format!("{folder}{}", entry.unwrap().file_name().display());
            if file.ends_with(".yaml") {
                let text = fixture_text(&format!("pipelines/{file}"));
                sandbox.write(&format!("whole/{file}"), calling_files(&text, to_parts));
                sandbox.write(&format!("top/{file}"), text);
            }
        }
    }
    // The recorded flags name this file wherever they need one.
    sandbox.write("input.txt", "");
    sandbox
}

/// Turns each `flow: NAME` into the path of that flow's file.
fn calling_files(text: &str, to_parts: &str) -> String {
    let mut pieces = text.split("flow: ");
    let mut edited = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_at(piece.find([',', '}', ' ', '\n']).unwrap());
        let path = match name.strip_prefix("parts/") {
            _ if !fixture(&format!("pipelines/{name}.yaml")).exists() => name.to_owned(),
            Some(part) => format!("{to_parts}{part}.yaml"),
            None if to_parts.is_empty() => format!("../{name}.yaml"),
            None => format!("{name}.yaml"),
        };
        edited += &format!("flow: {path}{rest}");
    }
    edited
}

fn forms(flow: &str) -> [(&'static str, String); 3] {
    [
        ("the shipped flow", flow.to_owned()),
        ("a copy that calls today's parts", format!("top/{flow}.yaml")),
        ("a copy with the released parts", format!("whole/{flow}.yaml")),
    ]
}

/// The flow's settings, the `NODE.KEY` paths of its nodes, and its ports as a sub-flow.
fn accepts_its_flags(flow: &str) {
    let (sandbox, released) = (with_copies(), fixture_json(&format!("flows/{flow}.json")));
    let mut losses = Vec::new();
    for (form, target) in forms(flow) {
        for settings in items(&released["commands"]) {
            let settings = settings.as_object().unwrap().iter();
            let flags: Vec<_> = settings
                .map(|(key, value)| format!("--set={key}={}", value.as_str().unwrap()))
                .collect();
            let output = sandbox.command(&["check", &target]).args(&flags).output().unwrap();
            if !output.status.success() {
                let (errors, flags) = (String::from_utf8_lossy(&output.stderr), flags.join("' '"));
                losses.push(format!("{form} refuses:\n{errors}  in: check {target} '{flags}'"));
            }
        }
    }
    let inputs: String = texts(&released["inputs"]).map(|port| format!(", {port}: null")).collect();
    let outputs: String =
        texts(&released["outputs"]).map(|port| format!("{port}: inner.{port}, ")).collect();
    let outer =
        format!("flow: 1\nnodes:\n  inner: {{flow: {flow}{inputs}}}\noutputs: {{{outputs}}}\n");
    sandbox.write("outer.yaml", outer);
    let included = sandbox.tomoflow(&["check", "outer.yaml"]);
    if included.status != Some(0) {
        losses.push(format!("its ports as a sub-flow:\n{}", included.stderr));
    }
    assert_nothing_lost(&losses);
}

/// The forms share a cache, so a copy computes only the nodes in which it differs.
fn gives_its_results(flow: &str) {
    let (sandbox, released) = (with_copies(), fixture_json(&format!("flows/{flow}.json")));
    let mut losses = Vec::new();
    for (index, (form, target)) in forms(flow).into_iter().enumerate() {
        let out = format!("out{index}");
        // Where a default has been corrected, a setting keeps the released one.
        let kept: &[&str] = match (flow, index) {
            ("first-breaks", 0) | ("records-to-model", 0 | 1) => &["--set=calibrate_errors=false"],
            ("tau-steering", 0 | 1) => &["--set=rounds.norm.neighbours=false"],
            ("migration-velocity", 0 | 1) => &[
                "--set=incremental=false",
                "--set=weight=1e4",
                "--set=elongation=10",
                "--set=final_elongation=60",
                "--set=pull=1",
            ],
            _ => &[],
        };
        sandbox.tomoflow(&[&["run", &target, "--out", &out], kept].concat()).succeeds();
        let summary = sandbox.json(&format!("{out}/summary.json"));
        assert_eq!(summary["doubts"], serde_json::json!([]), "{form}: {summary}");
        let found = results::losses(&sandbox, &out, &released);
        losses.extend(found.iter().map(|loss| format!("{form}: {loss}")));
    }
    assert_nothing_lost(&losses);
}

macro_rules! released_flows {
    ($($module:ident)*) => {$(
        mod $module {
            #[test]
            fn accepts_its_flags() {
                super::accepts_its_flags(&stringify!($module).replace('_', "-"));
            }

            #[test]
            fn gives_its_results() {
                super::gives_its_results(&stringify!($module).replace('_', "-"));
            }
        }
    )*};
}

released_flows! {
    anomaly crosshole first_breaks migration_velocity records_to_model reflection reflectivity
    refraction rms_velocity single_reflector tau_steering traces traveltimes
}
