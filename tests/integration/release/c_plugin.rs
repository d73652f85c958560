//! A plugin in C, written for version 1 of the ABI and built with that version's headers.

use crate::support::{Finished, Sandbox};
use std::env::consts::DLL_EXTENSION;
use std::path::Path;
use std::process::Command;

const FROZEN_HEADERS: &str = "tests/fixtures/release-0.1/c/include";

/// A sandbox with the frozen plugin in `lib/`, built against the headers in a folder.
fn with_frozen(headers: &str) -> Sandbox {
    let (sandbox, root) = (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let mut compiler = Command::new("cc");
    compiler.args(["-std=c99", "-O1", "-Wall", "-Wextra", "-shared", "-fPIC", "-o"]);
    compiler.arg(sandbox.write(&format!("lib/frozen.{DLL_EXTENSION}"), ""));
    compiler.arg("-I").arg(root.join(headers));
    compiler.arg(root.join("tests/fixtures/release-0.1/c/frozen.c")).arg("-lm");
    Finished::from(compiler.output().unwrap()).succeeds();
    sandbox
}

fn refraction(sandbox: &Sandbox, out: &str, settings: &[&str]) -> Finished {
    let mut arguments = vec!["run", "refraction", "--plugin-path", "lib", "--out", out];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    sandbox.tomoflow(&arguments)
}

fn figure(sandbox: &Sandbox, out: &str, name: &str) -> f64 {
    sandbox.json(&format!("{out}/summary.json"))[name].as_f64().unwrap()
}

#[test]
fn a_plugin_frozen_at_version_1_supplies_three_parts_of_an_inversion() {
    let sandbox = with_frozen(FROZEN_HEADERS);
    let parts = ["forward=frozen.arcs", "regulariser=frozen.smooth", "solver=frozen.cgls"];
    refraction(&sandbox, "end", &parts).succeeds().says("built for version 1");
    refraction(&sandbox, "start", &[&parts[..], &["iterations=0"]].concat()).succeeds();
    let [start, end] = ["start", "end"].map(|out| figure(&sandbox, out, "rms"));
    assert!(end < 0.25 * start, "from {start} to {end} s");
    refraction(&sandbox, "wrong", &[parts[0], "times.sag=0.75"])
        .exits(2)
        .says("a sag of 0.75 is past a half circle");
}

#[test]
fn the_frozen_solver_agrees_with_lsqr_whichever_headers_it_is_built_with() {
    for headers in [FROZEN_HEADERS, "core/abi/include"] {
        let sandbox = with_frozen(headers);
        let [ours, theirs] = ["lsqr", "frozen.cgls"].map(|solver| {
            let choice = format!("solver={solver}");
            let exact = ["iterations=1", "weight=100", "invert.linear_tolerance=1e-8"];
            let parts = ["forward=frozen.arcs", "regulariser=frozen.smooth", &choice];
            refraction(&sandbox, solver, &[parts, exact].concat()).succeeds();
            figure(&sandbox, solver, "rms")
        });
        assert!((theirs / ours - 1.0).abs() < 1e-4, "{theirs} against {ours} s");
    }
}

#[test]
fn the_frozen_plugin_passes_its_check() {
    let library = format!("lib/frozen.{DLL_EXTENSION}");
    with_frozen(FROZEN_HEADERS).tomoflow(&["plugin", "check", &library]).succeeds();
}
