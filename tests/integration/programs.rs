//! `program.run`, with coreutils and Python's standard library.
#![cfg(unix)]

use crate::support::{Finished, Sandbox};
use std::process::Command;
use std::time::{Duration, Instant};

const MANUAL: &str = include_str!("../../docs/extending/programs.md");

/// The first block of code in the manual that holds this text.
fn from_manual(text: &str) -> &'static str {
    let block = MANUAL.split("```").skip(1).step_by(2).find(|block| block.contains(text));
    block.unwrap().split_once('\n').unwrap().1
}

/// A sandbox whose flow is one `program.run` with these keys, and then these nodes.
fn with_program(keys: &str, nodes: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model.txt", "1 2 3\n4 5 6\n");
    sandbox.write("model.rsf", "n1=3 d1=0.5 o1=-7 n2=2 d2=4 data_format=ascii_float in=model.txt");
    let program = format!("mine: {{use: program.run, {keys}}}");
    sandbox.flow(&[&[&*program, "model: {use: io.grid, path: model.rsf}"], nodes].concat());
    sandbox
}

fn run(sandbox: &Sandbox) -> Finished {
    sandbox.tomoflow(&["run", "flow.yaml", "--out", "out"])
}

/// Runs `refraction` with more nodes, and these settings.
fn run_refraction(sandbox: &Sandbox, nodes: &str, settings: &[&str]) {
    let flow = sandbox.tomoflow(&["flows", "refraction"]).succeeds().stdout;
    sandbox.write("line.yaml", flow.replacen("\nnodes:\n", &format!("\nnodes:\n{nodes}"), 1));
    let mut arguments = vec!["run", "line.yaml", "--out", "out", "--set", "iterations=0"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    sandbox.tomoflow(&arguments).succeeds();
}

#[test]
fn the_manuals_script_edits_the_picks_of_refraction() {
    let sandbox = Sandbox::new();
    sandbox.write("near.py", from_manual("import csv"));
    run_refraction(&sandbox, from_manual("near:"), &["survey.picks=near"]);
    let picks = sandbox.csv("out/predicted.csv");
    let (sx, rx, used) = (picks.numbers("sx"), picks.numbers("rx"), picks.numbers("used"));
    assert!(used.contains(&0.0));
    assert!((0..sx.len()).all(|row| (used[row] == 1.0) == ((rx[row] - sx[row]).abs() <= 60.0)));
}

#[test]
fn a_script_makes_the_start_model_of_refraction() {
    let sandbox = Sandbox::new();
    let script = r#"import struct, sys
header = b"{'descr': '>i2', 'fortran_order': False, 'shape': (80, 40)}\n"
samples = struct.pack(">h", 1234) * 3200
open(sys.argv[1], "wb").write(b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + samples)
"#;
    sandbox.write("start.py", script);
    run_refraction(&sandbox, from_manual("make:"), &["cells.start=mine", "report.start=mine"]);
    let velocity = sandbox.csv("out/velocity.csv").numbers("velocity");
    assert!(!velocity.is_empty() && velocity.iter().all(|value| (value - 1234.0).abs() < 0.01));
}

#[test]
fn a_filter_keeps_the_axes_in_both_forms() {
    for format in ["npy", "float32"] {
        let keys = "command: [cat], arrays: model, stdin: <array>, stdout: <out-array>";
        let write = "write: {use: io.write-array, array: mine.array, name: copy}";
        let sandbox = with_program(&format!("{keys}, array_format: {format}"), &[write]);
        run(&sandbox).succeeds();
        assert!(sandbox.read("out/copy.rsf").starts_with("n1=3 d1=0.5 o1=-7"));
        let floats = [1_f32, 2.0, 3.0, 4.0, 5.0, 6.0].map(f32::to_ne_bytes);
        assert_eq!(std::fs::read(sandbox.path("out/copy.bin")).unwrap(), floats.as_flattened());
    }
}

#[test]
fn each_item_is_one_argument_as_it_was_written() {
    let sandbox = with_program(
        "command: [printf, '[%s]', 'a b; echo $HOME *', '<<table>', 007, n=<n1>x<n2>, <o1>], \
         arrays: model, stdin: <array>, stdout: '<out:said.txt>'",
        &[],
    );
    run(&sandbox).succeeds();
    assert_eq!(sandbox.read("out/said.txt"), "[a b; echo $HOME *][<table>][007][n=3x2][-7]");
}

#[test]
fn editing_the_script_or_a_file_that_it_reads_runs_it_again() {
    let keys = "command: [sh, <script>, <file>], script: a.sh, files: [a.csv], depends_on: a.py";
    let write = "write: {use: io.write-table, table: mine, name: result}";
    let sandbox = with_program(&format!("{keys}, stdout: <out-table>"), &[write]);
    let files = [("a.sh", "touch stray; cat \"$1\"\n"), ("a.csv", "x\n1\n"), ("a.py", "")];
    for (name, text) in files {
        sandbox.write(name, text);
    }
    run(&sandbox).succeeds();
    for (name, more) in [("a.sh", "echo 3\n"), ("a.csv", "2\n"), ("a.py", "\n")] {
        run(&sandbox).succeeds();
        assert_eq!(sandbox.computed("out"), [""; 0]);
        sandbox.write(name, sandbox.read(name) + more);
        run(&sandbox).succeeds();
        assert!(sandbox.computed("out").contains(&"mine".into()), "{name}");
    }
    assert_eq!(sandbox.read("out/result.csv"), "x\n1\n2\n3\n");
    assert!(!sandbox.exists("stray"));
}

#[test]
fn failures_give_their_cause() {
    let fails = |keys: &str| run(&with_program(keys, &[]));
    fails("command: [sh, -c, 'seq 99999 >&2; exit 3', <out-table>]")
        .exits(1)
        .says("exit status: 3")
        .says("99999");
    fails("command: [cat, model.txt], stdout: <out-table>").exits(1).says("`script` or `files`");
    for (keys, cause) in [
        ("command: [no-such-program, <out-table>]", "not on the PATH"),
        ("command: cat <out-table>", "write it as a list"),
        ("command: [<script>, <out-table>], script: model.txt", "not executable"),
        ("command: [echo, <out-table>]", "without writing <out-table>"),
        ("command: [echo, hello]", "has no output"),
        ("command: [echo, '<out:../up>']", "no name for an output file"),
        ("command: [echo, <table2>, <out-table>]", "there is no <table2>"),
        ("command: [echo, <out-table>], arrays: model", "put <array1>"),
        ("command: [echo], stdout: result.csv", "`stdout` cannot be"),
        ("command: [echo, some words], stdout: <out-array>", "no .npy file"),
        ("command: [echo], stdout: <out-array>, array_format: float32, shape: 2", "needs 8"),
    ] {
        fails(keys).exits(2).says(cause);
    }
}

#[test]
fn no_process_outlives_the_node() {
    for (ending, last_line, timeout) in
        [("INT", "wait", 60), ("KILL", "wait", 60), ("timeout", "wait", 2), ("success", "", 60)]
    {
        let keys = format!("command: [sh, <script>], script: a.sh, timeout: {timeout}");
        let sandbox = with_program(&format!("{keys}, stdout: '<out:log>'"), &[]);
        let script =
            format!("pwd > ~/folder; cd; sleep 60 & echo $! > new; mv new pid\n{last_line}\n");
        sandbox.write("a.sh", script);
        let running = sandbox.spawn(&["run", "flow.yaml"]);
        sandbox.wait_for("pid");
        let start = Instant::now();
        match ending {
            "timeout" => drop(running.finish().exits(1).says("`timeout` of 2 s")),
            "success" => drop(running.finish().succeeds()),
            signal => {
                running.signal(signal);
                assert_ne!(running.finish().status, Some(0));
            }
        }
        let is_running = || {
            let id = sandbox.read("pid");
            let state = Command::new("ps").args(["-o", "stat=", "-p", id.trim()]).output().unwrap();
            state.stdout.trim_ascii().first().is_some_and(|&state| state != b'Z')
        };
        while is_running() && start.elapsed() < Duration::from_secs(30) {}
        assert!(start.elapsed() < Duration::from_secs(30), "a process outlived {ending}");
        let was_left = std::fs::remove_dir(sandbox.read("folder").trim_end()).is_ok();
        assert_eq!(was_left, ending == "KILL");
    }
}
