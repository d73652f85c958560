//! Seeded property tests: what is written reads back, and damage is never worse than bad input.

use super::{picks, read, run_on, table, write};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use tomoflow_sdk::{Array, Axis, FaultKind, Record, Sampled, Table, outputs};

#[rustfmt::skip]
pub const SCRAPS: &[&str] = &[
    "\n", "\r", " ", "\t", ",", ";", "\"", "'", "#", "=", "-", ".", "0", "7", "1e999", "nan", "(",
    ")", "/", "_ms", "é", "\u{A0}", "\u{FEFF}", "sep=", "x", "99999999999999999999",
];
const SAMPLES: &[(&str, &str)] = &[
    ("io.picks", "3\n# x y z\n0 1 0\n2 1.5 0\n4 2 0\n2\n# s g t/ms\n1 2 2\n1 3 4\n1\n5 2\n"),
    ("io.picks", "sx,sz,rx,rz,t (ms),name\n0,1,2,1.5,2,\"a,b\"\n0,1,4,2,4,c\n"),
    ("io.topography", "0 1,5\n2 2,5\n4 3\n"),
    ("io.table", "a;b_km\nm;\n1;2,5\nx;3\n"),
    ("io.grid", "n1=2 d1=1 unit1=\"km\"\nn2=2 data_format=ascii_float\n\x0C\x0C\x041 2\n3 4\n"),
];

pub fn config() -> ProptestConfig {
    let cases = std::env::var("TOMOFLOW_FUZZ_CASES").map_or(400, |cases| cases.parse().unwrap());
    let seeded = ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() };
    ProptestConfig { cases, failure_persistence: None, ..seeded }
}

fn words() -> impl Strategy<Value = String> {
    let pieces =
        ["a", "=1+1", "-", "@", "'", "\"", ",", ";", " ", "\t", "\n", "#", "é", "<b>", "2"];
    vec(select(pieces.to_vec()), 0..5).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_damaged_file_reads_or_is_bad_input(
        (node, text) in select(SAMPLES),
        edits in vec((any::<Index>(), 0..6_usize, select(SCRAPS)), 1..6),
    ) {
        let mut bytes = text.as_bytes().to_vec();
        for (at, removed, scrap) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), scrap.bytes());
        }
        if let Err(fault) = read(node, "a.txt", &bytes, Record::new()) {
            prop_assert_eq!(FaultKind::of(&fault), FaultKind::BadInput, "{}", fault);
        }
    }

    #[test]
    fn any_bytes_read_or_are_bad_input((node, _) in select(SAMPLES), bytes in vec(any::<u8>(), 0..40)) {
        if let Err(fault) = read(node, "a.sgt", &bytes, Record::new()) {
            prop_assert_eq!(FaultKind::of(&fault), FaultKind::BadInput, "{}", fault);
        }
    }

    #[test]
    fn sgt_and_delimited_text_agree_in_any_style(
        sensors in vec((-1e4..1e4, 1.0..4e3), 1..6),
        pairs in vec((any::<Index>(), any::<Index>(), 0.0..1.0), 1..8),
        (delimiter, decimal) in select(&[(",", "."), (";", ","), ("\t", ","), (" ", "."), ("  ", ",")][..]),
        line_end in select(&["\n", "\r\n", "\r"][..]),
    ) {
        let mut sgt = format!("{}\n#x|z\n", sensors.len());
        sgt.extend(sensors.iter().map(|(x, z): &(f64, f64)| format!("{x}|{z}\n")));
        sgt += &format!("{}\n#s|g|t\n", pairs.len());
        let (mut csv, mut rows) = ("sx|sz|rx|rz|t\n".to_owned(), Vec::new());
        for (source, receiver, t) in pairs {
            let (s, g) = (source.index(sensors.len()), receiver.index(sensors.len()));
            let row: [f64; 5] = [sensors[s].0, sensors[s].1, sensors[g].0, sensors[g].1, t];
            sgt += &format!("{}|{}|{t}\n", s + 1, g + 1);
            csv += &(row.map(|value| value.to_string()).join("|") + "\n");
            rows.push(row);
        }
        let column = |index: usize| rows.iter().map(|row| row[index]).collect::<Vec<_>>();
        let [sx, sz, rx, rz, t] = [0, 1, 2, 3, 4].map(column);
        let expected = table(&[("sx", &sx), ("sz", &sz), ("rx", &rx), ("rz", &rz), ("t", &t)]);
        for text in [sgt, csv] {
            let text = text.replace('.', decimal).replace('|', delimiter).replace('\n', line_end);
            prop_assert_eq!(&picks(&text).unwrap(), &expected, "{}", text);
        }
    }

    #[test]
    fn a_written_table_reads_back(rows in vec((words(), any::<f64>(), words()), 0..6)) {
        let rows = [rows, vec![("first".into(), 1.0, "last".into())]].concat();
        let written = Table::new()
            .with("name", rows.iter().map(|row| row.0.clone()).collect::<Vec<_>>()).unwrap()
            .with("value", rows.iter().map(|row| row.1).collect::<Vec<_>>()).unwrap()
            .with("=note", rows.iter().map(|row| row.2.clone()).collect::<Vec<_>>()).unwrap();
        let folder = write("io.write-table", outputs! { "table" => written.clone(), "name" => "a" });
        let text = std::fs::read(folder.unwrap().path().join("a.csv")).unwrap();
        let (outputs, _) = read("io.table", "a.csv", &text, Record::new()).unwrap();
        prop_assert_eq!(outputs.get::<Table>("table").unwrap(), written);
    }

    #[test]
    fn a_written_array_reads_back(shape in vec(2..5_usize, 1..5), origin in -1e6..1e6, step in 1e-3..1e3) {
        let values: Array = (0..shape.iter().product()).map(|index: usize| index as f64 / 4.0).collect();
        let axis = |k: usize| Axis::new("An axis", "m", origin + k as f64, step);
        let written = Sampled {
            values: values.reshaped(&shape).unwrap(),
            axes: (0..shape.len()).map(axis).collect(),
            label: "n1=7".into(),
            unit: "m/s".into(),
        };
        let arguments = outputs! { "array" => written.clone(), "name" => "in/a b" };
        let folder = write("io.write-array", arguments).unwrap();
        let path = folder.path().join("in/a b.rsf");
        let outputs = run_on(&Default::default(), "io.grid", &path, Record::new()).unwrap();
        prop_assert_eq!(outputs.get::<Sampled>("array").unwrap(), written);
    }
}
