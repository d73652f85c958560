//! Tables of wells, their logs and their time-depth relations.

use super::properties::{SCRAPS, config};
use super::{assert_refused, run_on};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use tomoflow_geo::{Well, Wells};
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{FaultKind, Record, Result};

const TABLE: &str = "log,time_depth,trace\nlog.las,times.csv,7\n";
const LOG: &str = "~V\nVERS. 2.0 :\n~C\nDEPT.M :\nDT.US/M :\nRHOB.KG/M3 :\n~A\n304.8 400 2000\n609.6 250 -999.25\n";
const TIMES: &str = "depth_m,twt_s\n304.8,0.3\n609.6,0.5\n";

fn well(files: [impl AsRef<[u8]>; 3]) -> Result<Well> {
    let folder = tempfile::tempdir()?;
    for (name, contents) in ["wells.csv", "log.las", "times.csv"].into_iter().zip(files) {
        std::fs::write(folder.path().join(name), contents)?;
    }
    let outputs =
        run_on(&TestHost::new(), "io.wells", &folder.path().join("wells.csv"), Record::new())?;
    Ok(outputs.get::<Wells>("wells")?.wells.remove(0))
}

#[test]
fn other_mnemonics_units_and_orders_give_the_same_well() -> Result<()> {
    let logs = [
        LOG,
        "~C\nMD.F :\nDTS.US/F :\nDTCO.USEC/F :\nZDEN.G/C3 :\n~A\n2000 150 76.2 -999\n1000 240 121.92 2\n",
        "Depth (m);Vp (km/s);Density\n304,8;2,5;2,0\n609,6;4;\n",
        "~C\nDEPTH.M :\nDT.US/F :\nDTC.US/M :\nRHOB_EDIT.g/cm3 :\n~A\n304.8 -999.25 400 2\n609.6 -999.25 250 0\n",
    ];
    let times = [
        TIMES,
        "1000 300\n2000 500\n",
        "TVD (m),MD (m),OWT (ms)\n1,304.8,150\n2,609.6,250\n",
        "~C\nMD.M :\nTIME.MS :\n~A\n304.8 300\n609.6 500\n700 -999.25\n",
    ];
    for (log, times) in logs.into_iter().zip(times) {
        let found = well([TABLE, log, times])?;
        let (shots, density) = (found.checkshots.unwrap(), found.density.unwrap());
        let values =
            [&found.depth[..], &found.slowness, &density[..1], &shots.depth, &shots.time].concat();
        let expected = [304.8, 609.6, 400e-6, 250e-6, 2000.0, 304.8, 609.6, 0.3, 0.5];
        assert_eq!((values.len(), found.trace, density[1].is_nan()), (9, 7, true));
        assert!(
            values.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-9),
            "{log}: {values:?}"
        );
    }
    Ok(())
}

#[test]
fn the_table_chooses_curves_and_may_lack_checkshots() -> Result<()> {
    let table = "name,log,time_depth,trace,sonic,density\nNorth 1,log.las,,7,XX,gardner\n";
    let found = well([table, &LOG.replace("DT.", "XX."), ""])?;
    assert_eq!((&*found.name, found.slowness[0]), ("North 1", 400e-6));
    assert!(found.checkshots.is_none() && found.density.is_none());
    Ok(())
}

#[test]
fn each_fault_names_its_file_and_the_remedy() {
    let faults: [(usize, &str, &str, &[&str]); 9] = [
        (0, ",7", ",0", &["wells.csv:2", "count from 1"]),
        (0, "log.las", "lost.las", &["wells.csv:2", "relative to this table"]),
        (0, "trace", "place", &["wells.csv:1", "log, time_depth, trace"]),
        (1, "DT.", "GR.", &["log.las:4", "P slowness", "column `sonic`"]),
        (1, "RHOB", "NPHI", &["log.las:4", "the density", "`gardner`"]),
        (1, "US/M", "TICKS", &["log.las:4", "`TICKS`, an unknown unit", "`slowness_unit`"]),
        (1, "KG/M3", "G/CC", &["log.las", "which no rock has", "correct its unit"]),
        (2, "0.5", "0.2", &["times.csv:3", "earlier than the time above"]),
        (2, "twt_s", "twt (days)", &["times.csv:1", "`days`", "s and ms"]),
    ];
    for (file, from, to, parts) in faults {
        let mut files = [TABLE, LOG, TIMES].map(String::from);
        files[file] = files[file].replace(from, to);
        assert_refused(well(files), parts);
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn damaged_files_read_or_are_bad_input(
        edits in vec((0..3_usize, any::<Index>(), 0..9_usize, select(SCRAPS)), 1..4),
    ) {
        let mut files = [TABLE, LOG, TIMES].map(|text| text.as_bytes().to_vec());
        for (file, at, removed, scrap) in edits {
            let (at, length) = (at.index(files[file].len()), files[file].len());
            files[file].splice(at..length.min(at + removed), scrap.bytes());
        }
        if let Err(fault) = well(files) {
            prop_assert_eq!(FaultKind::of(&fault), FaultKind::BadInput, "{}", fault);
        }
    }
}
