use super::properties::{SCRAPS, config};
use super::{assert_refused, read, table};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use tomoflow_sdk::{FaultKind, Record, Result, Table};

fn reflectors(text: impl AsRef<[u8]>) -> Result<Table> {
    read("io.reflectors", "base.csv", text.as_ref(), Record::new())?.0.get("reflectors")
}

#[test]
fn faulty_depth_points_are_refused_with_their_place() {
    assert_refused(reflectors("phase,x,z\n1,0,-5\n0,9,-6\n"), &["base.csv:3", "from 1"]);
    assert_refused(reflectors("phase,x,z\n1,0,-5\n1,9,\n"), &["base.csv:3"]);
    assert_refused(reflectors("phase,x\n1,0\n1,9\n"), &["base.csv:1", "elevation"]);
    assert_refused(reflectors("phase,x,z\n1,0,-5\n1,9,-6\n2,0,-9\n"), &["base.csv", "reflector 2"]);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn depth_in_kilometres_is_elevation_in_metres(points in btree_map(-99..99_i32, 1..9_i32, 2..8)) {
        let rows: String = points.iter().map(|(x, depth)| format!("{x};{depth}\n")).collect();
        let (x, z): (Vec<f64>, Vec<f64>) = points.iter().map(|(&x, &depth)| (f64::from(x), -1e3 * f64::from(depth))).unzip();
        let expected = table(&[("phase", &vec![1.0; x.len()]), ("x", &x), ("z", &z)]);
        prop_assert_eq!(reflectors(format!("Distance (m);Depth (km)\n{rows}")).unwrap(), expected);
    }

    #[test]
    fn a_damaged_file_reads_or_is_bad_input(edits in vec((any::<Index>(), 0..9_usize, select(SCRAPS)), 1..5)) {
        let mut bytes = b"phase,x,z\n1,0,-5\n1,9,-6\n2,0,-9\n2,9,-8.5\n".to_vec();
        for (at, removed, scrap) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), scrap.bytes());
        }
        if let Err(fault) = reflectors(&bytes) {
            prop_assert_eq!(FaultKind::of(&fault), FaultKind::BadInput, "{}", fault);
        }
    }
}
