//! Bodies on a background, and their places among an optimiser's unknowns.

use tomoflow_geo::Grid;
use tomoflow_sdk::prelude::*;

/// One kind of parameter.
pub struct Field {
    pub name: &'static str,
    pub unit: &'static str,
    pub help: &'static str,
    /// Whether only a 3-D model has it.
    pub only_3d: bool,
}

const fn field(name: &'static str, unit: &'static str, help: &'static str) -> Field {
    Field { name, unit, help, only_3d: false }
}

const fn only_3d(name: &'static str, unit: &'static str, help: &'static str) -> Field {
    Field { name, unit, help, only_3d: true }
}

/// The velocity, then its gradients along x, y and depth.
pub type Background = [f64; 4];

pub const BACKGROUND: [Field; 4] = [
    field(
        "background",
        "m/s",
        "The background's velocity at the middle of the sensors' span in x and depth.",
    ),
    field("gradient_x", "1/s", "Its rise along the line."),
    only_3d("gradient_y", "1/s", "In 3-D, its rise along y."),
    field("gradient", "1/s", "Its rise with depth under the ground."),
];

/// The values of [`BODY`].
pub type Body = [f64; 11];

pub const BODY: [Field; 11] = [
    field("amplitude", "m/s", "What the body adds to the background; negative if it is slow."),
    field("x", "m", "Its centre, along the line."),
    only_3d("y", "m", "In 3-D, its centre across the line."),
    field("z", "m", "Its centre's elevation."),
    field("rx", "m", "Its semi-axis that lies along x before it is turned."),
    only_3d("ry", "m", "In 3-D, the one along y."),
    field("rz", "m", "The upright one."),
    field("shape", "", "1 is a diamond, 2 an ellipse, and 10 nearly a rectangle."),
    field(
        "edge",
        "",
        "How far outside it the amplitude halves, as a share of its radius; 0 is sharp.",
    ),
    field("angle", "deg", "How far the axis of `rx` rises towards greater x."),
    only_3d("azimuth", "deg", "In 3-D, that axis's bearing from x towards y."),
];

pub const AMPLITUDE: usize = 0;
/// The first of three, for x, y and z.
pub const CENTRE: usize = 1;
/// The first of three.
pub const RADII: usize = 4;
pub const SHAPE: usize = 7;
pub const EDGE: usize = 8;
pub const ANGLE: usize = 9;
pub const AZIMUTH: usize = 10;

/// A model, or one side of the bounds on it.
#[derive(Clone, Debug, PartialEq)]
pub struct BodyModel {
    pub background: Background,
    pub bodies: Vec<Body>,
}

/// The order of the unknowns: the background's, then each body's.
#[derive(Clone)]
pub struct Layout {
    /// The positions in [`BACKGROUND`] that are in use.
    pub background: Vec<usize>,
    /// Those in [`BODY`].
    pub body: Vec<usize>,
    pub bodies: usize,
}

impl Layout {
    pub fn new(grid: &Grid, bodies: usize) -> Self {
        let used = |fields: &[Field]| {
            (0..fields.len()).filter(|&at| !fields[at].only_3d || grid.dimensions() == 3).collect()
        };
        Self { background: used(&BACKGROUND), body: used(&BODY), bodies }
    }

    /// The layout of a parameterisation that `model.bodies` made on this grid.
    pub fn of(model: &tomoflow_sdk::inverse::Parameterisation, grid: &Grid) -> Result<Self> {
        let bare = Self::new(grid, 0);
        let bodies = model.start.len().saturating_sub(bare.len()) / bare.body.len();
        let layout = Self { bodies, ..bare };
        ensure_input!(
            model.map.outputs() == grid.nodes()
                && model.blocks.iter().map(|block| block.name.clone()).eq(layout.names()),
            "the model must come from `model.bodies`, on this grid"
        );
        Ok(layout)
    }

    pub fn len(&self) -> usize {
        self.background.len() + self.bodies * self.body.len()
    }

    /// Each unknown's body, counted from 1 and 0 for the background, and its kind.
    pub fn unknowns(&self) -> impl Iterator<Item = (usize, &'static Field)> {
        let of_body = |body: usize| self.body.iter().map(move |&at| (body, &BODY[at]));
        let background = self.background.iter().map(|&at| (0, &BACKGROUND[at]));
        background.chain((1..=self.bodies).flat_map(of_body))
    }

    /// `background`, …, `amplitude_1`, ….
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.unknowns().map(|(body, field)| match body {
            0 => field.name.into(),
            _ => format!("{}_{body}", field.name),
        })
    }

    pub fn pack(&self, body_model: &BodyModel) -> Vec<f64> {
        let bodies = body_model.bodies.iter().flat_map(|body| self.body.iter().map(|&at| body[at]));
        self.background.iter().map(|&at| body_model.background[at]).chain(bodies).collect()
    }

    /// A 2-D body is endless along y.
    pub fn unpack(&self, unknowns: &[f64]) -> BodyModel {
        let (mut background, mut blank) = ([0.0; 4], [0.0; 11]);
        blank[RADII + 1] = f64::INFINITY;
        self.background.iter().zip(unknowns).for_each(|(&at, &value)| background[at] = value);
        let body = |values: &[f64]| {
            let mut body = blank;
            self.body.iter().zip(values).for_each(|(&at, &value)| body[at] = value);
            body
        };
        let bodies = unknowns[self.background.len()..].chunks(self.body.len()).map(body).collect();
        BodyModel { background, bodies }
    }
}
