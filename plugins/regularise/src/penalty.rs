//! What the regularisers share: their ports, and the geometry of a block of parameters.

use tomoflow_sdk::inverse::{Block, Norm, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

pub fn with_ports(node: Node) -> Node {
    node.input(Input::of::<Parameterisation>("model", "The unknowns."))
        .input(
            Input::of::<Norm>("norm", "How to measure the penalty; least squares if absent.")
                .optional(),
        )
        .param(
            Param::number("strength", "Its share beside other regularisers.")
                .default(1.0)
                .positive(),
        )
        .param(
            Param::text(
                "block",
                "The name of the one block of unknowns to act on. By default, all.",
            )
            .optional(),
        )
        .output(Output::of::<Regulariser>("regulariser", "The penalty."))
        .example(Example::new())
}

pub fn smoothing_params() -> [Param; 2] {
    [
        Param::number(
            "anisotropy",
            "How many times wider than thick features are. By default, the model's own.",
        )
        .min(0.01)
        .max(100)
        .optional(),
        Param::choice(
            "of",
            &["change", "model"],
            "What to keep smooth: the change from the start model, or the model itself.",
        )
        .default("change"),
    ]
}

/// The regulariser with the rows that `rows` adds for each block.
pub fn build(call: &Call, rows: impl Fn(&Lattice, &mut SparseRows)) -> Result<Record> {
    let (model, name): (Parameterisation, Option<String>) =
        (call.get("model")?, call.get("block")?);
    let blocks: Vec<&Block> = model
        .blocks
        .iter()
        .filter(|block| name.as_ref().is_none_or(|name| *name == block.name))
        .collect();
    let names: Vec<&str> = model.blocks.iter().map(|block| block.name.as_str()).collect();
    ensure_input!(
        !blocks.is_empty(),
        "the model has no block `{}` to regularise; it has: {}",
        name.unwrap_or_default(),
        names.join(", ")
    );
    let mut matrix = SparseRows::new(model.start.len());
    for block in blocks {
        let anisotropy = call.get::<Option<f64>>("anisotropy")?.or(block.anisotropy).unwrap_or(1.0);
        rows(&Lattice::new(block, anisotropy), &mut matrix);
    }
    let of_model = call.get::<Option<String>>("of")?.is_some_and(|of| of == "model");
    let regulariser = Regulariser {
        operator: matrix.finish().into(),
        reference: (!of_model).then(|| model.start.clone()),
        norm: call.get("norm")?,
        strength: call.get("strength")?,
        inverse: None,
    };
    Ok(outputs! { "regulariser" => regulariser })
}

/// A block in coordinates in which features are round and the whole has a volume of 1. Penalties
/// are integrals over it, so a weight depends neither on the cells' size nor on the unit of length.
pub struct Lattice<'a> {
    pub block: &'a Block,
    /// From each axis's own unit to these coordinates.
    scales: Vec<f64>,
}

impl<'a> Lattice<'a> {
    fn new(block: &'a Block, anisotropy: f64) -> Self {
        let last = block.axes.len().saturating_sub(1);
        let stretch = |axis: usize| if axis == last { anisotropy } else { 1.0 };
        let spans = block.axes.iter().enumerate().filter(|(_, knots)| knots.len() > 1);
        let spans: Vec<f64> = spans
            .map(|(axis, knots)| (knots[knots.len() - 1] - knots[0]).abs() * stretch(axis))
            .collect();
        let side = spans.iter().product::<f64>().powf(1.0 / spans.len().max(1) as f64);
        Self { block, scales: (0..block.axes.len()).map(|axis| stretch(axis) / side).collect() }
    }

    /// The length that a parameter stands for along an axis.
    pub fn width(&self, parameter: usize, axis: usize) -> f64 {
        let (knots, position) = (&self.block.axes[axis], self.block.position(parameter, axis));
        let span = knots[(position + 1).min(knots.len() - 1)] - knots[position.saturating_sub(1)];
        if knots.len() > 1 { 0.5 * span.abs() * self.scales[axis] } else { 1.0 }
    }

    /// The model's own factor on the penalty at a parameter.
    pub fn stiffness(&self, parameter: usize) -> f64 {
        self.block.stiffness.as_ref().map_or(1.0, |all| all[parameter - self.block.offset])
    }

    /// The volume that a parameter stands for.
    pub fn volume(&self, parameter: usize) -> f64 {
        (0..self.scales.len()).map(|axis| self.width(parameter, axis)).product()
    }

    /// Each pair of neighbours in one zone, and the area of the face between them over their distance.
    pub fn faces(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.block.range().flat_map(move |parameter| {
            (0..self.scales.len()).filter_map(move |axis| {
                let (next, distance) = self.block.next(parameter, axis)?;
                let area = self.volume(parameter) / self.width(parameter, axis);
                Some((parameter, next, area / (distance.abs() * self.scales[axis])))
            })
        })
    }
}
