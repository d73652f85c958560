//! `layers.boreholes`: interfaces tied to known depths.

use crate::layers::Layers;
use tomoflow_geo::Knots;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::objective::{LeastSquares, ObjectiveHandle};
use tomoflow_sdk::prelude::*;

/// With no `err`: metres, and a share of the depth.
const ASSUMED_ERROR: (f64, f64) = (0.1, 0.02);
/// The slope that an interface may have between a borehole and the line.
const SLOPE: f64 = 0.1;
/// A borehole may lie this share of the line's length from it.
const FARTHEST: f64 = 0.25;

pub fn port() -> Input {
    let help = "Known depths under the ground: `x, interface, depth`, and perhaps `y` and `err`.";
    Input::of::<Table>("boreholes", help)
}

pub fn node() -> Node {
    let help = "Ties interfaces to the depths at which boreholes met them. Those that the model \
                lacks are left out, so that fewer layers can be tried first.";
    Node::new("layers.boreholes", help, run)
        .input(port())
        .input(Input::of::<Layers>("layered", "The start."))
        .output(Output::of::<ObjectiveHandle>(
            "objective",
            "Σ ((depth − known) / err)², on the scale of the picks' scatter.",
        ))
}

pub struct Tie {
    /// Along the line.
    pub x: f64,
    pub interface: usize,
    pub depth: f64,
    pub error: f64,
}

impl Tie {
    /// Those of a node's `boreholes`, if it has any.
    pub fn read(call: &Call, layers: &Layers) -> Result<Vec<Self>> {
        let Some(table) = call.get::<Option<Table>>("boreholes")? else { return Ok(Vec::new()) };
        let (x, interface, depth) =
            (table.numbers("x")?, table.numbers("interface")?, table.numbers("depth")?);
        let (y, stated) = (table.optional_numbers("y")?, table.numbers_or_nan("err")?);
        let (first, last) = (layers.grid.x[0], layers.grid.x[layers.grid.x.len() - 1]);
        let tie = |row: usize| {
            // With no y, x is the distance along the line.
            let [along, across, _] =
                y.map_or([x[row], 0.0, 0.0], |y| layers.frame.to_local([x[row], y[row], 0.0]));
            let distance = (along - along.clamp(first, last)).hypot(across);
            ensure_input!(
                distance <= FARTHEST * (last - first),
                "borehole {} lies {distance:.0} m from the line, which runs from {first:.1} to {last:.1} m; give \
                 its `x` and `y` as the picks', or `x` alone as the distance along the line",
                row + 1
            );
            ensure_input!(
                interface[row] >= 1.0 && depth[row] >= 0.0,
                "borehole {} needs an `interface` from 1, and a `depth` under the ground",
                row + 1
            );
            let own = if stated[row] > 0.0 {
                stated[row]
            } else {
                ASSUMED_ERROR.0 + ASSUMED_ERROR.1 * depth[row]
            };
            Ok(Self {
                x: along,
                interface: interface[row] as usize,
                depth: depth[row],
                error: own.hypot(SLOPE * distance),
            })
        };
        (0..table.rows()).map(tie).collect()
    }

    /// The two of a model's values that give the depth here, and their weights.
    fn weights(&self, layers: &Layers) -> [(usize, f64); 2] {
        let (column, along) = Knots::new(&layers.grid.x).locate(self.x);
        let first = layers.first_depth(self.interface) + column;
        [(first, 1.0 - along), (first + 1, along)]
    }

    /// The model's depth here, if it has the interface.
    pub fn modelled(&self, layers: &Layers) -> Option<f64> {
        let depth =
            || self.weights(layers).iter().map(|&(at, share)| share * layers.values[at]).sum();
        (self.interface < layers.count()).then(depth)
    }
}

fn run(call: &Call) -> Result<Record> {
    let start: Layers = call.get("layered")?;
    let (ties, mut rows) = (Tie::read(call, &start)?, SparseRows::new(start.values.len()));
    let is_there = |tie: &&Tie| tie.interface < start.count();
    ties.iter().for_each(|tie| {
        rows.push(Some(tie).filter(is_there).into_iter().flat_map(|tie| tie.weights(&start)))
    });
    let known = Observations {
        values: ties.iter().map(|tie| if is_there(&tie) { tie.depth } else { 0.0 }).collect(),
        errors: ties.iter().map(|tie| tie.error / start.scatter).collect(),
        used: vec![1; ties.len()].into(),
        unit: "m".into(),
        error_model: "the boreholes' own".into(),
        errors_are_assumed: None,
    };
    let depths = MapHandle::linear(rows.finish()).taking(start.fields())?;
    Ok(outputs! { "objective" => ObjectiveHandle::new(LeastSquares::new(known, depths, None)?) })
}
