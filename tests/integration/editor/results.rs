//! The section is that of the ordinary flows.

use super::*;
use crate::support::plugin_library;

fn velocities(section: &Json) -> Vec<f64> {
    serde_json::from_value(section["nodes"]["velocity"].clone()).unwrap()
}

#[cfg(unix)]
#[test]
fn the_command_repeats_the_section_in_a_shell_with_a_plugin_and_awkward_names() {
    let (sandbox, name, out) = (Sandbox::new(), "it's $(touch x) \"a\";.su", "my `touch x` picks");
    sandbox.write(name, records(0.012));
    let (records, library) = (format!("records={name}"), plugin_library("acme"));
    let settings = [&records, "picker=aic", "picking.pick.period=0.0125", "regulariser=acme.flat"];
    let flags = ["--out", out, "--plugin-path", library.to_str().unwrap()];
    let editor = Editor::start(
        &sandbox,
        &[&flags, settings.map(|one| ["--set", one]).as_flattened()].concat(),
    );
    let first = velocities(&editor.section());
    editor.pick(1, 8, 0.029).json();
    editor.post("settings", &json!({"cell_size": 3})).json();
    let shown = velocities(&editor.section());
    assert_ne!(shown, first);

    let command = editor.settled()["command"].as_str().unwrap().to_owned();
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &command]).current_dir(sandbox.path(""));
    let run = shell.env("TOMOFLOW_CACHE_DIR", sandbox.path("cache")).output().unwrap();
    crate::support::Finished::from(run).succeeds();
    assert_eq!(sandbox.csv(&format!("{out}/velocity.csv")).numbers("velocity"), shown);
    assert!(sandbox.read(&format!("{out}/run.json")).contains("acme.flat") && !sandbox.exists("x"));
}

#[test]
fn refraction_and_layers_read_the_saved_file_and_give_the_same_models() {
    let sandbox = survey();
    let editor = Editor::start(&sandbox, &LINE);
    let picks = json!([[8, 0.029, 0.001, true, true, 0, 1], [9, null, null, false, true, 0, 0]]);
    editor.post("edit", &json!({"tab": 1, "seen": 1, "picks": picks})).json();
    let file = format!("picks={PICKS}");
    let model = |flow, more| {
        let settings = [&file, "iterations=2", more].map(|one| ["--set", one]);
        sandbox
            .tomoflow(&[&["run", flow, "--out", flow], settings.as_flattened()].concat())
            .succeeds();
        sandbox.csv(&format!("{flow}/velocity.csv")).numbers("velocity")
    };
    let section = editor.section();
    assert_eq!(velocities(&section), model("refraction", "weight_rule=stated-errors"));
    assert_eq!(section["summary"]["picks_used"], TRACES - 1);
    let ray: Vec<[f64; 3]> =
        serde_json::from_value(editor.get("rays/8/9").json()[0].clone()).unwrap();
    assert_eq!([ray[0], ray[ray.len() - 1]], [[-2.0, 0.0, 0.0], [32.0, 0.0, 0.0]]);
    assert!(ray.iter().any(|point| point[2] < -2.0));

    editor.post("settings", &json!({"model": "layers"})).json();
    assert_eq!(velocities(&editor.section()), model("layers", "title=Layers"));
    // After an edit, the last layers are adjusted and shown before the whole run.
    let made = editor.settled()["sections"].as_u64().unwrap();
    editor.pick(1, 8, 0.027).json();
    assert_eq!(editor.settled()["sections"], made + 2);
    assert_eq!(velocities(&editor.section()), model("layers", "title=Layers"));
}

#[test]
fn a_failed_inversion_is_reported_and_editing_goes_on() {
    let sandbox = survey();
    let editor = Editor::start(&sandbox, &LINE);
    let earlier = editor.get("state/0").json()["picks"].clone();
    let none: Vec<_> =
        (0..TRACES).map(|row| json!([row, 0.01, 0.001, false, true, 0, 0])).collect();
    editor.post("edit", &json!({"tab": 1, "seen": 1, "picks": none})).json();
    assert!(editor.settled()["failure"].as_str().unwrap().contains("pick"));
    editor.post("edit", &json!({"tab": 1, "seen": 1, "picks": earlier})).json();
    assert_eq!(editor.section()["summary"]["picks_used"], TRACES);
}

#[test]
fn with_no_settings_an_example_opens() {
    let sandbox = Sandbox::new();
    let picks = Editor::start(&sandbox, &[]).get("state/0").json()["picks"].clone();
    assert!(
        picks.as_array().unwrap().len() > 100
            && sandbox.exists("out/edit-example/edited-picks.csv")
    );
}
