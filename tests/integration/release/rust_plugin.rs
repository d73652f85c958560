//! The release's example plugin, built against today's SDK and against the release's own.

use super::{fixture, results::TOLERANCE};
use crate::support::{Finished, Sandbox, plugin_library};
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::{fs, path::Path, process::Command};

#[test]
fn its_source_builds_and_works_with_today_s_sdk() {
    works_as_it_did(&plugin_library("released"));
}

#[test]
#[ignore = "builds the released SDK"]
fn built_with_the_released_sdk_it_still_works() {
    let workspace = Path::new(env!("CARGO_TARGET_TMPDIR")).join("release-0.1");
    copy_folder(&fixture("sdk"), &workspace);
    copy_folder(&fixture("acme"), &workspace.join("acme"));
    copy_folder(&fixture("c/include"), &workspace.join("abi/include"));
    // With our lock file, the build needs only crates that are here already.
    let lock = Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.lock");
    fs::copy(lock, workspace.join("Cargo.lock")).unwrap();
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--target-dir", "target"]).current_dir(&workspace);
    Finished::from(build.output().unwrap()).succeeds();
    let library = format!("target/debug/{DLL_PREFIX}tomoflow_released_plugin{DLL_SUFFIX}");
    works_as_it_did(&workspace.join(library));
}

/// Manifests are stored as Cargo.toml.in, so that Cargo never takes the old crates for today's.
fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name().to_str().unwrap().trim_end_matches(".in"));
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target);
        } else {
            fs::copy(entry.path(), target).unwrap();
        }
    }
}

/// Each kind of part, with the RMS misfit (s) that it reached in the release.
const SWAPS: [(&str, f64); 6] = [
    ("pick_filter=acme.near", 1.34164663e-4),
    ("parameterisation=acme.levels", 1.30694564e-3),
    ("forward=acme.arcs", 5.39851390e-4),
    ("regulariser=acme.flat", 4.04187721e-4),
    ("solver=acme.steepest", 3.02105547e-4),
    ("optimiser=acme.descent", 4.68576742e-4),
];

fn works_as_it_did(library: &Path) {
    let (sandbox, library) = (Sandbox::new(), library.to_str().unwrap());
    sandbox.tomoflow(&["plugin", "check", library]).succeeds();
    // Its optimiser owns its loop, and has no port for a weight.
    let weighted = ["--set=optimiser=acme.descent", "--set=weight=1", "--plugin-path", library];
    let refused = sandbox.tomoflow(&[&["check", "refraction"], &weighted[..]].concat());
    refused.exits(2).says("no input `weight`");
    for (swap, released) in SWAPS {
        let picks = format!("picks={}", fixture("line.txt").display());
        let mut run = sandbox.command(&["run", "refraction", "--plugin-path", library]);
        for setting in [&picks, "reader=acme.picks", "error=0.0001", "iterations=3", swap] {
            run.args(["--set", setting]);
        }
        Finished::from(run.output().unwrap()).succeeds();
        let rms = sandbox.json("out/refraction/summary.json")["rms"].as_f64().unwrap();
        assert!(
            (rms / released - 1.0).abs() < TOLERANCE,
            "{swap} reached {released} s, and now {rms}"
        );
    }
}
