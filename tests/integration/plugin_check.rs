//! `tomoflow plugin check` passes the standard plugins, and fails each flaw of the probe.

#![cfg(feature = "standard-plugins")]

use crate::shared_libraries::build_libraries;
use crate::support::{Finished, Sandbox, plugin_library};

fn check(plugin: &str, flags: &[&str]) -> Finished {
    let library = plugin_library(plugin);
    Sandbox::new().tomoflow(&[&["plugin", "check", library.to_str().unwrap()], flags].concat())
}

#[track_caller]
fn assert_line(report: &Finished, verdict: &str, text: &str) {
    let found = report.stdout.lines().any(|line| line.starts_with(verdict) && line.contains(text));
    assert!(found, "no line `{verdict} … {text}` in:\n{}", report.stdout);
}

#[test]
#[ignore = "builds every plugin as a shared library"]
fn every_standard_plugin_passes() {
    let mut all = String::new();
    for name in build_libraries() {
        let report = check(&name, &[]);
        assert_eq!(report.status, Some(0), "{}{}", report.stdout, report.stderr);
        all += &report.stdout;
    }
    for test in [
        "forward.eikonal, example 2, `forward`: derivative test",
        "forward.straight, `forward`: dot test of the derivative",
        "regularise.laplacian, `regulariser.operator`: dot test",
        "norm.huber, `norm`: derivative test",
        "objective.least-squares, `objective`: gradient test",
        "misfit.normalised, `misfit`: adjoint source test",
        "solve.lsqr, `solver`: known answer",
        "solve.gauss-newton: repeatable",
        "report.tomography: repeatable",
        "io.picks: repeatable",
    ] {
        assert!(all.contains(test), "no `{test}` in:\n{all}");
    }
}

#[test]
fn each_flaw_fails_its_own_test() {
    let report = check("probe", &[]).exits(1).says("failed");
    for (verdict, text) in [
        ("ok", "probe.penalty, example 1, `regulariser.operator`: dot test"),
        ("FAILED", "example 2, `regulariser.operator`: dot test: the adjoint is wrong"),
        ("FAILED", "example 3, `regulariser.operator`: dot test: the operator does not add"),
        ("FAILED", "probe.penalty, example 4: the example"),
        ("FAILED", "probe.wrong, `map`: the derivative is wrong"),
        ("FAILED", "probe.wrong, `norm`: the derivative is wrong"),
        ("FAILED", "probe.wrong, `solver`: it misses a known"),
        ("FAILED", "probe.count: not repeatable: the output `sum` differs from one run"),
        ("FAILED", "probe.race: not repeatable: the output `sum` differs between 1 and 2 threads"),
        ("ok", "probe.objective, example 1, `objective`: it takes `density` (2 values in kg/m³)"),
        ("ok", "probe.objective, example 1, `objective`: its 3 shares add up"),
        ("ok", "probe.objective, example 1, `objective`: gradient test"),
        ("ok", "probe.objective, example 1, `objective`: the Gauss-Newton Hessian is symmetric"),
        ("ok", "probe.objective, example 1, `objective`: the diagonal is not negative"),
        ("FAILED", "example 2, `objective`: the gradient for `damping` is wrong"),
        ("FAILED", "example 3, `objective`: `value` gives"),
        ("FAILED", "example 4, `objective`: the Gauss-Newton Hessian is not symmetric"),
        ("FAILED", "example 5, `objective`: the Gauss-Newton Hessian has the negative curvature"),
        ("FAILED", "example 6, `objective`: an objective's diagonal must"),
        ("FAILED", "example 7, `objective`: share test: the shares do not add up"),
        ("FAILED", "are not 3 values"),
        ("FAILED", "the field `density` needs one finite `typical` value, or 2"),
        ("ok", "probe.misfit, example 1, `misfit`: adjoint source test"),
        ("FAILED", "example 2, `misfit`: the adjoint source is wrong"),
        ("FAILED", "example 3, `misfit`: the adjoint source, with weights, is wrong"),
        ("ok", "probe.steps, example 1, `rule`: known answer"),
        ("FAILED", "example 2, `rule`: no further descent after 1 steps: it misses"),
        ("FAILED", "probe.steps, example 3, `rule`"),
        ("ok", "probe.user, `objective`: gradient test"),
        ("ok", "probe.user, `misfit`: adjoint source test"),
        ("ok", "probe.user, `rule`: known answer"),
        ("ok", "probe.make, `handles.map`: derivative test"),
        ("not tested", "probe.make, `handles.echo`"),
        ("not tested", "probe.add: it declares no example"),
        ("not tested", "probe.end: the test bench has no `number` for the port `after`"),
    ] {
        assert_line(&report, verdict, text);
    }
    report.prints("20 failed");
}

#[test]
fn without_a_bench_only_nodes_with_no_ports_are_tested() {
    let report = check("solve", &["--no-standard-plugins"]).succeeds();
    assert_line(&report, "ok", "solve.lsqr, `solver`: known answer");
    assert_line(&report, "not tested", "without the standard plugins");
}

#[test]
fn a_file_that_is_no_plugin_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("lib/notes.so", "not a library");
    for (path, cause) in [("lib/notes.so", "as a plugin"), ("lib", "folder"), ("no.so", "no.so")] {
        sandbox.tomoflow(&["plugin", "check", path]).exits(2).says(cause);
    }
}
