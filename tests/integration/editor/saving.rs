//! No pick is lost, and no input is changed.

use super::*;

fn manual_times(sandbox: &Sandbox) -> Vec<f64> {
    let picks = sandbox.csv(PICKS);
    let rows = picks.numbers("t").into_iter().zip(picks.numbers("manual"));
    rows.filter(|row| row.1 == 1.0).map(|row| row.0).collect()
}

#[test]
fn edits_outlast_a_kill_a_second_editor_and_a_run_into_the_folder() {
    let sandbox = survey();
    let editor = Editor::start(&sandbox, &LINE);
    editor.post("settings", &json!({"depth": 15})).json();
    editor.pick(1, 3, 0.0185).json();
    let rejection = json!({"tab": 1, "seen": 1, "picks": [[4, 0.02, 0.001, false, true, 0, 0]]});
    editor.post("edit", &rejection).json();
    sandbox.tomoflow(&[&EDIT[..], &LINE].concat()).exits(2).says("another `tomoflow edit`");
    drop(editor);

    let (saved, picks) = (sandbox.read(PICKS), sandbox.csv(PICKS));
    assert_eq!(manual_times(&sandbox), [0.0185, 0.02]);
    assert_eq!(picks.texts("flag")[2..5], ["", "manual", "rejected"]);
    assert_eq!(picks.numbers("picks_format"), [1.0; TRACES]);
    sandbox.tomoflow(&["run", "first-breaks", LINE[0], LINE[1], "--out", "out/edit"]).succeeds();

    let state = Editor::start(&sandbox, &LINE).get("state/0").json();
    assert_eq!(sandbox.read(PICKS), saved);
    assert_eq!(state["picks"][4], json!([4, 0.02, 0.001, false, true, 0.0, 0]));
    assert_eq!((&state["settings"], &state["notices"]), (&json!({"depth": 15}), &json!([])));
    assert_eq!(fs::read(sandbox.path("line.su")).unwrap(), records(0.012));

    let flagged = Editor::start(&sandbox, &[&LINE[..], &["--set", "depth=12"]].concat());
    assert!(flagged.get("state/0").json()["command"].as_str().unwrap().contains("depth=12"));
}

#[test]
fn tabs_edit_at_once_and_the_later_of_two_on_one_pick_is_told() {
    let sandbox = survey();
    let editor = &Editor::start(&sandbox, &LINE);
    thread::scope(|scope| {
        for tab in 0..3 {
            scope.spawn(move || {
                (0..4).for_each(|at| drop(editor.pick(1 + tab as u32, 3 * at + tab, 0.01).json()))
            });
        }
        (0..50).for_each(|_| assert_eq!(sandbox.csv(PICKS).rows.len(), TRACES));
    });
    assert_eq!(editor.pick(2, 0, 0.03).status, 409);
    assert_eq!(manual_times(&sandbox), [0.01; 12]);
    let revision = editor.pick(1, 0, 0.005).json()["revision"].as_u64().unwrap();
    let news = editor.get(&format!("state/{}", revision - 1)).json();
    assert_eq!(news["picks"], json!([[0, 0.005, 0.001, true, true, 0.0, 1]]));
}

#[test]
fn a_failed_save_changes_nothing_and_what_another_program_saved_is_kept() {
    let sandbox = survey();
    let editor = Editor::start(&sandbox, &LINE);
    fs::create_dir(sandbox.path("out/edit/.editor-saving")).unwrap();
    assert_eq!(editor.pick(1, 3, 0.0185).status, 500);
    fs::remove_dir(sandbox.path("out/edit/.editor-saving")).unwrap();
    assert_eq!(editor.get("state/1").json()["picks"], json!([]));

    let theirs = sandbox.read(PICKS).replace('\n', "\r\n");
    sandbox.write(PICKS, &theirs);
    editor.pick(1, 5, 0.022).json();
    assert_eq!(manual_times(&sandbox), [0.022]);
    assert_eq!(sandbox.read("out/edit/edited-picks.kept-1.csv"), theirs);
    assert!(editor.get("state/1").json()["notices"][0].as_str().unwrap().contains("kept-1"));
}

#[test]
fn saved_picks_are_not_given_to_other_records_nor_replaced_by_other_picks() {
    let sandbox = survey();
    Editor::start(&sandbox, &LINE).pick(1, 30, 0.0185).json();
    let saved = sandbox.read(PICKS);
    sandbox.write("other.su", records(0.015));
    sandbox.write("mine.csv", "sx,sz,rx,rz,t\n-2,0,0,0,0.003\n");
    let refused = |more: &[&str], reason| {
        drop(sandbox.tomoflow(&[&EDIT[..], more].concat()).exits(2).says(reason))
    };
    refused(&["--set", "records=other.su"], "the picks of other records");
    for picks in ["mine.csv", PICKS] {
        refused(&[LINE[0], LINE[1], "--set", &format!("picks={picks}")], "holds edits already");
    }
    refused(&[LINE[0], LINE[1], "--set", "dpeth=3"], "did you mean `depth`");
    refused(&["line.su"], "--set records=line.su");
    assert_eq!(sandbox.read(PICKS), saved);

    // With fewer traces, the file as it was is kept.
    drop(Editor::start(&sandbox, &[LINE[0], LINE[1], "--set", "select=[{header: shot, max: 2}]"]));
    assert_eq!(sandbox.read("out/edit/edited-picks.kept-1.csv"), saved);

    sandbox.write(PICKS, saved.replace(",1\n", ",2\n"));
    refused(&LINE, "later format");
}

#[test]
fn a_users_own_picks_are_the_start_in_their_own_units() {
    let sandbox = survey();
    let row = |(source, x): (f64, i32)| {
        let (offset, feet) = ((f64::from(x) - source).abs(), |metres: f64| metres / 0.3048);
        let time = 1e3 * (offset / 600.0).min(0.012 + offset / 2200.0);
        format!("{},{2},{},{2},{time}\n", feet(source), feet(x.into()), feet(50.0))
    };
    let ends = [46.0, -2.0].into_iter().flat_map(|source| (0..12).map(move |at| (source, 4 * at)));
    let mine = format!("sx,sz,rx,rz,t\n{}", ends.map(row).collect::<String>());
    sandbox.write("mine.csv", &mine);
    let settings = ["picks=mine.csv", "time_unit=ms", "length_unit=ft"].map(|one| ["--set", one]);
    let arguments = [&LINE, settings.as_flattened()].concat();

    let editor = Editor::start(&sandbox, &arguments);
    let picks = sandbox.csv(PICKS);
    assert_eq!(picks.numbers("manual"), [[1.0; 12], [0.0; 12], [1.0; 12]].concat());
    assert!(
        picks.numbers("rz").iter().chain(&picks.numbers("sz")).all(|z| (z - 50.0).abs() < 1e-9)
    );
    let predicted = editor.section()["predicted"][11].as_f64().unwrap();
    assert!((predicted - (0.012 + 46.0 / 2200.0)).abs() < 0.003, "{predicted}");
    editor.pick(1, 14, 0.018).json();
    drop(editor);

    let saved = sandbox.read(PICKS);
    drop(Editor::start(&sandbox, &arguments));
    assert_eq!((sandbox.read(PICKS), sandbox.read("mine.csv")), (saved, mine));
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_editor_tidily_with_the_command() {
    let sandbox = survey();
    let running = sandbox.spawn(&[&EDIT[..], &LINE].concat());
    sandbox.wait_for("out/edit/editor.json");
    running.signal("INT");
    running
        .finish()
        .succeeds()
        .says("run records-to-model --set iterations=2 --set records=line.su");
    assert_eq!(sandbox.list("out/edit"), [".editor-lock", "edited-picks.csv", "editor.json"]);
}
