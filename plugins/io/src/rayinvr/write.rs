//! `io.write-rayinvr-model`.

use super::{COLUMNS, Curve, NODES_IN_ROW, TABLE_HELP, VELOCITY_UNIT, metres, unit_param};
use crate::write::{name_param, stem};
use std::collections::BTreeMap;
use tomoflow_geo::stats;
use tomoflow_numerics::{interpolate::piecewise, sort};
use tomoflow_sdk::prelude::*;

/// The rounding that is of no account, as a share of the model's height or of a km/s.
const PRECISION: f64 = 1e-4;

pub fn node() -> Node {
    let width = "The characters of a number: 7 for Zelt's rayinvr, 8 for builds that read F8.3.";
    Node::new("io.write-rayinvr-model", "Writes a layered model as rayinvr's v.in.", run)
        .input(Input::of::<Table>("layer_nodes", TABLE_HELP))
        .param(name_param().default("v"))
        .param(unit_param())
        .param(Param::integer("width", width).min(7.0).max(16.0).default(7))
        .check(|call| stem(call, &["in"]).map(drop))
        .example(Example::new())
}

/// Each layer's depth and velocities in the file's units, from one end of the model to the other.
fn curves(table: &Table, metres: f64) -> Result<Vec<[Curve; 3]>> {
    let columns = COLUMNS.iter().map(|name| table.numbers(name)).collect::<Result<Vec<_>>>()?;
    ensure_input!(
        table.rows() > 0,
        "there are no layers to write: v.in holds a line, and not an area"
    );
    let (layer, x) = (columns[0], columns[1]);
    let mut rows = BTreeMap::<usize, Vec<usize>>::new();
    sort::indices(x)
        .into_iter()
        .for_each(|row| rows.entry(layer[row] as usize).or_default().push(row));
    let count = rows.len();
    ensure_input!(
        count > 1 && rows.keys().copied().eq(1..=count),
        "`layer` must count from 1, with no gap, to one more than the layers: the last is the base"
    );
    let (first, last) = stats::range(x.iter().copied());
    let curve = |number: usize, column: usize, unit: f64| {
        let mut curve = Curve::new();
        for &row in &rows[&number] {
            let value = columns[column][row];
            let is_sound = if column == 2 { value.is_finite() } else { value > 0.0 && value < 1e9 };
            ensure_input!(
                x[row].is_finite() && (is_sound || column > 2 && number == count),
                "layer {number} has a `{}` of {value} at x = {}",
                COLUMNS[column],
                x[row]
            );
            curve.push((x[row] / metres, value / unit));
        }
        curve.insert(0, (first / metres, curve[0].1));
        curve.push((last / metres, curve[curve.len() - 1].1));
        curve.dedup_by_key(|node| node.0);
        Ok(curve)
    };
    let layer =
        |n| Ok([curve(n, 2, -metres)?, curve(n, 3, VELOCITY_UNIT)?, curve(n, 4, VELOCITY_UNIT)?]);
    (1..=count).map(layer).collect()
}

/// Without the nodes that lie on a straight line. A level curve is one node, at the last x.
fn thinned(curve: &Curve) -> Curve {
    let mut kept = vec![curve[0]];
    for pair in curve[1..].windows(2) {
        let chord = piecewise(&[kept[kept.len() - 1], pair[1]], pair[0].0);
        if (chord - pair[0].1).abs() > 1e-12 * (1.0 + chord.abs()) {
            kept.push(pair[0]);
        }
    }
    let last = curve[curve.len() - 1];
    kept.retain(|_| curve.iter().any(|node| node.1 != last.1));
    kept.push(last);
    kept
}

/// rayinvr reads one row of the base. A longer one is levelled at its deepest, and the gradient of
/// the last layer is continued down to it.
fn level_base([top, upper, lower]: &mut [Curve; 3], base: &mut Curve) {
    let deepest = stats::range(base.iter().map(|node| node.1)).1;
    let mut places = Vec::from_iter(lower.iter().chain(&*base).map(|node| node.0));
    sort::numbers(&mut places);
    places.dedup();
    let continued = |x: f64| {
        let [top, upper, lower, base] = [&*top, upper, lower, base].map(|of| piecewise(of, x));
        let stretch = if base > top { (deepest - top) / (base - top) } else { 1.0 };
        (x, (upper + stretch * (lower - upper)).clamp(0.5 * lower, 2.0 * lower))
    };
    *lower = places.into_iter().map(continued).collect();
    *base = vec![(base[base.len() - 1].0, deepest)];
}

/// Writes numbers in fixed columns. Fortran lets a written decimal point override its format's.
struct Fields {
    width: usize,
    /// The largest rounding so far, over its tolerance.
    worst: f64,
}

impl Fields {
    /// The text, and the value that it reads as. It touches its neighbour only if precision asks.
    fn show(&mut self, value: f64, tolerance: f64) -> Result<(String, f64)> {
        let rounding = |text: &str| text.parse().map_or(f64::NAN, |read: f64| (read - value).abs());
        let fitting = |width: usize| {
            let mut texts = (0..width).rev().map(|decimals| match decimals {
                0 => format!("{value:.0}."),
                _ => format!("{value:.decimals$}"),
            });
            texts.find_map(|text| {
                let drops_zero = text.len() > width && value.abs() < 1.0;
                let text = if drops_zero { text.replacen("0.", ".", 1) } else { text };
                (text.len() <= width).then_some(text)
            })
        };
        let spaced = fitting(self.width - 1).filter(|text| rounding(text) <= tolerance);
        let text = spaced.or_else(|| fitting(self.width)).ok_or_else(|| {
            bad_input!("{value} is too long for v.in; raise `width`, or set `length_unit` to km")
        })?;
        self.worst = self.worst.max(rounding(&text) / tolerance);
        Ok((format!("{text:>0$}", self.width), text.parse()?))
    }

    /// The rows of a curve. The tolerances are those of x and of the values.
    fn rows(&mut self, layer: usize, curve: &Curve, tolerances: [f64; 2]) -> Result<Vec<String>> {
        let mut nodes = Vec::new();
        for (x, value) in thinned(curve) {
            nodes
                .push((self.show(x + 0.0, tolerances[0])?, self.show(value + 0.0, tolerances[1])?));
        }
        nodes.dedup_by_key(|(x, _)| x.1);
        let (mut rows, groups) = (Vec::new(), nodes.len().div_ceil(NODES_IN_ROW));
        for (group, number) in nodes.chunks(NODES_IN_ROW).zip(1..) {
            let (x, values): (String, String) = group.iter().map(|(x, v)| (&*x.0, &*v.0)).unzip();
            rows.push(format!("{layer:2} {x}\n"));
            rows.push(format!("{:2} {values}\n", u8::from(number < groups)));
            rows.push(format!("   {}\n", format!("{:1$}", 0, self.width).repeat(group.len())));
        }
        Ok(rows)
    }
}

fn run(call: &Call) -> Result<Record> {
    let (metres, name) = (metres(call)?, format!("{}.in", stem(call, &["in"])?));
    let mut layers = curves(&call.get("layer_nodes")?, metres)?;
    let [mut base, ..] = layers.pop().expect("a model has a base");
    ensure_input!(layers.len() < 99, "v.in holds at most 98 layers");
    if thinned(&base).len() > NODES_IN_ROW {
        level_base(layers.last_mut().expect("a model has a layer"), &mut base);
        call.note(format!("rayinvr reads ten nodes of the base, so in {name} it is level"));
    }
    let (high, low) = stats::range(layers[0][0].iter().chain(&base).map(|node| node.1));
    let length = PRECISION * (low - high);
    ensure_input!(length > 0.0, "the model's base is not below its top");
    let (mut fields, mut rows) = (Fields { width: call.get("width")?, worst: 0.0 }, Vec::new());
    for (curves, layer) in layers.iter().zip(1..) {
        for (curve, tolerance) in curves.iter().zip([length, 10.0 * PRECISION, 10.0 * PRECISION]) {
            rows.extend(fields.rows(layer, curve, [length, tolerance])?);
        }
    }
    rows.extend(fields.rows(layers.len() + 1, &base, [length; 2])?);
    // The want of a last row of flags tells rayinvr that the model has ended.
    rows.pop();
    if fields.worst > 20.0 {
        call.warn(format!(
            "{name} rounds positions by up to {:.2} m, as its columns are narrow; raise `width`, or \
             count x and elevation from a point on the site",
            fields.worst * length * metres
        ));
    }
    call.write_file(&name, rows.concat())?;
    Ok(Record::new())
}
