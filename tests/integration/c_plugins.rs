//! Plugins in C: one frozen at version 1 of the ABI, and the scaffold that `plugin new` writes.

use crate::support::{Finished, Sandbox, field_data};
use std::env::consts::DLL_EXTENSION;
use std::path::Path;
use std::process::Command;

const FROZEN_HEADERS: &str = "tests/fixtures/frozen-v1/include";

/// A sandbox with the frozen plugin in `lib/`, built against the headers in a folder.
fn with_frozen(headers: &str) -> Sandbox {
    let (sandbox, root) = (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let mut compiler = Command::new("cc");
    compiler.args(["-std=c99", "-O1", "-Wall", "-Wextra", "-shared", "-fPIC", "-o"]);
    compiler.arg(sandbox.write(&format!("lib/frozen.{DLL_EXTENSION}"), ""));
    compiler.arg("-I").arg(root.join(headers));
    compiler.arg(root.join("tests/fixtures/frozen-v1/frozen.c")).arg("-lm");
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

#[test]
#[ignore = "needs the field data"]
fn the_scaffold_builds_passes_its_test_and_fits_a_field_line() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&["plugin", "new", "my-arcs", "--lang", "c"]).succeeds();
    let (tomoflow, mut make) = (sandbox.command(&[]), Command::new("make"));
    make.current_dir(sandbox.path("my-arcs")).env("TOMOFLOW", tomoflow.get_program());
    make.envs(tomoflow.get_envs().filter_map(|(name, value)| Some((name, value?))));
    make.args(["test", "CFLAGS=-O2 -Wall -Wextra -Werror -pedantic"]);
    Finished::from(make.output().unwrap()).succeeds();
    let chi2 = figure(&sandbox, "my-arcs/out/flow", "chi2");
    assert!(chi2 < 1.5, "{chi2}");

    let picks = field_data("koenigsee/koenigsee.sgt");
    let picks = format!("picks={}", picks.display());
    sandbox.tomoflow(&["run", "my-arcs/flow.yaml", "--set", &picks]).succeeds();
    // pyGIMLi fits this line to 0.69 ms.
    let rms = figure(&sandbox, "out/flow", "rms");
    assert!(rms < 0.69e-3, "{rms} s");
}
