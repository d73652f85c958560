//! Reports of constructed records, alone and as chapters.

use super::join::Joined;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::TestHost;

const CHANNELS: usize = 12;

/// The headers and times of some shots over 1,000 m/s.
fn table(shots: std::ops::Range<usize>) -> Table {
    let column = |value: fn(f64, f64) -> f64| -> Vec<f64> {
        let rows = shots.start * CHANNELS..shots.end * CHANNELS;
        rows.map(|row| value((row / CHANNELS) as f64, (row % CHANNELS) as f64)).collect()
    };
    let columns = [
        ("shot", column(|shot, _| shot + 1.0)),
        ("channel", column(|_, channel| channel + 1.0)),
        ("sx", column(|shot, _| shot)),
        ("rx", column(|shot, channel| shot + 2.0 + 2.0 * channel)),
        ("t", column(|_, channel| 0.002 + 0.002 * channel)),
        ("delay", column(|_, _| 0.0)),
    ];
    columns
        .into_iter()
        .fold(Table::new(), |table, (name, values)| table.with(name, values).unwrap())
}

/// So many shots, and a count of those that were read.
struct Shots(usize, Arc<AtomicUsize>);

impl GatherSource for Shots {
    fn count(&self) -> usize {
        self.0
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        self.1.fetch_add(1, Ordering::Relaxed);
        let sample = |at: usize| (0.5 * (at % 200).saturating_sub(4 + at / 200 * 4) as f32).sin();
        Gather::new(self.headers(index)?, (0..200 * CHANNELS).map(sample).collect(), 5e-4)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        Ok(table(index..index + 1))
    }
}

fn run(folder: &Path, node_type: &str, arguments: Record) -> Record {
    TestHost::writing_to(folder).run(&crate::plugin(), node_type, arguments).unwrap()
}

fn written(folder: &Path) -> (String, serde_json::Value) {
    let read = |name| std::fs::read_to_string(folder.join(name)).unwrap();
    (read("report.html"), serde_json::from_str(&read("summary.json")).unwrap())
}

#[test]
fn without_picks_few_gathers_are_read_and_with_them_all_are_drawn_lightly() {
    let (folder, reads) = (tempfile::tempdir().unwrap(), Arc::default());
    let arguments = outputs! { "records" => Records::new(Shots(200, Arc::clone(&reads))) };
    run(folder.path(), "report.records", arguments.clone());
    let (html, summary) = written(folder.path());
    assert_eq!((reads.load(Ordering::Relaxed), &summary["traces"]), (6, &json!(2400)));
    assert!(html.contains("6 of the 200 gathers"));

    run(folder.path(), "report.records", arguments.with("picks", table(0..200)));
    let (html, summary) = written(folder.path());
    assert_eq!(html.matches("<figure id=\"gather-").count(), 200);
    assert_eq!(summary["picks_valid"], 2400);
    assert!(html.len() < 3_000_000, "{} bytes", html.len());
}

#[test]
fn a_corrected_shot_is_drawn_as_if_its_trigger_were_sound() {
    let drawn = |early: f64| {
        let folder = tempfile::tempdir().unwrap();
        let mut gather = Shots(1, Arc::default()).gather(0).unwrap();
        gather.headers = gather.headers.with("delay", vec![early; CHANNELS]).unwrap();
        let picks = table(0..1).with("correction", vec![-early; CHANNELS]).unwrap();
        let arguments = outputs! { "records" => Records::new(vec![gather]), "picks" => picks };
        run(folder.path(), "report.records", arguments);
        let svg = std::fs::read_to_string(folder.path().join("figures/gather-1.svg")).unwrap();
        let paths = svg.lines().filter(|line| line.starts_with("<path")).collect::<String>();
        (paths, written(folder.path()).0.contains("traces and picks are shifted 40"))
    };
    let (sound, corrected) = (drawn(0.0), drawn(0.04));
    assert!(sound.0.len() > 1000 && sound.0 == corrected.0);
    assert_eq!((sound.1, corrected.1), (false, true));
}

#[test]
fn sorted_and_cut_picks_find_their_traces_by_number_or_by_position() {
    let (headers, cut) = ([table(0..1), table(1..2)], table(0..3).select(&[14, 30, 3]));
    for lost in [&[][..], &["shot"], &["sx", "rx"]] {
        let picks = lost
            .iter()
            .fold(cut.clone(), |picks, name| picks.with(name, vec![f64::NAN; 3]).unwrap());
        let joined = Joined::new(&picks, &headers).unwrap();
        assert_eq!(joined.of(0).chain(joined.of(1)).collect::<Vec<_>>(), [(3, 2), (2, 0)]);
        assert_eq!(joined.strays, 1);
    }
}

#[test]
fn chapters_keep_their_figures_and_keys_apart_and_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let chapter = |shots: usize| {
        let flags = vec!["<script>".to_owned(); shots * CHANNELS];
        let arguments = outputs! {
            "records" => Records::new(Shots(shots, Arc::default())),
            "picks" => table(0..shots).with("flag", flags).unwrap(),
            "title" => "<script> & co",
            "chapter" => true,
        };
        run(folder.path(), "report.records", arguments).field("chapter").clone()
    };
    let chapters = vec![chapter(1), chapter(2)];
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    run(folder.path(), "report.page", outputs! { "chapters" => chapters });
    let (html, summary) = written(folder.path());
    assert!(!html.contains("<script") && html.contains("<h1>&lt;script&gt; &amp; co</h1>"));
    assert_eq!([&summary["gathers"], &summary["chapter_2_gathers"]], [1, 2]);
    assert_eq!(html.matches("id=\"frame-gather-1-2\"").count(), 1);
    assert!(html.contains("Figure 7.") && folder.path().join("figures/gather-1-2.svg").exists());
}
