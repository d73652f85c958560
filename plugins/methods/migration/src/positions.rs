//! Where each trace's source and receiver lie, on the map and along the line.

use tomoflow_geo::{Frame, Point, Records, Survey, Velocity};
use tomoflow_sdk::prelude::*;

/// A trace's source and receiver.
pub type Pair = [Point; 2];

const REMEDY: &str = "name their header bytes in `header_bytes`, or give a `geometry` table";

/// The pair of each trace in the user's coordinates; none if it is flagged dead.
pub fn on_map(headers: &Table, gather: usize) -> Result<Vec<Option<Pair>>> {
    let names = ["sx", "sy", "sz", "rx", "ry", "rz", "offset", "cdp_x", "dead"];
    let columns: Vec<_> =
        names.iter().map(|name| headers.optional_numbers(name)).collect::<Result<_>>()?;
    let pair = |trace: usize| {
        let [sx, sy, sz, rx, ry, rz, offset, midpoint, dead] =
            std::array::from_fn(|at| columns[at].map_or(f64::NAN, |column| column[trace]));
        if dead > 0.0 {
            return Ok(None);
        }
        let name = || format!("trace {} of gather {}", trace + 1, gather + 1);
        // Reciprocity makes the sign of an offset about a midpoint immaterial.
        let [sx, rx] = if (sx + rx).is_nan() {
            [midpoint - 0.5 * offset, midpoint + 0.5 * offset]
        } else {
            [sx, rx]
        };
        ensure_input!(
            (sx + rx).is_finite(),
            "{} has neither source and receiver positions, nor a midpoint and an offset; {REMEDY}",
            name()
        );
        ensure_input!(
            sz.is_nan() == rz.is_nan(),
            "{} has an elevation for only one of its source and receiver; {REMEDY}",
            name()
        );
        let known = |value: f64| if value.is_nan() { 0.0 } else { value };
        Ok(Some([[sx, sy, sz].map(known), [rx, ry, rz].map(known)]))
    };
    (0..headers.rows()).map(pair).collect()
}

/// The same pairs, projected on the line.
pub fn on_line(headers: &Table, gather: usize, frame: Frame) -> Result<Vec<Option<Pair>>> {
    let project = |point: Point| [frame.to_local(point)[0], 0.0, point[2]];
    Ok(on_map(headers, gather)?
        .into_iter()
        .map(|pair| pair.map(|pair| pair.map(project)))
        .collect())
}

/// A table with the columns `x` and `y`, under a prefix, in the user's coordinates.
pub fn mapped(table: Table, prefix: &str, frame: Frame) -> Result<Table> {
    if frame == Frame::default() {
        return Ok(table);
    }
    let [x, y] = ["x", "y"].map(|axis| format!("{prefix}{axis}"));
    let along = table.numbers(&x)?.clone();
    let user =
        |axis: usize| along.iter().map(|&x| frame.to_user([x, 0.0, 0.0])[axis]).collect::<Array>();
    table.with(&x, user(0))?.with(&y, user(1))
}

pub fn geometry_node() -> Node {
    let help = "Lists the source and receiver of each live trace, for `survey.geometry`. Where the \
                headers lack them, they come from `cdp_x` and `offset`.";
    Node::new("migration.geometry", help, geometry)
        .input(Input::of::<Records>("records", "Prestack records, in any order."))
        .output(Output::of::<Table>("pairs", "`sx, sy, sz, rx, ry, rz` of each trace."))
        .example(Example::new())
}

fn geometry(call: &Call) -> Result<Record> {
    let (records, mut pairs): (Records, Vec<Pair>) = (call.get("records")?, Vec::new());
    for gather in 0..records.count()? {
        pairs.extend(on_map(&records.headers(gather)?, gather)?.into_iter().flatten());
    }
    ensure_input!(!pairs.is_empty(), "the records hold no live trace");
    let mut table = Table::new();
    for (at, name) in ["sx", "sy", "sz", "rx", "ry", "rz"].into_iter().enumerate() {
        table =
            table.with(name, pairs.iter().map(|pair| pair[at / 3][at % 3]).collect::<Array>())?;
    }
    Ok(outputs! { "pairs" => table })
}

pub fn to_map_node() -> Node {
    let help = "Puts a model that was found along the line back in the survey's map coordinates.";
    Node::new("migration.to-map", help, |call| {
        let frame = call.get::<Survey>("survey")?.frame;
        Ok(outputs! { "velocity" => Velocity { frame, ..call.get("velocity")? } })
    })
    .input(Input::of::<Velocity>("velocity", "The model, with x along the line."))
    .input(Input::of::<Survey>("survey", "The records' geometry."))
    .output(Output::of::<Velocity>("velocity", "The model on the map."))
    .example(Example::new())
}
