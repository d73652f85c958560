//! `io.survey`: shots and their receivers, from records or from a table of pairs.

use crate::units::Quantity;
use crate::{picks, records};
use std::path::PathBuf;
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::prelude::*;

const POSITIONS: [&str; 6] = ["sx", "sy", "sz", "rx", "ry", "rz"];

pub fn node() -> Node {
    let help = "Reads the layout of a survey from seismic records or from a pick table. A table gives \
                a gather for each source, in the order of their first rows, whose traces have no samples.";
    let example = Example::new()
        .set("path", "pairs.csv")
        .file("pairs.csv", "sx,sz,rx,rz\n0,0,5,0\n0,0,9,0\n");
    Node::new("io.survey", help, run)
        .param(Param::files("path", "Records, or one pick table, which needs no times."))
        .param(Quantity::Length.param("a table's positions"))
        .output(Output::of::<Records>("records", "A gather for each shot."))
        .example(example)
}

fn run(call: &Call) -> Result<Record> {
    let paths: Vec<PathBuf> = call.get("path")?;
    if paths.len() != 1 || records::is_record_file(&paths[0])? {
        let unit: Option<String> = call.get("length_unit")?;
        ensure_input!(unit.is_none(), "`length_unit` is for a table; records state their own unit");
        return records::run(call);
    }
    let table = picks::any_table(call, &paths[0])?;
    let mut headers = Table::new().with("delay", vec![0.0; table.rows()])?;
    for name in POSITIONS {
        if let Some(column) = table.optional_numbers(name)? {
            headers = headers.with(name, column.clone())?;
        }
    }
    let [x, y, z] = [0, 1, 2].map(|axis| table.numbers_or_nan(POSITIONS[axis]));
    let (source, mut numbers, mut shots) =
        ([x?, y?, z?], std::collections::HashMap::new(), Vec::<Vec<usize>>::new());
    for row in 0..table.rows() {
        // Adding 0 turns −0 into 0.
        let place = source.each_ref().map(|axis| (axis[row] + 0.0).to_bits());
        let shot = *numbers.entry(place).or_insert(shots.len());
        shots.resize(shots.len().max(shot + 1), Vec::new());
        shots[shot].push(row);
    }
    let gather = |(shot, rows): (usize, &Vec<usize>)| {
        let channels: Array = (1..=rows.len()).map(|channel| channel as f64).collect();
        let headers = headers.select(rows).with("shot", vec![shot as f64 + 1.0; rows.len()])?;
        Gather::new(headers.with("channel", channels)?, Vec::new(), 1.0)
    };
    let gathers = shots.iter().enumerate().map(gather).collect::<Result<Vec<_>>>()?;
    Ok(outputs! { "records" => Records::new(gathers) })
}
