//! RSF files.

use super::{assert_refused, field_data, read, run_on};
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{Axis, Level, Record, Result, Sampled, outputs};

const VALUES: [i16; 6] = [1, 2, 3, 4, 5, -6];
const SHAPE: &str = "n1=3 d1=2 o1=-1 n2=2 d2=4";

fn floats() -> Vec<u8> {
    VALUES.iter().flat_map(|&value| f32::from(value).to_ne_bytes()).collect()
}

fn grid(header: &str, samples: &[u8], settings: Record) -> Result<(Sampled, String)> {
    let (folder, host) = (tempfile::tempdir()?, TestHost::new());
    std::fs::write(folder.path().join("a b.bin"), samples)?;
    let path = folder.path().join("a.rsf");
    std::fs::write(&path, format!("in=\"a b.bin\"\n{header}"))?;
    let array = run_on(&host, "io.grid", &path, settings)?.get("array")?;
    Ok((array, host.messages(Level::Warning).join("\n")))
}

#[test]
fn every_encoding_gives_the_same_array() {
    let encode = |bytes: fn(i16) -> Vec<u8>| VALUES.into_iter().flat_map(bytes).collect::<Vec<_>>();
    for (format, samples) in [
        ("native_float", floats()),
        ("xdr_float", encode(|value| f32::from(value).to_be_bytes().into())),
        ("native_double", encode(|value| f64::from(value).to_ne_bytes().into())),
        ("xdr_int", encode(|value| i32::from(value).to_be_bytes().into())),
        ("native_short", encode(|value| value.to_ne_bytes().into())),
        ("ascii_float", b"1 2 3\r\n4 5 -6".into()),
    ] {
        let header =
            format!("n1=99 n3=1\nsfput rsf/model: me@host\n\t{SHAPE} data_format={format}");
        let (array, _) = grid(&header, &samples, Record::new()).unwrap();
        assert_eq!(
            (array.values.shape(), &array.values[..]),
            (&[2, 3][..], &VALUES.map(f64::from)[..])
        );
        assert_eq!(array.axes, [Axis::new("", "m", 0.0, 4.0), Axis::new("", "m", -1.0, 2.0)]);
        let file = [header.as_bytes(), b" in=\"stdin\"\n\x0C\x0C\x04", &samples].concat();
        let (embedded, _) = read("io.grid", "a.rsf", &file, Record::new()).unwrap();
        assert_eq!(embedded.get::<Sampled>("array").unwrap(), array, "{format}");
    }
}

#[test]
fn units_are_converted_and_must_agree() {
    let stated = format!("{SHAPE} unit1=km unit2=\"km\" unit='km/s'");
    let (array, warnings) = grid(&stated, &floats(), Record::new()).unwrap();
    assert_eq!((array.values[1], array.unit.as_str(), warnings.as_str()), (2000.0, "m/s", ""));
    assert_eq!(array.axes[1], Axis::new("", "m", -1000.0, 2000.0));
    let settings = outputs! { "length_unit" => "km", "velocity_unit" => "km/s" };
    assert_eq!(grid(SHAPE, &floats(), settings).unwrap().0, array);
    assert!(grid(SHAPE, &floats(), Record::new()).unwrap().1.contains("velocity_unit"));
    let in_feet = grid(&stated, &floats(), outputs! { "length_unit" => "ft" });
    assert_refused(in_feet, &["length_unit", "`km`"]);
}

#[test]
fn samples_that_moved_with_their_header_are_found() {
    let header = format!("{SHAPE} unit=m/s in=\"/nowhere/a b.bin\"");
    let (array, warnings) = grid(&header, &floats(), Record::new()).unwrap();
    assert!(array.values.len() == 6 && warnings.contains("/nowhere"), "{warnings}");
}

#[test]
fn a_wrong_header_is_refused() {
    for (more, parts) in [
        ("n1=4", &["24 bytes", "4 by 2", "cut short"][..]),
        ("n1=2", &["24 bytes", "needs 16"]),
        ("n1=4000000000 n2=4000000000 n3=4000000000", &["the limit"]),
        ("n2=0", &["a.rsf:3:", "n2"]),
        ("d1=0", &["a.rsf:3:", "d1"]),
        ("d1=2,5", &["a.rsf:3:", "`2,5`"]),
        ("esize=8", &["esize", "4 bytes"]),
        ("data_format=native_complex", &["`native_complex`"]),
        ("in=lost.bin", &["no file", "lost.bin"]),
    ] {
        assert_refused(grid(&format!("{SHAPE}\n{more}"), &floats(), Record::new()), parts);
    }
    assert_refused(read("io.grid", "a.bin", &floats(), Record::new()), &["binary", ".rsf header"]);
    assert_refused(read("io.grid", "a.csv", b"x,z\n1,2", Record::new()), &["no RSF header"]);
}

#[test]
#[ignore = "needs the field data"]
fn a_synthetic_model_has_depth_last() {
    let path = field_data("synthetic/one-reflector-true.rsf");
    let outputs = run_on(&TestHost::new(), "io.grid", &path, Record::new()).unwrap();
    let array: Sampled = outputs.get("array").unwrap();
    assert_eq!(array.values.shape(), [101, 65]);
    assert_eq!(array.axes[1], Axis::new("Depth", "m", 0.0, 5.0));
    assert!(array.values[0] > 1000.0 && array.values[64] > array.values[0]);
}
