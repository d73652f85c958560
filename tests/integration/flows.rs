//! The shipped flows as files to read, copy, extend and run again.

use crate::support::Sandbox;
use std::{fs, path::Path};

fn shipped(sandbox: &Sandbox) -> Vec<String> {
    let listing = sandbox.tomoflow(&["flows"]).succeeds().prints("papers/gray").stdout;
    let names = listing.lines().filter_map(|line| line.split_whitespace().next());
    names.map(String::from).collect()
}

fn with_settings<'a>(command: &[&'a str], settings: &[&'a str]) -> Vec<&'a str> {
    command.iter().copied().chain(settings.iter().flat_map(|setting| ["--set", setting])).collect()
}

#[test]
fn a_shipped_flow_is_short() {
    let sandbox = Sandbox::new();
    for name in shipped(&sandbox) {
        let text = sandbox.tomoflow(&["flows", &name]).succeeds().stdout;
        let most = if ["crosshole", "tutorial"].contains(&&*name) { 30 } else { 80 };
        assert!(text.lines().count() <= most, "{name} has over {most} lines");
        assert_eq!(text.lines().find(|line| line.chars().count() > 120), None, "in {name}");
    }
}

#[test]
fn the_main_settings_come_first_and_each_has_a_type() {
    let sandbox = Sandbox::new();
    for name in shipped(&sandbox).iter().filter(|name| *name != "tutorial") {
        let text = sandbox.tomoflow(&["flows", name, "--params"]).succeeds().stdout;
        assert!(text.starts_with("Most often set:\n"), "{name} has no `common`");
        let first = text.lines().skip(1).take_while(|line| line.starts_with(' '));
        assert!(first.filter(|line| !line.starts_with("   ")).count() <= 10, "{name}");
        let is_untyped = |line: &&str| line.contains(": any,") || line.contains("list of any");
        assert_eq!(text.lines().find(is_untyped), None, "in {name}");
    }
    let listed = sandbox.tomoflow(&["flows", "records-to-model", "--params"]);
    listed.prints("\nThe inversion:\n").prints("  time_unit: s | ms | us | ns, optional\n");
}

#[test]
fn a_resolved_flow_has_the_same_graph_and_needs_no_other_file() {
    let sandbox = Sandbox::new();
    let graph = |flow: &str| {
        let text = sandbox.tomoflow(&["graph", flow, "--format", "mermaid"]).succeeds().stdout;
        assert!(text.contains("-->"));
        text
    };
    for name in shipped(&sandbox) {
        let text = sandbox.tomoflow(&["flows", &name, "--resolved"]).succeeds().stdout;
        assert!(!text.contains("parts/") && !text.contains("extends:"), "{name}");
        sandbox.write("copy.yaml", text);
        assert_eq!(graph("copy.yaml"), graph(&name));
    }
}

#[test]
fn a_run_is_repeated_from_its_resolved_flow_in_another_folder() {
    let sandbox = Sandbox::new();
    let pairs = (0..3)
        .flat_map(|shot| (1..12).map(move |at| (f64::from(shot * 24), f64::from(at * 4 + 1))));
    let rows = pairs
        .map(|(sx, rx)| format!("{sx},0,{rx},0,{}\n", ((rx - sx).abs() / 20.0).asinh() * 40.0));
    sandbox.write("data/line.csv", format!("sx,sz,rx,rz,Onset\n{}", rows.collect::<String>()));
    sandbox.write("flows/ground.csv", "x,z\n-5,0\n60,0\n");
    sandbox.write(
        "flows/mine.yaml",
        "flow: 1\nextends: refraction\ndefaults: {topography: ground.csv}",
    );
    let settings = [
        "picks=data/line.csv",
        "columns={t: Onset}",
        "time_unit=ms",
        "error=1e-3",
        "invert.iterations=2",
    ];
    sandbox
        .tomoflow(&with_settings(&["run", "flows/mine.yaml", "--out", "out"], &settings))
        .succeeds();
    fs::remove_file(sandbox.path("flows/mine.yaml")).unwrap();

    let other = Sandbox::new();
    other.write("copy.yaml", sandbox.read("out/resolved.yaml"));
    other.tomoflow(&["run", "copy.yaml", "--out", "out"]).succeeds();
    for file in ["velocity.csv", "predicted.csv", "summary.json", "resolved.yaml"] {
        assert_eq!(
            other.read(&format!("out/{file}")),
            sandbox.read(&format!("out/{file}")),
            "{file}"
        );
    }
    assert_eq!(other.json("out/summary.json")["iterations"], 2);
}

#[test]
fn a_resolved_flow_runs_in_its_own_folder_unless_that_would_change_it() {
    let sandbox = Sandbox::with_probe();
    sandbox
        .flow(&["a: {use: probe.add, value: 2}", "b: {use: probe.write, terms: a, name: a.txt}"]);
    sandbox.tomoflow(&["run", "flow.yaml", "--set", "a.value=3", "--out", "out"]).succeeds();
    let again = ["run", "out/resolved.yaml", "--out", "out"];
    for _ in 0..2 {
        sandbox.tomoflow(&again).succeeds();
        assert_eq!(sandbox.list("out"), ["a.txt", "resolved.yaml", "run.json"]);
        assert_eq!(sandbox.read("out/a.txt"), "3");
    }
    sandbox
        .tomoflow(&with_settings(&again, &["a.value=4"]))
        .exits(2)
        .says("is an input of this run");
    assert_eq!(sandbox.read("out/a.txt"), "3");
}

#[test]
fn the_whole_flows_of_the_reference_page_check() {
    let sandbox = Sandbox::new();
    let page = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/reference/flow-language.md");
    let page = fs::read_to_string(page).unwrap();
    let blocks = page.split("```").filter_map(|block| block.strip_prefix("yaml\n"));
    let flows: Vec<_> = blocks.filter(|block| block.starts_with("flow: 1")).collect();
    assert_eq!(flows.len(), 2);
    for flow in flows {
        sandbox.write("flow.yaml", flow);
        sandbox.tomoflow(&["check", "flow.yaml"]).succeeds();
    }
}

#[test]
fn a_printed_tutorial_fits_its_example_to_the_errors() {
    let sandbox = Sandbox::new();
    sandbox.write("mine.yaml", sandbox.tomoflow(&["flows", "tutorial"]).succeeds().stdout);
    sandbox.tomoflow(&["run", "mine.yaml"]).succeeds();
    let summary = sandbox.json("out/mine/summary.json");
    assert!((0.8..1.3).contains(&summary["chi2"].as_f64().unwrap()), "{summary}");
    assert!(sandbox.exists("out/mine/velocity.csv"));
}

const SWAPS: [&str; 7] = [
    "regulariser=damping",
    "second_regulariser=tikhonov",
    "weight_rule=l-curve",
    "misfit=huber",
    "solver=cgls",
    "appraise=true",
    "bootstrap=2",
];

#[test]
fn the_flows_that_invert_once_take_the_same_swaps() {
    let sandbox = Sandbox::new();
    let more = ["optimiser=gauss-newton", "iterations=2", "singular_values=true"];
    let swaps = [&SWAPS[..], &more].concat();
    for flow in [
        "refraction",
        "crosshole",
        "records-to-model",
        "reflectivity",
        "single-reflector",
        "downhole",
        "impedance",
        "time-lapse",
    ] {
        let graph = sandbox.tomoflow(&with_settings(&["graph", flow], &swaps)).succeeds().stdout;
        for used in
            ["regularise.damping", "weight.l-curve", "norm.huber", "solve.cgls", "appraise.scatter"]
        {
            assert!(graph.contains(used), "{flow} does not use {used}");
        }
    }
    sandbox
        .tomoflow(&with_settings(&["run", "single-reflector", "--out", "out"], &swaps))
        .succeeds();
    for file in ["appraisal", "bootstrap"] {
        assert_eq!(sandbox.csv(&format!("out/{file}.csv")).rows.len(), 7);
    }
}

#[test]
fn the_flows_that_invert_in_rounds_take_them_too() {
    let swaps = [&SWAPS[..], &["optimiser=subspace-search"]].concat();
    let used =
        ["damping", "tikhonov", "l-curve", "huber", "cgls", "subspace-search", "appraise.scatter"];
    for flow in ["reflection", "tau-steering", "migration-velocity"] {
        let graph = Sandbox::new().tomoflow(&with_settings(&["graph", flow], &swaps)).succeeds();
        assert!(used.iter().all(|node| graph.stdout.contains(node)), "{flow}: {}", graph.stdout);
    }
}

#[test]
fn check_refuses_what_cannot_work() {
    let sandbox = Sandbox::new();
    let refusals: [(&str, &[&str], &str); 8] = [
        ("downhole", &["regulariser=steering"], "needs a section"),
        ("reflectivity", &["optimiser=vfsa"], "annealing needs bounds"),
        ("single-reflector", &["second_regulariser=steering"], "needs a section"),
        ("anomaly", &["optimiser=vfsa"], "set polish=false"),
        ("reflectivity", &["checkerboard=true"], "needs a velocity grid"),
        ("single-reflector", &["kernels=true"], "need a velocity grid"),
        ("single-reflector", &["weight=3"], "needs a penalty"),
        ("anomaly", &["optimiser=lbfgs", "polish=false"], "`if: $polish` turns off"),
    ];
    for (flow, settings, reason) in refusals {
        sandbox.tomoflow(&with_settings(&["check", flow], settings)).exits(2).says(reason);
    }
}

#[test]
fn station_delays_keep_their_prior_and_can_be_appraised() {
    let sandbox = Sandbox::new();
    let annealed = with_settings(&["graph", "refraction"], &["optimiser=vfsa", "delays=shots"]);
    sandbox.tomoflow(&annealed).succeeds().prints("prior as priors");

    let small = ["example.layout.sensors=6", "example.grid.cell_size=1", "cell_size=3"];
    let settings = ["delays=shots", "appraise=true", "checkerboard=true", "bootstrap=2"];
    let run = ["run", "crosshole", "--out", "out"];
    sandbox.tomoflow(&with_settings(&run, &[&small[..], &settings].concat())).succeeds();
    let appraisal = sandbox.csv("out/appraisal.csv");
    assert_eq!(appraisal.numbers("velocity"), sandbox.csv("out/velocity.csv").numbers("velocity"));
    assert!(appraisal.numbers("resolution").iter().all(|share| (-0.1..1.0).contains(share)));
}
