//! What the regularisers share: their ports, and the geometry of a block of parameters.

use crate::spatial_weights;
use tomoflow_sdk::inverse::{Block, Norm, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

/// The ports of a regulariser that takes any norm.
pub fn with_ports(node: Node) -> Node {
    with_common_ports(node).input(
        Input::of::<Norm>("norm", "How to measure the penalty; least squares if absent.")
            .optional(),
    )
}

pub fn with_common_ports(node: Node) -> Node {
    let reference =
        "The same unknowns, built on the model to stay near. By default that is the start.";
    let node = node
        .input(Input::of::<Parameterisation>("model", "The unknowns."))
        .input(Input::of::<Parameterisation>("reference", reference).optional())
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
        .repeatable()
        .example(Example::new());
    spatial_weights::with_ports(node)
}

pub fn anisotropy_param() -> Param {
    Param::number(
        "anisotropy",
        "How many times wider than thick features are. By default, the model's own.",
    )
    .min(0.01)
    .max(100)
    .optional()
}

pub fn smoothing_params() -> [Param; 2] {
    [
        anisotropy_param(),
        Param::choice(
            "of",
            &["change", "model"],
            "What to keep smooth: the change from the start model, or the model itself.",
        )
        .default("change"),
    ]
}

pub fn check_order(call: &Call) -> Result<()> {
    let shaped = call.get::<Option<f64>>("anisotropy")?.is_some();
    ensure_input!(
        !shaped || call.get::<i64>("order")? > 0,
        "order 0 has no direction; remove `anisotropy`"
    );
    Ok(())
}

/// The regulariser with the rows that `rows` adds for each block.
pub fn build(call: &Call, rows: impl Fn(&Lattice, &mut SparseRows)) -> Result<Record> {
    let domain = Domain::read(call)?;
    let mut matrix = SparseRows::new(domain.unknowns);
    domain.lattices.iter().for_each(|lattice| rows(lattice, &mut matrix));
    Ok(outputs! { "regulariser" => domain.regulariser(matrix.finish()) })
}

/// The blocks that a regulariser acts on, and the settings that all regularisers share.
pub struct Domain {
    pub unknowns: usize,
    pub lattices: Vec<Lattice>,
    pub reference: Option<Array>,
    norm: Option<Norm>,
    strength: Option<f64>,
}

impl Domain {
    pub fn read(call: &Call) -> Result<Self> {
        let (model, name): (Parameterisation, Option<String>) =
            (call.get("model")?, call.get("block")?);
        let chosen = |block: &&Block| name.as_ref().is_none_or(|name| *name == block.name);
        let lattices = model.blocks.iter().filter(chosen).map(|block| Lattice::new(call, block));
        let lattices = lattices.collect::<Result<Vec<_>>>()?;
        let names: Vec<&str> = model.blocks.iter().map(|block| block.name.as_str()).collect();
        ensure_input!(
            !lattices.is_empty(),
            "the model has no block `{}` to regularise; it has: {}",
            name.unwrap_or_default(),
            names.join(", ")
        );
        Ok(Self {
            unknowns: model.start.len(),
            lattices,
            reference: reference(call, &model)?,
            norm: call.get("norm")?,
            strength: call.get("strength")?,
        })
    }

    pub fn regulariser(self, matrix: SparseMatrix) -> Regulariser {
        Regulariser {
            norm: self.norm,
            strength: self.strength,
            ..Regulariser::new(matrix, self.reference)
        }
    }
}

fn reference(call: &Call, model: &Parameterisation) -> Result<Option<Array>> {
    let of_model = call.get::<Option<String>>("of")?.is_some_and(|of| of == "model");
    let Some(other) = call.get::<Option<Parameterisation>>("reference")? else {
        return Ok((!of_model).then(|| model.start.clone()));
    };
    ensure_input!(!of_model, "`of: model` would ignore `reference`; remove one of them");
    let describe = |model: &Parameterisation| {
        let names: Vec<&str> = model.blocks.iter().map(|block| block.name.as_str()).collect();
        format!("{} unknowns of {}", model.start.len(), names.join(", "))
    };
    let (found, needed) = (describe(&other), describe(model));
    ensure_input!(
        found == needed,
        "`reference` has {found}, but the model has {needed}; build both on one grid, with the same settings"
    );
    Ok(Some(other.start))
}

/// A block in coordinates in which features are round and the whole has a volume of 1. Penalties
/// are integrals over it, so a weight depends neither on the cells' size nor on the unit of length.
pub struct Lattice {
    pub block: Block,
    stiffness: Vec<f64>,
    scales: Vec<f64>,
}

impl Lattice {
    fn new(call: &Call, block: &Block) -> Result<Self> {
        let anisotropy = call.get::<Option<f64>>("anisotropy")?.or(block.anisotropy).unwrap_or(1.0);
        let last = block.axes.len().saturating_sub(1);
        let stretch = |axis: usize| if axis == last { anisotropy } else { 1.0 };
        let spans = block.axes.iter().enumerate().filter(|(_, knots)| knots.len() > 1);
        let spans: Vec<f64> = spans
            .map(|(axis, knots)| (knots[knots.len() - 1] - knots[0]).abs() * stretch(axis))
            .collect();
        let side = spans.iter().product::<f64>().powf(1.0 / spans.len().max(1) as f64);
        let scales = (0..block.axes.len()).map(|axis| stretch(axis) / side).collect();
        Ok(Self { block: block.clone(), stiffness: spatial_weights::factors(call, block)?, scales })
    }

    /// From an axis's own unit to these coordinates.
    pub fn scale(&self, axis: usize) -> f64 {
        self.scales[axis]
    }

    /// The length that a parameter stands for along an axis.
    pub fn width(&self, parameter: usize, axis: usize) -> f64 {
        let (knots, position) = (&self.block.axes[axis], self.block.position(parameter, axis));
        let span = knots[(position + 1).min(knots.len() - 1)] - knots[position.saturating_sub(1)];
        if knots.len() > 1 { 0.5 * span.abs() * self.scales[axis] } else { 1.0 }
    }

    /// The factor on the penalty at a parameter.
    pub fn stiffness(&self, parameter: usize) -> f64 {
        self.stiffness[parameter - self.block.offset]
    }

    /// The factor on a parameter in ∫ m² dV, before squaring.
    pub fn size_factor(&self, parameter: usize) -> f64 {
        (self.stiffness(parameter) * self.volume(parameter)).sqrt()
    }

    /// Each pair of neighbours, and the factor on their difference in ∫ |∇m|² dV, before squaring.
    pub fn differences(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.faces().map(|(parameter, next, conductance)| {
            (
                parameter,
                next,
                (conductance * self.stiffness(parameter).min(self.stiffness(next))).sqrt(),
            )
        })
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
