//! Gives every reader arbitrary bytes. Each must read them, or refuse them as bad input.
//!
//! An input is the letter of a case, then the case's files with `@@@@` between them.

#![no_main]

use std::sync::LazyLock;
use tomoflow_geo::Records;
use tomoflow_sdk::{FaultKind, Plugin, prelude::*, testing::TestHost};

static PLUGIN: LazyLock<Plugin> = LazyLock::new(tomoflow_io::plugin);
/// The letters of the cases to try, as large readers crowd out small ones. All if unset.
static CHOSEN: LazyLock<Option<String>> =
    LazyLock::new(|| std::env::var("TOMOFLOW_FUZZ_ONLY").ok());

/// A letter, a node and its files. The first is its `path`, and SETTING.csv is that setting.
const CASES: [(u8, &str, &[&str]); 23] = [
    (b'r', "io.records", &["a"]),
    (b'n', "io.records", &["a", "shot_times.csv", "stations.csv"]),
    (b'm', "io.records", &["a.rd3", "a.rad"]),
    (b'p', "io.picks", &["a", "receivers.geo", "shots.geo"]),
    (b's', "io.picks", &["a", "geometry.csv"]),
    (b'o', "io.picks", &["a.tom"]),
    (b't', "io.table", &["a"]),
    (b'z', "io.topography", &["a"]),
    (b'e', "io.reflectors", &["a"]),
    (b'v', "io.rayinvr-model", &["a"]),
    (b'b', "io.boreholes", &["a"]),
    (b'i', "io.image", &["a"]),
    (b'V', "io.wavelet", &["a"]),
    (b'l', "io.log", &["a"]),
    (b'w', "io.downhole", &["a"]),
    (b'g', "io.grid", &["a.rsf", "a.bin"]),
    (b'd', "io.grid", &["a.grd"]),
    (b'y', "io.grid", &["a.sgy"]),
    (b'a', "io.grid", &["a.npy"]),
    (b'x', "io.grid", &["a.txt"]),
    (b'W', "io.wells", &["a", "b", "c"]),
    (b'L', "io.lines", &["a"]),
    (b'f', "flow", &["a.yaml"]),
];

fn read(node: &str, names: &[&str], mut bytes: &[u8]) -> Result<()> {
    let (folder, mut settings) = (tempfile::tempdir()?, Record::new());
    let path = |name: &str| folder.path().join(name).display().to_string();
    for name in names {
        let end = bytes.windows(4).position(|mark| mark == b"@@@@").filter(|_| names.len() > 1);
        std::fs::write(path(name), &bytes[..end.unwrap_or(bytes.len())])?;
        if let Some(setting) = name.strip_suffix(".csv") {
            settings.set(setting, path(name));
        }
        let Some(end) = end else { break };
        bytes = &bytes[end + 4..];
    }
    let (host, first) = (TestHost::writing_to(folder.path()), path(names[0]));
    match (node, names[0]) {
        ("flow", _) => return tomoflow_flow::Flow::load(&first, &[]).map(drop),
        ("io.records", _) => {
            let outputs = host.run(&PLUGIN, node, settings.with("path", vec![first]))?;
            let records: Records = outputs.get("records")?;
            return host.run(&PLUGIN, "io.write-segy", outputs! { "records" => records }).map(drop);
        }
        ("io.lines", _) => {
            let outputs = host.run(&PLUGIN, node, settings.with("path", vec![first]))?;
            return host.run(&PLUGIN, "io.write-lines", outputs.with("name", "b")).map(drop);
        }
        (_, "a.npy") => settings.set("spacing", vec![Value::from(1.0)]),
        (_, "a.txt") => {
            settings = outputs! { "spacing" => vec![Value::from(1.0)], "sample_type" => "text" }
        }
        _ => {}
    }
    host.run(&PLUGIN, node, settings.with("path", first)).map(drop)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((letter, node, names)) = CASES.iter().find(|case| input.first() == Some(&case.0))
        && CHOSEN.as_ref().is_none_or(|chosen| chosen.as_bytes().contains(letter))
        && let Err(fault) = read(node, names, &input[1..])
    {
        assert_eq!(FaultKind::of(&fault), FaultKind::BadInput, "{fault:#}");
    }
});
