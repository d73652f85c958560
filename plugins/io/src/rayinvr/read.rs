//! `io.rayinvr-model`.

use super::{COLUMNS, Curve, MARGIN, TABLE_HELP, VELOCITY_UNIT, metres, unit_param};
use crate::text::{TextFile, quoted};
use std::{iter::Peekable, path::PathBuf, vec::IntoIter};
use tomoflow_numerics::{interpolate::piecewise, sort};
use tomoflow_sdk::prelude::*;

const MOST_LAYERS: usize = 100;
const MOST_LINES: usize = 20_000;
/// In km/s. A larger velocity is in another unit.
const MOST_VELOCITY: f64 = 20.0;

const EXAMPLE: &str = " 1    0.00 100.00\n 0    0.00  -0.50\n         0      0\n \
    1  100.00\n 0    4.00\n         0\n 1  100.00\n 0    5.00\n         0\n \
    2  100.00\n 0   10.00\n";

pub fn node() -> Node {
    Node::new("io.rayinvr-model", "Reads a layered model from rayinvr's v.in.", run)
        .param(Param::path("path", "The file."))
        .param(unit_param())
        .output(Output::of::<Table>("layer_nodes", TABLE_HELP))
        .example(Example::new().set("path", "v.in").file("v.in", EXAMPLE))
}

/// The rows that are yet to be read, with their line numbers.
struct Rows<'a> {
    file: &'a TextFile,
    rest: Peekable<IntoIter<(usize, &'a str)>>,
    line: usize,
}

impl<'a> Rows<'a> {
    /// Leaves out a title, comments and empty lines.
    fn new(file: &'a TextFile) -> Result<Self> {
        let bare = |(line, text): (usize, &'a str)| {
            (line, text.split(['#', '!']).next().unwrap_or_default().trim_end())
        };
        let rows = file.lines().map(bare).filter(|(_, text)| !text.is_empty());
        let rows = rows.skip_while(|(_, text)| text.split_whitespace().next() != Some("1"));
        let rows: Vec<_> = rows.take(MOST_LINES + 1).collect();
        let name = &file.name;
        ensure_input!(
            !rows.is_empty(),
            "{name}: no row starts with the 1 of layer 1; is it a v.in?"
        );
        ensure_input!(rows.len() <= MOST_LINES, "{name}: more than {MOST_LINES} rows, the limit");
        Ok(Self { file, rest: rows.into_iter().peekable(), line: 0 })
    }

    fn error(&self, message: impl std::fmt::Display) -> tomoflow_sdk::Error {
        self.file.error(self.line, message)
    }

    /// A row's leading integer, which is 0 if blank, and its values.
    fn next(&mut self, wanted: &str) -> Result<(usize, Vec<f64>)> {
        let Some((line, text)) = self.rest.next() else {
            return Err(self.error(format!("the file ends before {wanted}; is it cut short?")));
        };
        self.line = line;
        let mut fields: Vec<_> = text.split_whitespace().collect();
        let label = fields[0].parse().ok();
        fields.drain(..usize::from(label.is_some()));
        let values = Option::<Vec<f64>>::from_iter(fields.iter().map(|field| number(field)));
        match values.or_else(|| by_width(text)) {
            Some(values) if !values.is_empty() => Ok((label.unwrap_or(0), values)),
            _ => Err(self.error(format!(
                "{} is not {wanted}: a row is an integer and then numbers, each with a decimal point",
                quoted(fields.iter().find(|field| number(field).is_none()).unwrap_or(&text))
            ))),
        }
    }

    fn curve(&mut self, layer: usize, what: &str) -> Result<Curve> {
        let (mut curve, what) = (Curve::new(), format!("{what} of layer {layer}"));
        loop {
            let (label, x) = self.next(&format!("the x of the {what}"))?;
            if label != layer {
                return Err(self.error(format!(
                    "the row starts with {label}, where the {what} is due; is a row missing above, \
                     or a 1 or 0 wrong at the start of one?"
                )));
            }
            let all = Vec::from_iter(curve.last().map(|node| node.0).into_iter().chain(x.clone()));
            if let Some(pair) = all.windows(2).find(|pair| pair[1] <= pair[0]) {
                return Err(
                    self.error(format!("x must increase, but {} follows {}", pair[1], pair[0]))
                );
            }
            let (goes_on, values) = self.next(&format!("the {what}"))?;
            if values.len() != x.len() || goes_on > 1 {
                let count = x.len();
                return Err(self.error(format!("the {what} needs 0 or 1, and then {count} values")));
            }
            curve.extend(x.into_iter().zip(values));
            self.rest.next_if(|(_, flags)| flags.chars().all(|letter| " \t-01".contains(letter)));
            if goes_on == 0 {
                return Ok(curve);
            }
        }
    }

    /// A curve of velocities. One that is 0 stands for `instead`.
    fn velocities(&mut self, layer: usize, what: &str, instead: Option<&Curve>) -> Result<Curve> {
        let curve = self.curve(layer, what)?;
        if let Some(instead) = instead.filter(|_| curve.iter().all(|node| node.1 == 0.0)) {
            return Ok(instead.clone());
        }
        match curve.iter().find(|node| !(node.1 > 0.0 && node.1 < MOST_VELOCITY)) {
            Some((x, value)) => Err(self.error(format!(
                "the {what} of layer {layer} is {value} at x = {x}; give km/s, over 0 and under \
                 {MOST_VELOCITY}, or a single 0 to repeat the velocities before it"
            ))),
            None => Ok(curve),
        }
    }
}

/// rayinvr would divide a number with no decimal point by 100 or 1,000, as it was compiled.
fn number(field: &str) -> Option<f64> {
    let value: f64 = field.trim().replace('−', "-").parse().ok()?;
    (value.abs() < 1e9 && (field.contains('.') || value == 0.0)).then_some(value)
}

/// Full fields touch their neighbours. Each has one decimal point, which gives their width.
fn by_width(text: &str) -> Option<Vec<f64>> {
    let body = text.get(MARGIN..)?;
    let count = body.matches('.').count();
    let width = body.len().checked_div(count).filter(|width| width * count == body.len())?;
    (0..count).map(|at| number(body.get(at * width..(at + 1) * width)?)).collect()
}

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    let (mut rows, metres) = (Rows::new(&file)?, metres(call)?);
    let mut layers: Vec<[Curve; 3]> = Vec::new();
    let base = loop {
        let layer = layers.len() + 1;
        let top = rows.curve(layer, "top")?;
        if let Some([above, ..]) = layers.last()
            && let Some(x) = crossing(above, &top)
        {
            call.warn(
                rows.error(format!("boundary {layer} is above the one before at x = {x}"))
                    .to_string(),
            );
        }
        if layer > 1 && rows.rest.peek().is_none() {
            break top;
        } else if layer > MOST_LAYERS {
            return Err(rows.error(format!("more than {MOST_LAYERS} layers, the limit")));
        }
        let upper =
            rows.velocities(layer, "upper velocity", layers.last().map(|above| &above[2]))?;
        let lower = rows.velocities(layer, "lower velocity", Some(&upper))?;
        layers.push([top, upper, lower]);
    };
    let ends = tomoflow_geo::stats::range(layers.iter().flatten().flatten().map(|node| node.0));
    let none = vec![(ends.1, f64::NAN)];
    layers.push([base, none.clone(), none]);
    let mut nodes = Vec::new();
    for (curves, layer) in layers.iter().zip(1..) {
        let mut places: Vec<f64> = curves.iter().flatten().map(|node| node.0).collect();
        places.extend([ends.0, ends.1]);
        sort::numbers(&mut places);
        places.dedup();
        nodes.extend(places.into_iter().map(|x| {
            let [depth, upper, lower] = curves.each_ref().map(|curve| piecewise(curve, x));
            let top = 0.0 - depth * metres;
            [f64::from(layer), x * metres, top, upper * VELOCITY_UNIT, lower * VELOCITY_UNIT]
        }));
    }
    Ok(outputs! { "layer_nodes" => Table::from_rows(COLUMNS, &nodes)? })
}

/// An x at which a boundary is above the one before it, by more than two decimals' rounding.
fn crossing(above: &Curve, below: &Curve) -> Option<f64> {
    let mut places = above.iter().chain(below).map(|node| node.0);
    places.find(|&x| piecewise(below, x) < piecewise(above, x) - 0.01)
}
