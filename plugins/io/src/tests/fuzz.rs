//! Seeded mutation of valid files, and properties of the pick layouts. `TOMOFLOW_FUZZ_CASES` sets
//! the number of cases.

use super::drawings::{GRD, binary_grids};
use super::formats::{EAS, LAS, TX, VS};
use super::layers::{HOLES, V_IN};
use super::layouts::{PYREFRA, RECEIVERS, TOM, TOMO2D, in_folder};
use super::properties::{SCRAPS, config};
use super::{picks, read};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use tomoflow_sdk::{FaultKind, Record, Value, outputs};

const STATIONS: &str = "kind,station,x,z\nboth,1,0,5\nreceiver,2,4,6\nshot,2,9,6\n";
const BARE: &str = "0 2 0.002\n0 4 0.004\n";
const LABELLED: &str = "2\n# x z\nA 0 7\nB 5 8\n1\n# s g t\nB A 0.1\n";
const HOLE: &str = "Depth (ft),t_p,t_s,err,offset\n3,0.004,,1e-4,6\n6,0.006,0.013,,\n";
const TEXTS: [&str; 18] = [
    VS,
    TX,
    EAS,
    LAS,
    "7 1 2.5\n7 3 4\n",
    STATIONS,
    TOMO2D,
    BARE,
    LABELLED,
    TOM,
    PYREFRA,
    RECEIVERS,
    HOLE,
    V_IN,
    HOLES,
    "x,depth (ft),rho\n0,0,80\n0,9,300\n40,0,60\n40,9,NaN\n",
    "Time (ms),Amp\n0,0\n2,1\n4,-0.5\n",
    GRD,
];

fn files() -> Vec<Vec<u8>> {
    TEXTS.iter().map(|text| text.as_bytes().to_vec()).chain(binary_grids()).collect()
}

fn outcome(index: usize, bytes: &[u8]) -> tomoflow_sdk::Result<(Record, String)> {
    match index {
        0..3 | 6..9 => read("io.picks", "a", bytes, Record::new()),
        3 => read("io.log", "a", bytes, Record::new()),
        4 => {
            let settings =
                outputs! { "skip_columns" => 1_usize, "spacing" => vec![Value::from(1.0)] };
            read("io.grid", "a", bytes, settings)
        }
        9 => read("io.picks", "a.tom", bytes, Record::new()),
        10 | 11 => {
            let mut files =
                [("picks.dat", PYREFRA), ("receivers.geo", RECEIVERS), ("shots.geo", "1 0 0 9")]
                    .map(|(name, text)| (name, text.as_bytes()));
            files[index - 10].1 = bytes;
            in_folder(&files)
        }
        12 => read("io.downhole", "a", bytes, Record::new()),
        13 => read("io.rayinvr-model", "a", bytes, Record::new()),
        14 => read("io.boreholes", "a", bytes, Record::new()),
        15 => read("io.image", "a", bytes, Record::new()),
        16 => read("io.wavelet", "a", bytes, Record::new()),
        17.. => read("io.grid", "a.grd", bytes, Record::new()),
        5 => {
            let geometry = tempfile::NamedTempFile::new()?;
            std::fs::write(&geometry, bytes)?;
            let settings = outputs! { "geometry" => geometry.path().to_str().unwrap() };
            read("io.picks", "a", b"s,g,t\n1,2,0.1\n2,1,0.2\n", settings)
        }
    }
}

#[test]
fn the_files_read_before_they_are_damaged() {
    for (index, bytes) in files().iter().enumerate() {
        assert!(outcome(index, bytes).is_ok(), "file {index}");
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_damaged_file_reads_or_is_bad_input(
        index in 0..files().len(),
        edits in vec((any::<Index>(), 0..9_usize, select(SCRAPS)), 1..5),
    ) {
        let mut bytes = files().swap_remove(index);
        for (at, removed, scrap) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), scrap.bytes());
        }
        if let Err(fault) = outcome(index, &bytes) {
            prop_assert_eq!(FaultKind::of(&fault), FaultKind::BadInput, "{}", fault);
        }
    }

    #[test]
    fn every_layout_gives_the_same_picks(
        source in -99..99_i32,
        rows in vec((-99..99_i32, 1..999_i32), 1..8),
    ) {
        let lines = |line: &dyn Fn(i32, i32) -> String| -> String {
            rows.iter().map(|&(x, ms)| line(x, ms) + "\n").collect()
        };
        let vs = lines(&|km, ms| format!("{} {ms} 1", km * 1000));
        let tx = lines(&|km, ms| format!("{km} 0.{ms:03} 0.01 1"));
        let eas = lines(&|km, ms| format!("{source} {km} {ms}"));
        let expected = picks(format!("sx_km rx_km t_ms\n{eas}")).unwrap();
        for text in [
            format!("1996 0 3.0\n0 1 4.0\n{} {} 0.0\n{vs}0 0\n", source * 1000, rows.len()),
            format!("{source} 1 0 0\n{tx}0 0 0 -1\n"),
            format!("Title\n3\nsx [km]\nrx [km]\nt [ms]\n{eas}"),
        ] {
            let found = picks(&text).unwrap();
            for name in ["sx", "rx", "t"] {
                prop_assert_eq!(found.column(name), expected.column(name), "{}", text);
            }
        }
    }
}
