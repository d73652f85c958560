//! Starting a plugin, swapping an outside plugin's parts into the shipped flows, and completions.
//! The install stage of .ci/run builds the scaffolds.

use crate::support::{Finished, Sandbox, plugin_library};
use std::path::Path;

#[test]
fn a_new_plugin_carries_its_name_and_all_that_it_needs() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&["plugin", "new", "a b/my-prior"]).succeeds().prints("cd 'a b/my-prior'");
    let read = |file: &str| sandbox.read(&format!("a b/my-prior/{file}"));
    assert!(read("src/lib.rs").contains("\"my-prior.smooth\""));
    assert!(read("Cargo.toml").contains("name = \"my_prior\""));
    for file in ["Cargo.toml", "README.md", "flow.yaml", "src/lib.rs", "src/tests.rs"] {
        assert!(!read(file).contains("{{") && !read(file).contains("unsafe"), "{file}");
    }
    for name in ["abi", "sdk", "geo"] {
        let original = Path::new(env!("CARGO_MANIFEST_DIR")).join("core").join(name);
        let original = |file: &str| std::fs::read_to_string(original.join(file)).unwrap();
        let copy = |file: &str| read(&format!("vendor/tomoflow-{name}/{file}"));
        assert_eq!(copy("src/lib.rs"), original("src/lib.rs"));
        assert_eq!(dependencies(&copy("Cargo.toml")), dependencies(&original("Cargo.toml")));
    }

    sandbox.tomoflow(&["plugin", "new", "rays", "--lang", "c"]).succeeds().prints("make");
    assert!(sandbox.exists("rays/tomoflow.h") && sandbox.exists("rays/Makefile"));
    assert!(sandbox.read("rays/flow.yaml").contains("rays.rays"));
}

fn dependencies(manifest: &str) -> Vec<&str> {
    let lines = manifest.lines().skip_while(|line| *line != "[dependencies]").skip(1);
    lines
        .take_while(|line| !line.is_empty())
        .filter_map(|line| line.split(['.', ' ']).next())
        .collect()
}

#[test]
fn bad_names_and_used_folders_are_refused() {
    let sandbox = Sandbox::new();
    for name in ["Acme", "3d", "a.b", "a b", "a\"b", "é", "..", &"a".repeat(65)] {
        sandbox.tomoflow(&["plugin", "new", name]).exits(2).says("cannot name a plugin");
    }
    sandbox.tomoflow(&["plugin", "new", "solve"]).exits(2).says("acme-solve");
    assert_eq!(sandbox.list("."), [""; 0]);

    sandbox.write("mine/notes", "keep");
    sandbox.tomoflow(&["plugin", "new", "mine"]).exits(2).says("holds files");
    sandbox.tomoflow(&["plugin", "new", "mine/notes"]).exits(2).says("it is a file");
    assert_eq!(sandbox.list("mine"), ["notes"]);
    assert_eq!(sandbox.read("mine/notes"), "keep");
}

/// A sandbox with line.txt in the example reader's format: a slow layer that thickens along x.
fn with_line() -> Sandbox {
    let (sandbox, mut text) = (Sandbox::new(), String::new());
    for source in (0..=48).step_by(12).map(f64::from) {
        for receiver in (2..48).step_by(4).map(f64::from) {
            let offset = (receiver - source).abs();
            let head_wave = offset / 1.5 + 8.0 + 0.08 * (source + receiver);
            text += &format!("{source} {receiver} {}\n", head_wave.min(offset / 0.5));
        }
    }
    sandbox.write("line.txt", text);
    sandbox
}

fn with_acme(sandbox: &Sandbox, arguments: &[&str], settings: &[&str]) -> Finished {
    let mut command = sandbox.command(arguments);
    command.arg("--plugin-path").arg(plugin_library("acme"));
    for setting in ["picks=line.txt", "reader=acme.picks"].iter().chain(settings) {
        command.args(["--set", setting]);
    }
    command.output().unwrap().into()
}

#[test]
fn each_kind_of_part_takes_a_standard_one_s_place() {
    let sandbox = with_line();
    let invert = |settings: &[&str]| {
        let settings = [settings, &["error=0.0001"]].concat();
        with_acme(&sandbox, &["run", "refraction", "--out", "out"], &settings).succeeds();
        (
            sandbox.json("out/summary.json")["rms"].as_f64().unwrap(),
            sandbox.read("out/velocity.csv"),
        )
    };
    let (_, standard) = invert(&[]);
    for swap in [
        "pick_filter=acme.near",
        "parameterisation=acme.levels",
        "forward=acme.arcs",
        "regulariser=acme.flat",
        "solver=acme.steepest",
        "optimiser=acme.descent",
    ] {
        let ((before, _), (after, model)) = (invert(&[swap, "iterations=0"]), invert(&[swap]));
        assert!(after < before, "{swap}: the RMS went from {before} to {after}");
        assert!(model != standard, "{swap} changed nothing");
    }
}

#[test]
fn an_outside_objective_joins_the_fit_of_the_picks() {
    let sandbox = with_line();
    let nodes = "  known: {use: acme.surface, grid: grid, velocity: 700, error: 0.001}\n";
    sandbox.write("line.yaml", format!("flow: 1\nextends: refraction\nnodes:\n{nodes}"));
    let settings = ["error=0.0001", "optimiser=acme.descent", "invert.objective=known"];
    with_acme(&sandbox, &["run", "line.yaml", "--out", "out"], &settings).succeeds();
    let model = sandbox.csv("out/velocity.csv");
    let nodes = model.numbers("z").into_iter().zip(model.numbers("velocity"));
    let top: Vec<f64> = nodes.filter(|(z, _)| *z == 0.0).map(|(_, velocity)| velocity).collect();
    // The picks alone give 500 m/s.
    assert!(top.len() > 10 && top.iter().all(|found| (found - 700.0).abs() < 14.0), "{top:?}");
}

#[test]
fn the_example_plugin_passes_its_checks() {
    let library = plugin_library("acme");
    Sandbox::new()
        .tomoflow(&["plugin", "check", library.to_str().unwrap()])
        .succeeds()
        .prints("acme.surface, `objective`: its 3 shares add up")
        .prints("acme.correlation, `misfit`: adjoint source test");
}

#[test]
fn a_setting_that_the_new_part_cannot_take_is_refused() {
    let sandbox = with_line();
    for flow in ["refraction", "crosshole"] {
        let check = |settings: &[&str]| with_acme(&sandbox, &["check", flow], settings);
        check(&["parameterisation=acme.levels", "optimiser=acme.descent"]).succeeds();
        check(&["time_unit=ms"]).exits(2).says("has no key `time_unit`");
        check(&["parameterisation=acme.levels", "anisotropy=2"]).exits(2).says("`anisotropy`");
        check(&["optimiser=acme.descent", "solver=cgls"]).exits(2).says("no input `solver`");
        check(&["solver=gauss-newton"]).exits(2).says("gives a `solver`").says("`lsqr`");
    }
    let alone = ["check", "traveltimes", "--set", "picks=line.txt"];
    sandbox.tomoflow(&alone).exits(2).says("`picks` needs `model` too");
}

#[test]
fn completions_name_the_commands() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish"] {
        sandbox.tomoflow(&["completions", shell]).succeeds().prints("plugin-path");
    }
    sandbox.tomoflow(&["completions", "dos"]).exits(2);
}
