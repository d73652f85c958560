//! NumPy's files, built here byte by byte.

use super::{assert_refused, read, write};
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};
use tomoflow_sdk::{Array, FaultKind, Record, Result, Sampled, outputs};

fn file(version: u8, descr: &str, order: &str, shape: &str, samples: &[u8]) -> Vec<u8> {
    let text = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    let length = (text.len() as u32).to_le_bytes();
    let length = &length[..if version == 1 { 2 } else { 4 }];
    [b"\x93NUMPY", &[version, 0][..], length, text.as_bytes(), samples].concat()
}

fn grid_with(bytes: &[u8], settings: Record) -> Result<Sampled> {
    read("io.grid", "model.npy", bytes, settings)?.0.get("array")
}

fn spaced() -> Record {
    outputs! { "spacing" => vec![1.0] }
}

fn grid(bytes: &[u8]) -> Result<Sampled> {
    grid_with(bytes, spaced())
}

#[test]
fn every_dtype_is_read_in_both_byte_orders_and_all_versions() {
    let cases: [(&str, &[u8], f64); 14] = [
        ("f2", &[0xC1, 0x00], -2.5),
        ("f2", &[0x00, 0x01], 1.0 / 16_777_216.0),
        ("f2", &[0x7C, 0x00], f64::INFINITY),
        ("f4", &(-2.5_f32).to_be_bytes(), -2.5),
        ("f8", &0.1_f64.to_be_bytes(), 0.1),
        ("b1", &[1], 1.0),
        ("i1", &[0xFE], -2.0),
        ("u1", &[0xFE], 254.0),
        ("i2", &(-300_i16).to_be_bytes(), -300.0),
        ("u2", &60_000_u16.to_be_bytes(), 6e4),
        ("i4", &(-70_000_i32).to_be_bytes(), -7e4),
        ("u4", &4_000_000_000_u32.to_be_bytes(), 4e9),
        ("i8", &(-5_000_000_000_i64).to_be_bytes(), -5e9),
        ("u8", &10_000_000_000_000_000_000_u64.to_be_bytes(), 1e19),
    ];
    for (code, big, value) in cases {
        let little: Vec<_> = big.iter().rev().copied().collect();
        for (version, mark, bytes) in [(1, '<', &little[..]), (2, '>', big), (3, '<', &little)] {
            let array = grid(&file(version, &format!("'{mark}{code}'"), "False", "(1,)", bytes));
            assert_eq!(*array.unwrap().values, [value], "{mark}{code}");
        }
    }
}

#[test]
fn fortran_order_is_indexed_as_in_numpy() {
    let samples: Vec<u8> = (0..24).collect();
    let values = grid(&file(1, "'|u1'", "True", "(2L, 3L, 4L)", &samples)).unwrap().values;
    assert_eq!(values.shape(), [2, 3, 4]);
    assert_eq!(values[..5], [0.0, 6.0, 12.0, 18.0, 2.0]);
}

#[test]
fn settings_supply_the_axes() {
    let bytes = file(1, "'|u1'", "False", "(2, 3)", &[1, 2, 3, 4, 5, 6]);
    let settings = outputs! {
        "spacing" => vec![0.5, 2.0], "origin" => vec![-1.0, 3.0], "transpose" => true,
        "length_unit" => "km", "velocity_unit" => "km/s",
    };
    let array = grid_with(&bytes, settings).unwrap();
    assert_eq!(*array.values, [1e3, 4e3, 2e3, 5e3, 3e3, 6e3]);
    let axes: Vec<_> = array.axes.iter().map(|axis| (axis.origin, axis.step)).collect();
    assert_eq!(axes, [(3e3, 2e3), (-1e3, 500.0)]);
    assert_refused(grid_with(&bytes, Record::new()), &["set `spacing`"]);
    assert_refused(grid_with(&bytes, outputs! { "spacing" => vec![1.0; 3] }), &["3 numbers"]);
    assert_refused(read("io.grid", "model.rsf", b"n1=1", spaced()), &["`spacing` is for .npy"]);
}

#[test]
fn what_is_no_array_of_real_numbers_is_refused() {
    for (descr, shape, cause) in [
        ("'|O'", "(1,)", "pickled"),
        ("'<c8'", "(1,)", "complex"),
        ("'<U2'", "(1,)", "astype"),
        ("[('x', '<f8')]", "(1,)", "named fields"),
        ("'<f8'", "(0, 3)", "empty"),
        ("'<f8'", "(-1,)", "damaged"),
        ("'<f8'", "(10000, 10000)", "the file holds 8"),
        ("'<f8'", "(4294967296, 4294967296)", "the limit"),
    ] {
        assert_refused(grid(&file(1, descr, "False", shape, &[0; 8])), &["model.npy", cause]);
    }
    assert_refused(grid(b"PK\x03\x04 archive"), &[".npz"]);
    assert_refused(grid(b"\x93NUMPY\x02\0\xff\xff\xff\xff"), &["the header claims"]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128, rng_seed: RngSeed::Fixed(1), ..Default::default()
    })]

    #[test]
    fn written_arrays_read_back(
        shape in vec(1_usize..4, 1..5), numbers in vec(any::<f64>(), 81), single: bool,
    ) {
        let round = |&value: &f64| if single { f64::from(value as f32) } else { value };
        let values: Array = numbers.iter().take(shape.iter().product()).map(round).collect();
        let values = values.reshaped(&shape).unwrap();
        let settings = outputs! {
            "array" => crate::axes::counted(values.clone()), "name" => "a.npy",
            "dtype" => if single { "float32" } else { "float64" },
        };
        let folder = write("io.write-array", settings).unwrap();
        let bytes = std::fs::read(folder.path().join("a.npy")).unwrap();
        prop_assert_eq!((bytes.len() - values.len() * if single { 4 } else { 8 }) % 64, 0);
        prop_assert_eq!(grid(&bytes).unwrap().values, values);
    }

    #[test]
    fn damage_is_bad_input_and_never_a_panic(at in 0_usize..70, byte: u8, kept in 0_usize..70) {
        let mut bytes = file(1, "'<i2'", "True", "(2, 3)", &[7; 12]);
        assert_refused(grid(&bytes[..kept]), &["model.npy"]);
        bytes[at] = byte;
        match grid(&bytes) {
            Ok(array) => prop_assert_eq!(array.values.len(), 6),
            Err(fault) => prop_assert_eq!(FaultKind::of(&fault), FaultKind::BadInput),
        }
    }
}
