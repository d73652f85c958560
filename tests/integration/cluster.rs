//! Checkpoints, and with the feature `mpi` jobs of several ranks, over shared memory alone.

use crate::support::{Finished, Sandbox};
use std::time::{Duration, Instant};

/// An inversion that goes on for long enough to be interrupted. It ends with `--set`.
const LONG: [&str; 7] = [
    "run",
    "refraction",
    "--checkpoint-interval=0",
    "--set",
    "invert.tolerance=0",
    "--set",
    "iterations=16",
];

fn with<'a>(arguments: &[&'a str], more: &[&'a str]) -> Vec<&'a str> {
    [arguments, more].concat()
}

pub fn entries(sandbox: &Sandbox) -> usize {
    sandbox.list("cache/nodes").iter().filter(|name| !name.contains("partial")).count()
}

/// Caches all that comes before the inversion, so that the next new entry is its checkpoint.
fn prepare(sandbox: &Sandbox) -> usize {
    sandbox.tomoflow(&with(&LONG[..6], &["iterations=0", "--out", "start"])).succeeds();
    entries(sandbox)
}

pub fn wait_for_checkpoint(sandbox: &Sandbox, entries_before: usize) {
    let start = Instant::now();
    while entries(sandbox) == entries_before {
        assert!(start.elapsed() < Duration::from_secs(120), "no checkpoint came");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// `run` finishes an interrupted inversion, and gives the very files of one that was left alone.
fn assert_resumes(sandbox: &Sandbox, run: impl Fn(&[&str]) -> Finished) {
    run(&with(&LONG, &["--out", "resumed"])).succeeds().says("invert: resuming from a checkpoint");
    run(&with(&LONG, &["--out", "whole", "--no-cache"])).succeeds();
    for name in ["velocity.csv", "predicted.csv", "summary.json"] {
        let [resumed, whole] =
            ["resumed", "whole"].map(|out| sandbox.read(&format!("{out}/{name}")));
        assert!(resumed == whole, "{name} differs");
    }
}

#[test]
fn a_killed_inversion_resumes_and_leaves_no_checkpoint() {
    let sandbox = Sandbox::new();
    let before = prepare(&sandbox);
    let running = sandbox.spawn(&LONG);
    wait_for_checkpoint(&sandbox, before);
    running.signal("KILL");
    running.finish();
    assert_resumes(&sandbox, |arguments| sandbox.tomoflow(arguments));
    assert_eq!(entries(&sandbox), before + sandbox.computed("resumed").len());
}

#[test]
fn a_rank_that_cannot_join_its_job_says_so() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&["make: {use: probe.make}"]);
    let run = |more: &[&str]| -> Finished {
        let mut command = sandbox.command(&with(&["run", "flow.yaml"], more));
        command.env("PMI_SIZE", "2").output().unwrap().into()
    };
    if !cfg!(feature = "mpi") {
        run(&[]).exits(2).says("built without MPI");
        assert!(!sandbox.exists("out"));
    }
    run(&["--no-mpi"]).succeeds();
}

#[cfg(feature = "mpi")]
mod ranks {
    use super::*;
    use serde_json::Value as Json;
    use std::process::{Child, Command, Stdio};

    /// The relative differences in any velocity that docs/guides/clusters.md allows.
    const AFTER_TWO_ITERATIONS: f64 = 1e-6;
    const AT_THE_END: f64 = 0.05;
    const SPREAD: &str = "--gather-below=0";
    const BRIEF: [&str; 4] = ["refraction", SPREAD, "--set", "iterations=2"];
    const ON_THIS_MACHINE: &str = "--allow-run-as-root --oversubscribe --bind-to none \
        --mca plm isolated --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,vader \
        --mca btl_vader_single_copy_mechanism none --timeout 300";
    /// Notes each rank's process id, and lets arguments name the rank.
    const WRAPPER: &str = r#"echo $$ >pid-$OMPI_COMM_WORLD_RANK; eval "exec \"\$@\" $PER_RANK""#;

    fn mpirun(sandbox: &Sandbox, ranks: usize, arguments: &[&str]) -> Command {
        let (alone, mut command) = (sandbox.command(&[]), Command::new("mpirun"));
        command.envs(alone.get_envs().filter_map(|(name, value)| Some((name, value?))));
        command.args(ON_THIS_MACHINE.split_whitespace()).args(["-n", &ranks.to_string()]);
        command.args(["sh", "-c", WRAPPER, "rank"]).arg(alone.get_program()).args(arguments);
        command.current_dir(sandbox.path("")).stdin(Stdio::null()).stderr(Stdio::piped());
        command
    }

    fn run(sandbox: &Sandbox, ranks: usize, arguments: &[&str]) -> Finished {
        mpirun(sandbox, ranks, arguments).output().expect("Open MPI is installed").into()
    }

    /// Runs on each number of ranks into a folder of that name, and compares with one process.
    fn compare(sandbox: &Sandbox, counts: &[usize], tolerance: f64, arguments: &[&str]) {
        let arguments = with(&["run", "--no-cache"], arguments);
        sandbox.tomoflow(&with(&arguments, &["--out", "1"])).succeeds();
        let velocities = |ranks| sandbox.csv(&format!("{ranks}/velocity.csv")).numbers("velocity");
        let rms = |ranks| sandbox.json(&format!("{ranks}/summary.json"))["rms"].as_f64().unwrap();
        for &ranks in counts {
            run(sandbox, ranks, &with(&arguments, &["--out", &ranks.to_string()])).succeeds();
            assert!((rms(ranks) / rms(1) - 1.0).abs() <= tolerance.min(0.01));
            assert_eq!(velocities(ranks).len(), velocities(1).len());
            for (many, one) in velocities(ranks).into_iter().zip(velocities(1)) {
                assert!(
                    (many / one - 1.0).abs() <= tolerance,
                    "{many} on {ranks} ranks, not {one}"
                );
            }
        }
    }

    #[test]
    fn ranks_share_the_shots_of_a_waveform_inversion() {
        use crate::waveform::{SQUARE, line_source, square};
        let sandbox = square(&line_source);
        let settings = SQUARE.iter().chain(&["sources=line", "iterations=3"]);
        let flags = settings.flat_map(|setting| ["--set", setting]);
        let arguments = with(&["run", "waveform", "--no-cache"], &Vec::from_iter(flags));
        sandbox.tomoflow(&with(&arguments, &["--out", "1"])).succeeds();
        let velocities = |out| sandbox.csv(&format!("{out}/velocity.csv")).numbers("velocity");
        // With five, one rank has no shot.
        for (ranks, out) in [(2, "2"), (5, "5")] {
            run(&sandbox, ranks, &with(&arguments, &[SPREAD, "--out", out])).succeeds();
            let is_close = |(many, one): (f64, f64)| (many / one - 1.0).abs() < 1e-3;
            assert!(
                velocities(out).into_iter().zip(velocities("1")).all(is_close),
                "{ranks} ranks"
            );
        }
    }

    fn column(sandbox: &Sandbox, ranks: usize, list: &str, field: &str) -> Vec<u64> {
        let record = sandbox.json(&format!("{ranks}/run.json"));
        let number = |item: &Json| item[field].as_u64().unwrap();
        record[list].as_array().unwrap().iter().map(number).collect()
    }

    #[test]
    fn ranks_match_one_process_and_their_shares_shrink() {
        let sandbox = Sandbox::new();
        compare(&sandbox, &[2, 3], AT_THE_END, &["refraction", SPREAD]);
        compare(&sandbox, &[2, 3, 5], AFTER_TWO_ITERATIONS, &BRIEF);
        let picks = sandbox.csv("1/predicted.csv").rows.len() as u64;
        let largest = [2, 3, 5].map(|ranks| {
            assert_eq!(column(&sandbox, ranks, "shares", "rows").iter().sum::<u64>(), picks);
            assert_eq!(column(&sandbox, ranks, "shares", "gathered_entries")[0], 0);
            let entries = column(&sandbox, ranks, "shares", "jacobian_entries");
            let (largest, all) = (*entries.iter().max().unwrap(), entries.iter().sum::<u64>());
            assert!(2 * ranks as u64 * largest < 3 * all, "{entries:?}");
            largest
        });
        assert!(largest[0] > largest[1] && largest[1] > largest[2], "{largest:?}");
    }

    #[test]
    fn a_small_jacobian_is_gathered_and_gives_the_very_same_files() {
        let sandbox = Sandbox::new();
        compare(&sandbox, &[2, 3], 0.0, &["refraction"]);
        assert_eq!(sandbox.read("3/predicted.csv"), sandbox.read("1/predicted.csv"));
        assert!(column(&sandbox, 3, "shares", "linearisations").iter().all(|&count| count > 0));
    }

    #[test]
    fn delays_and_packed_paths_match_too() {
        // Delays at both ends make LSQR magnify rounding, unless each step is solved in full.
        let in_full = ["delays=both", "invert.linear_tolerance=1e-10", "linear.iterations=5000"];
        for settings in [&["delays=shots"][..], &in_full, &["times.jacobian=paths"]] {
            let flags = Vec::from_iter(settings.iter().flat_map(|setting| ["--set", setting]));
            compare(&Sandbox::new(), &[2], AFTER_TWO_ITERATIONS, &with(&BRIEF, &flags));
        }
    }

    #[test]
    fn a_third_party_objective_takes_part() {
        let (sandbox, acme) = (Sandbox::new(), crate::support::plugin_library("acme"));
        let known = "known: {use: acme.surface, grid: grid, velocity: 700}";
        sandbox.write("line.yaml", format!("flow: 1\nextends: refraction\nnodes:\n  {known}\n"));
        let arguments = [
            "line.yaml",
            "--plugin-path",
            acme.to_str().unwrap(),
            concat!(
                "--set=picks=",
                env!("CARGO_MANIFEST_DIR"),
                "/tests/fixtures/release-0.1/line.txt"
            ),
            "--set=reader=acme.picks",
            "--set=forward=straight",
            "--set=optimiser=acme.descent",
            "--set=invert.objective=known",
            "--set=iterations=3",
        ];
        compare(&sandbox, &[3], AFTER_TWO_ITERATIONS, &arguments);
        // Straight rays offer no shares, so these are the objective's gradients.
        assert_eq!(column(&sandbox, 3, "shares", "rows"), [0; 3]);
        assert!(column(&sandbox, 3, "shares", "linearisations").iter().all(|&count| count > 0));
    }

    #[test]
    fn a_third_party_operator_takes_part() {
        let (sandbox, acme) = (Sandbox::new(), crate::support::plugin_library("acme"));
        let library = acme.to_str().unwrap();
        let arguments = with(&BRIEF, &["--plugin-path", library, "--set", "forward=acme.arcs"]);
        compare(&sandbox, &[2], AFTER_TWO_ITERATIONS, &arguments);
        assert!(column(&sandbox, 2, "shares", "jacobian_entries").iter().all(|&count| count > 0));
    }

    #[test]
    fn ranks_share_the_shots_of_a_migration() {
        let sandbox = crate::waves::scatterer();
        let settings = crate::waves::SCATTERER.map(|setting| ["--set", setting]).concat();
        let arguments =
            with(&["run", "wave-migration", "--no-cache", "--set", "passes=4"], &settings);
        sandbox.tomoflow(&with(&arguments, &["--out", "1"])).succeeds();
        run(&sandbox, 3, &with(&arguments, &["--out", "3"])).succeeds();
        let [one, three] = ["1", "3"].map(|out| crate::waves::image_error(&sandbox, out));
        assert!((three / one - 1.0).abs() < 0.01, "{one}, {three}");
        assert_eq!(column(&sandbox, 3, "shares", "rows"), [448, 448, 896]);
        assert!(column(&sandbox, 3, "shares", "products").iter().all(|&count| count > 0));
    }

    #[test]
    fn an_ensemble_runs_on_every_rank() {
        let sandbox = Sandbox::new();
        compare(&sandbox, &[3], 0.0, &["anomaly", "--set", "runs=3", "--set", "evaluations=900"]);
        let ranks = column(&sandbox, 3, "nodes", "rank");
        assert!(ranks.contains(&1) && ranks.contains(&2), "{ranks:?}");
        assert_eq!(sandbox.read("3/runs.csv"), sandbox.read("1/runs.csv"));
    }

    #[test]
    fn rank_0_writes_and_caches_the_files_of_a_sweep() {
        let sandbox = Sandbox::new();
        sandbox.write("line.csv", "sx,sz,rx,rz,t\n0,0,5,0,0.01\n");
        sandbox.flow(&[
            "read: {use: io.picks, path: line.csv}",
            "write: {use: io.write-table, table: read, each: {name: [a, b, c]}}",
        ]);
        run(&sandbox, 3, &["run", "flow.yaml", "--out", "3"]).succeeds();
        assert!(column(&sandbox, 3, "nodes", "rank").contains(&2));
        sandbox.tomoflow(&["run", "flow.yaml", "--out", "1"]).succeeds();
        assert!(sandbox.computed("1").is_empty());
        for name in ["write/1/a.csv", "write/2/b.csv", "write/3/c.csv"] {
            assert_eq!(sandbox.csv(&format!("3/{name}")).numbers("t"), [0.01]);
            assert_eq!(sandbox.csv(&format!("1/{name}")).numbers("t"), [0.01]);
        }
    }

    /// Signals rank 1 in the middle of an inversion, and waits for the job to end.
    fn interrupt(sandbox: &Sandbox, signal: &str, more: &[&str]) -> Finished {
        let before = prepare(sandbox);
        let job: Child = mpirun(sandbox, 2, &with(&LONG, more)).spawn().unwrap();
        wait_for_checkpoint(sandbox, before);
        let mut kill = Command::new("sh");
        kill.args(["-c", r#"kill -s "$0" "$1""#, signal, sandbox.read("pid-1").trim()]);
        assert!(kill.status().unwrap().success());
        let ended = Finished::from(job.wait_with_output().unwrap());
        assert_ne!(ended.status, Some(0));
        ended
    }

    #[test]
    fn a_dead_rank_ends_the_job_which_then_resumes() {
        let sandbox = Sandbox::new();
        interrupt(&sandbox, "KILL", &[SPREAD]).says("rank 1");
        assert_resumes(&sandbox, |arguments| run(&sandbox, 2, &with(arguments, &[SPREAD])));
    }

    #[test]
    fn a_frozen_rank_ends_the_job() {
        interrupt(&Sandbox::new(), "STOP", &[SPREAD, "--rank-timeout=3"])
            .says("rank 1 has been silent");
    }

    #[test]
    fn a_wrong_flow_is_reported_once_and_ranks_must_agree() {
        let sandbox = Sandbox::new();
        let wrong = run(&sandbox, 3, &["run", "refraction", "--set", "picks=absent.sgt"]).exits(2);
        assert_eq!(wrong.stderr.matches("error: ").count(), 1, "{}", wrong.stderr);
        let mut job = mpirun(&sandbox, 2, &["run", "refraction"]);
        job.env("PER_RANK", "--set iterations=$OMPI_COMM_WORLD_RANK");
        Finished::from(job.output().unwrap()).exits(2).says("rank 1 has another flow");
    }
}
