//! The picks of several surveys in one table, from which their common line and grid are found.

use crate::geometry::points;
use crate::within::extent;
use tomoflow_geo::{Point, stats};
use tomoflow_sdk::prelude::*;

/// Surveys overlap on the map if the gap between them is under this share of the smaller's size.
const WIDEST_GAP: f64 = 0.1;

pub fn node() -> Node {
    let help = "Puts the positions of several pick tables in one, for a `survey.geometry` that each \
                is then placed `within`. Tables that do not overlap on the map are refused.";
    Node::new("survey.merge", help, run)
        .input(Input::of::<Table>("picks", "The pick tables.").list())
        .output(Output::of::<Table>("picks", "`sx, sy, sz, rx, ry, rz, t, valid` of each in turn."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (mut rows, mut first) = (Vec::new(), None::<Vec<Point>>);
    let tables: Vec<Table> = call.get("picks")?;
    for table in &tables {
        let (sources, receivers) =
            (points(table, ["sx", "sy", "sz"])?, points(table, ["rx", "ry", "rz"])?);
        let (times, valid, mut own) =
            (table.numbers_or_nan("t")?, table.numbers_or_nan("valid")?, Vec::new());
        for (row, ([sx, sy, sz], [rx, ry, rz])) in sources.into_iter().zip(receivers).enumerate() {
            rows.push([sx, sy, sz, rx, ry, rz, times[row], f64::from(valid[row] != 0.0)]);
            own.extend(
                (valid[row] != 0.0).then_some([[sx, sy, sz], [rx, ry, rz]]).into_iter().flatten(),
            );
        }
        let first = first.get_or_insert_with(|| own.clone());
        ensure_input!(
            own.is_empty() || first.is_empty() || overlap(first, &own),
            "the surveys do not overlap: the sensors of the first span {}, and those of the other {}. \
             Give both in the same coordinates, datum and unit",
            extent(first),
            extent(&own)
        );
    }
    let all = Table::from_rows(["sx", "sy", "sz", "rx", "ry", "rz", "t", "valid"], &rows)?;
    let is_on_map = tables.iter().any(|table| table.column("sy").is_some());
    let mut kept = all.columns().filter(|(name, _)| is_on_map || !name.ends_with('y'));
    Ok(
        outputs! { "picks" => kept.try_fold(Table::new(), |table, (name, column)| table.with(name, column.clone()))? },
    )
}

/// Rays dive under their sensors, so in elevation the gap may be wider.
fn overlap(one: &[Point], other: &[Point]) -> bool {
    let spans = |points: &[Point]| {
        [0, 1, 2].map(|axis| stats::range(points.iter().map(|point| point[axis])))
    };
    let (one, other) = (spans(one), spans(other));
    let size = |spans: [(f64, f64); 3]| stats::range(spans.map(|(low, high)| high - low)).1;
    let gap = |axis: usize| (one[axis].0 - other[axis].1).max(other[axis].0 - one[axis].1);
    gap(0).max(gap(1)) <= WIDEST_GAP * size(one).min(size(other))
        && gap(2) <= 0.5 * size(one).max(size(other))
}
