//! Picks in delimited text, as people save it.

use super::{assert_refused, picks, picks_with, read, table};
use tomoflow_sdk::{Column, Record, Table, outputs};

const CLEAN: &str = "sx,sz,rx,rz,t\n0,-1.5,2,-1,0.002\n0,-1.5,4,-0.5,0.0045\n";

fn clean() -> Table {
    table(&[
        ("sx", &[0.0, 0.0]),
        ("sz", &[-1.5, -1.5]),
        ("rx", &[2.0, 4.0]),
        ("rz", &[-1.0, -0.5]),
        ("t", &[0.002, 0.0045]),
    ])
}

fn headed(header: &str) -> String {
    CLEAN.replace("sx,sz,rx,rz,t", header)
}

#[test]
fn every_layout_reads_as_the_clean_file() {
    let commas = |delimiter| CLEAN.replace(',', delimiter).replace('.', ",");
    for text in [
        CLEAN.into(),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",,\r\n,,,,,,\r\n\r\n") + "\u{1A}",
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " \t\t"),
        CLEAN.replace(',', ",\u{A0}").replace('-', "−"),
        commas(";"),
        commas("\t"),
        commas("  "),
        format!("sep=;\n{}", commas(";")),
        format!("\"{}\"", commas("\",\"").trim_end().replace('\n', "\"\n\"")),
        format!("Line 3, picked in 2024\n\n# \"raw\n{CLEAN}% end\n"),
        format!("# made by numpy\n# {}", CLEAN.replace(',', " ")),
        headed("sx,sz,rx,rz,t\nm,m,m,m,s"),
        headed("Source X,SOURCE_ELEV,x_rec,Geophone elevation [m],Travel time (s)"),
        headed("x_s,z_s,x_r,z_r,tt"),
        "t_ms rx rz sx sz\n2 2 -1 0 -1.5\n4.5 4 -0.5 0 -1.5".into(),
        "sx [cm] sdepth [m] rx [m] rdepth [m] Time (µs)\n0 1.5 2 1 2000\n0 1.5 4 .5 4500".into(),
    ] {
        assert_eq!(picks(&text).unwrap(), clean(), "{text}");
    }
}

#[test]
fn every_encoding_reads_as_the_clean_file() {
    for mark in ["", "\u{FEFF}"] {
        let text = format!("{mark}{CLEAN}");
        let wide = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        for bytes in [text.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
            assert_eq!(picks(bytes).unwrap(), clean());
        }
    }
    let legacy = b"K\xF6nigssee\nsx,sz,rx,rz,t (\xB5s)\n0,-1.5,2,-1,2000\n0,-1.5,4,-0.5,4500";
    assert_eq!(picks(legacy).unwrap(), clean());
}

#[test]
fn files_that_are_not_text_are_named() {
    assert_refused(picks(b"PK\x03\x04\x14\0"), &["line.txt", "Excel", "CSV"]);
    assert_refused(picks(b"\x55\x3A\x01\x00\x80"), &["SEG-2"]);
    assert_refused(picks(b"\x01\x02\x03\x04abcdef"), &["binary"]);
    assert_refused(picks(" \n"), &["empty"]);
    assert_refused(picks("sx,sz,rx,rz,t\n"), &["no rows"]);
}

#[test]
fn files_past_the_limits_are_refused() {
    assert_refused(picks("1,".repeat(2000)), &[":1:", "1000 columns"]);
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(crate::text::MOST_BYTES + 1).unwrap();
    let result = super::run_on(&Default::default(), "io.picks", file.path(), Record::new());
    assert_refused(result, &["256 MiB"]);
}

#[test]
fn a_faulty_row_is_refused_by_its_line() {
    assert_refused(picks(CLEAN.replace("0.0045", "0.OO45")), &[":3:", "`0.OO45`", "`t`"]);
    assert_refused(picks(CLEAN.replace("0.0045", "inf")), &[":3:", "finite"]);
    assert_refused(picks(CLEAN.replace(",4,", ",,")), &[":3:", "`rx`", "no position"]);
    assert_refused(picks(CLEAN.replace(",-1,0.002", "")), &[":2:", "3 fields"]);
    assert_refused(picks(CLEAN.replace('.', ",")), &[":2:", "decimal marks"]);
    assert_refused(picks(CLEAN.replace(",4,", ",\"1,250\",")), &[":3:", "ambiguous"]);
    assert_refused(picks("sx;sz;rx;rz;t\n0;0;1.250;0;0,5"), &[":2:", "`1.250`", "ambiguous"]);
    assert_refused(picks("sx,sz,rx,rz,phase\n0,0,1,0,1.5"), &[":2:", "phase"]);
}

#[test]
fn units_come_from_settings_or_names_and_must_agree() {
    let settings = outputs! { "time_unit" => "ms", "length_unit" => "ft" };
    let read_picks = picks_with("sx,sz,rx,rz,t,err\n0,0,10,0,5,1", settings.clone()).unwrap();
    let first = |name| read_picks.numbers(name).unwrap()[0];
    assert_eq!([first("rx"), first("t"), first("err")], [3.048, 0.005, 0.001]);
    assert_refused(picks_with(headed("sx,sz,rx,rz,t_s"), settings), &["time_unit", "`t_s`"]);
    assert_refused(picks(headed("sx,sz,rx,rz,t (samples)")), &["`samples`", "s, ms"]);

    let text = b"sx,sz,rx,rz,t_ms,err\n0,0,10,0,5,1";
    let (outputs, warnings) = read("io.picks", "a.csv", text, Record::new()).unwrap();
    assert_eq!(outputs.get::<Table>("picks").unwrap().numbers("err").unwrap()[0], 0.001);
    assert!(warnings.contains("`err` states no unit"), "{warnings}");
}

#[test]
fn an_unknown_position_is_never_flat_ground() {
    assert_refused(picks(headed("sx,kote1,rx,kote2,t")), &[":1:", "`kote1` or `kote2`"]);
    assert_refused(picks(headed("sx,sz,rx,kote,t")), &["`rz`", "`kote`"]);
    assert_refused(picks("sx,rx,depth,t\n0,1,5,0.1"), &["`depth`"]);
    assert_refused(picks(headed("sx,sy,rx,ry,t")), &["`sy`", "elevation_column"]);
    let upright = picks_with(headed("sx,sy,rx,ry,t"), outputs! { "elevation_column" => "y" });
    assert_eq!(upright.unwrap(), clean());

    let flat = b"shot_no,sx,rx,t,remark\n1,0,2,0.002,good";
    let (outputs, warnings) = read("io.picks", "a.csv", flat, Record::new()).unwrap();
    assert_eq!(outputs.get::<Table>("picks").unwrap().numbers("rz").unwrap()[..], [0.0]);
    assert!(warnings.contains("flat"), "{warnings}");
}

#[test]
fn columns_can_be_mapped() {
    let map = |sz: &str, rz: &str| outputs! { "columns" => outputs! { "sz" => sz, "rz" => rz } };
    let text = headed("sx,Kote1,rx,Kote2 (m),t");
    assert_eq!(picks_with(&text, map("kote1", "Kote2")).unwrap(), clean());
    assert_refused(picks_with(&text, map("cote1", "Kote2")), &["`cote1`", "nearest is `Kote1`"]);
    assert_refused(picks_with(&text, map("kote1", "kote1")), &["both `sz` and `rz`"]);
    let depths = headed("sx,depth1,rx,depth2,t").replace('-', "");
    assert_eq!(picks_with(depths, map("depth1", "depth2")).unwrap(), clean());
    assert_refused(picks("sx,sz,rx,rz,time,pick\n0,0,1,0,1,1"), &["`time` and `pick`"]);
    assert_refused(picks("0,0,1,0,1\n0,0,2,0,2"), &["no header", "`column_5`"]);
}

#[test]
fn odd_times_and_other_columns_are_passed_on() {
    let text = "station,sx,sz,rx,rz,t,valid,gain_ms\n007,0,0,1,0,,TRUE,3\n\
                010,0,0,2,0,-1,false,4\n011,0,0,3,0,0,1,5";
    let read_picks = picks(text).unwrap();
    let numbers = |name| read_picks.numbers(name).unwrap();
    assert!(numbers("t")[0].is_nan() && numbers("t")[1..] == [-1.0, 0.0]);
    assert_eq!(numbers("valid")[..], [1.0, 0.0, 1.0]);
    assert_eq!(numbers("gain_ms")[..], [3.0, 4.0, 5.0]);
    let names = ["007", "010", "011"].map(String::from).to_vec();
    assert_eq!(read_picks.column("station"), Some(&Column::Texts(names)));
}
