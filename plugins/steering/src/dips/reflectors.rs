//! Dips from picked reflectors: their slopes, linear down each column from one to the next.

use tomoflow_geo::{Reflector, Survey, stats};
use tomoflow_sdk::{Axis, prelude::*};

/// The samples of the field, along x and down.
const SHAPE: [usize; 2] = [801, 401];

pub fn node() -> Node {
    let help = "Interpolates dips between picked reflectors, in depth or in vertical time.";
    let table = "A row for each point: `phase`, `x`, and elevation `z`, `depth` (−z) or two-way time `tau`.";
    let survey = "Places a table that has `y` on the survey's line. Without `y`, x is the distance along it.";
    let smoothing = "Slopes are taken over this distance to each side, to calm rough picks.";
    let level = "A depth (−z) or time at which the beds are level, such as the sea's surface. Without it, the nearest reflector's dip holds.";
    Node::new("dips.reflectors", help, run)
        .input(Input::of::<Table>("reflectors", table))
        .input(Input::of::<Survey>("survey", survey).optional())
        .param(Param::number("smoothing", smoothing).unit("m").default(0.0).min(0))
        .param(Param::number("level_at", level).optional())
        .output(super::output())
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (mut beds, label, unit) = read(call)?;
    let (left, right) = stats::range(beds.iter().flat_map(|bed| bed.x.clone()));
    let level = call.get::<Option<f64>>("level_at")?;
    let picked = beds.len();
    beds.extend(level.map(|level| Reflector::new(0, vec![left, right], |_| level)));
    let (top, bottom) = stats::range(beds.iter().flat_map(|bed| bed.z.clone()));
    let levels = if beds.len() > 1 && bottom > top { SHAPE[1] } else { 1 };
    let x = Axis::new("Distance", "m", left, (right - left) / (SHAPE[0] - 1) as f64);
    let step = if levels > 1 { (bottom - top) / (levels - 1) as f64 } else { 1.0 };
    let vertical = Axis::new(label, unit, top, step);
    let smoothing: f64 = call.get("smoothing")?;
    let mut dips = Vec::with_capacity(SHAPE[0] * levels);
    for x in (0..SHAPE[0]).map(|column| x.at(column)) {
        // Where no reflector is picked, the nearest end stands in.
        let nearest = |bed: &Reflector| x.clamp(bed.span().0, bed.span().1);
        let gap = |bed: &Reflector| (x - nearest(bed)).abs();
        let least = stats::range(beds[..picked].iter().map(gap)).0 + 1e-9 * (right - left);
        let present = beds.iter().filter(|bed| gap(bed) <= least);
        let mut known: Vec<(f64, f64)> = present
            .map(|bed| (bed.elevation(nearest(bed)), slope(bed, nearest(bed), smoothing)))
            .collect();
        known.sort_by(|upper, lower| upper.0.total_cmp(&lower.0));
        dips.extend((0..levels).map(|level| between(&known, vertical.at(level))));
    }
    super::field([x, vertical], [SHAPE[0], levels], dips)
}

/// The reflectors, with the vertical coordinate in place of z; and that coordinate's label and unit.
fn read(call: &Call) -> Result<(Vec<Reflector>, &'static str, &'static str)> {
    let table: Table = call.get("reflectors")?;
    let given: Vec<&str> =
        ["z", "depth", "tau"].into_iter().filter(|name| table.column(name).is_some()).collect();
    let [name] = given[..] else {
        let names: Vec<&str> = table.columns().map(|(name, _)| name).collect();
        return Err(bad_input!(
            "the reflectors need exactly one of the columns `z`, `depth` and `tau`; they have: {}",
            names.join(", ")
        ));
    };
    ensure_input!(table.rows() > 0, "the table of reflectors is empty; give two or more points");
    let sign = if name == "z" { -1.0 } else { 1.0 };
    let down: Vec<f64> = table.numbers(name)?.iter().map(|value| sign * value).collect();
    let mut x = table.numbers("x")?.to_vec();
    if let (Some(survey), Some(y)) =
        (call.get::<Option<Survey>>("survey")?, table.optional_numbers("y")?)
    {
        x.iter_mut().zip(y.iter()).for_each(|(x, &y)| *x = survey.frame.to_local([*x, y, 0.0])[0]);
    }
    let beds = Reflector::all(&table.with("x", x)?.with("z", down)?)?;
    Ok(if name == "tau" { (beds, "Vertical time", "s") } else { (beds, "Depth", "m") })
}

fn slope(bed: &Reflector, x: f64, smoothing: f64) -> f64 {
    let (from, to) = ((x - smoothing).max(bed.span().0), (x + smoothing).min(bed.span().1));
    if to > from { (bed.elevation(to) - bed.elevation(from)) / (to - from) } else { bed.slope(x) }
}

/// The dip at a vertical position, from the positions and dips of the reflectors in order.
fn between(known: &[(f64, f64)], vertical: f64) -> f64 {
    let below = known.partition_point(|bed| bed.0 <= vertical);
    match (known[below.saturating_sub(1)], known.get(below)) {
        (upper, Some(lower)) if below > 0 => {
            upper.1 + (lower.1 - upper.1) * (vertical - upper.0) / (lower.0 - upper.0)
        }
        (nearest, _) => nearest.1,
    }
}
