//! What both regularisers share: their ports, and the way from a section's filters to a penalty or
//! a preconditioner on all of the unknowns.

use crate::helix::Helix;
use crate::mask;
use crate::section::Section;
use std::ops::Range;
use std::sync::Arc;
use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Regulariser};
use tomoflow_sdk::{prelude::*, vector::add_scaled};

/// The length ℓ over which a curve is smoothed, as a share of its depth. Longer features are
/// almost free, or the velocity above would take them up.
const BENDING_LENGTH: f64 = 0.25;

pub fn with_ports(node: Node) -> Node {
    let reference = "The same unknowns, built on a model to use in place of the start.";
    let forward = "Gives the mask: away from its rays in the start model, only the change from the start is smoothed.";
    let form = "Whether the optimiser divides by the filters, which takes far fewer linear iterations, or applies them. The objective is the same.";
    let of =
        "What to keep smooth under the mask: the model itself, or only its change from the start.";
    let anisotropy = "How many times wider than thick features are; in m/s if the vertical axis is time. By default, the model's own.";
    let damping =
        "The pull towards the start. A change fades over about the section's size divided by this.";
    let block = "The name of the block of unknowns to smooth. By default, the first that is a section, and any others like it.";
    node.input(Input::of::<Parameterisation>("model", "The unknowns."))
        .input(Input::of::<Parameterisation>("reference", reference).optional())
        .input(Input::of::<MapHandle>("forward", forward).optional().needs(DERIVATIVE))
        .input(Input::of::<Observations>("data", "Leaves unused picks out of the mask.").optional())
        .param(
            Param::choice("form", &["preconditioner", "penalty"], form).default("preconditioner"),
        )
        .param(Param::choice("of", &["model", "change"], of).default("model"))
        .param(
            Param::number("strength", "Its share beside other regularisers.")
                .default(1.0)
                .positive(),
        )
        .param(Param::number("anisotropy", anisotropy).min(0.01).max(1e9).optional())
        .param(Param::number("damping", damping).default(1.0).min(0.01).max(1000))
        .param(
            Param::number("taper", "The width of the mask's edge, as a share of the section.")
                .default(0.03)
                .min(0.001)
                .max(0.5),
        )
        .param(Param::text("block", block).optional())
        .output(Output::of::<Regulariser>(
            "regulariser",
            "The penalty and, as a preconditioner, its inverse.",
        ))
        .repeatable()
        .example(Example::new())
        .example(Example::new().set("form", "penalty"))
}

/// One section, and what its filters need to know.
pub struct Penalty<'a> {
    pub section: Section,
    /// For each sample, the share of the start's own roughness that is penalised.
    pub mask: Vec<f64>,
    /// The section's part of the start, or of the reference.
    pub origin: &'a [f64],
}

/// A section's penalty |A (p − origin + shift)|².
pub struct Filters {
    pub helix: Helix,
    pub shift: Vec<f64>,
    /// Matrices whose RᵀR add up to AᵀA. If there are none, the helix's own is used.
    pub rows: Vec<SparseMatrix>,
}

/// The regulariser with the filters that `design` gives for each section.
pub fn build(
    call: &Call,
    elongation: f64,
    design: &dyn Fn(&Penalty) -> Result<Filters>,
) -> Result<Record> {
    let model: Parameterisation = call.get("model")?;
    let sections = Section::read(call, &model, elongation)?.and_alike(call, &model, elongation)?;
    let other = call.get::<Option<Parameterisation>>("reference")?;
    let layout = |model: &Parameterisation| -> Vec<_> {
        model.blocks.iter().map(|block| (block.name.clone(), block.range())).collect()
    };
    let other = other.as_ref().unwrap_or(&model);
    ensure_input!(
        other.start.len() == model.start.len() && layout(other) == layout(&model),
        "`reference` has other unknowns than the model; build both on one grid, with the same settings"
    );
    let ranges: Vec<_> = sections.iter().map(|section| section.block.range()).collect();
    let (mut reference, mut helices, mut matrices) =
        (other.start.to_vec(), other_filters(&model, &ranges)?, Vec::new());
    let (count, others) = (reference.len(), helices.len());
    let is_applied = call.get::<String>("form")? == "penalty";
    for (section, range) in sections.into_iter().zip(ranges) {
        let mask = match call.get::<String>("of")?.as_str() {
            "model" => mask::read(call, &model, &section)?,
            _ => vec![0.0; section.len()],
        };
        let Filters { helix, shift, mut rows } =
            design(&Penalty { section, mask, origin: &other.start[range.clone()] })?;
        add_scaled(&mut reference[range.clone()], -1.0, &shift);
        rows.extend((is_applied && rows.is_empty()).then(|| helix.matrix()));
        matrices.extend(rows.into_iter().map(|matrix| (range.start, matrix)));
        helices.push((range, helix));
    }
    let (operator, inverse) = if is_applied {
        let others = helices[..others].iter().map(|(range, helix)| (range.start, helix.matrix()));
        let placed = matrices.into_iter().chain(others).map(|(first, matrix)| {
            Operator::from_blocks((matrix.rows(), count), vec![(0, first, matrix.into())])
        });
        (Operator::stacked(placed.collect::<Result<_>>()?, count)?, None)
    } else {
        let convolution = Filter { helices: Arc::new(helices), count, divides: false };
        let division = Filter { divides: true, ..convolution.clone() };
        (Operator::new(convolution), Some(Operator::new(division)))
    };
    let plain = Regulariser::new(operator, Some(reference.into()));
    Ok(
        outputs! { "regulariser" => Regulariser { inverse, strength: call.get("strength")?, ..plain } },
    )
}

/// An inverse needs a row for every unknown. Those outside the sections get a weak damping: for
/// each block, the mean square of the change over the block's size. A curve, such as a
/// reflector, is also smoothed; left free, it grows spikes that trap the reflection points.
fn other_filters(
    model: &Parameterisation,
    sections: &[Range<usize>],
) -> Result<Vec<(Range<usize>, Helix)>> {
    let Parameterisation { start, lower, upper, blocks, .. } = model;
    let factor = |range: Range<usize>| {
        let room = |at: usize| {
            let width = upper[at] - lower[at];
            if width.is_finite() { width } else { start[at].abs() }
        };
        let size = range.clone().map(room).fold(0.0, f64::max);
        (if size > 0.0 { size } else { 1.0 } * (range.len() as f64).sqrt()).recip()
    };
    let filter = |range: Range<usize>| {
        let block = blocks.iter().find(|block| block.range() == range);
        let damping = match block {
            Some(_) => vec![factor(range.clone()); range.len()],
            None => range.clone().map(|at| factor(at..at + 1)).collect(),
        };
        let (damping, bending) = (SparseMatrix::diagonal(damping), block.and_then(curvature));
        let rows: Vec<_> = [&damping].into_iter().chain(&bending).collect();
        Ok((range, Helix::factorise(&rows)?))
    };
    let groups = model.groups().into_iter();
    groups
        .filter(|range| !sections.iter().any(|section| section.contains(&range.start)))
        .map(filter)
        .collect()
}

/// For a curve, a block with one level, the rows of the mean of (ℓ² ∂²m/∂x²)².
fn curvature(block: &Block) -> Option<SparseMatrix> {
    let [x, depth] = &block.axes[..] else { return None };
    let [depth] = depth[..] else { return None };
    let (length, mut rows) = (BENDING_LENGTH * depth, SparseRows::new(x.len()));
    for at in 1..x.len().saturating_sub(1) {
        let [before, after] = [at, at + 1].map(|at| x[at] - x[at - 1]);
        let (width, span) = (0.5 * (before + after), x[x.len() - 1] - x[0]);
        let stiffness = block.stiffness.as_ref().map_or(1.0, |all| all[at]);
        let root = length * length * (stiffness / (width * span)).sqrt();
        rows.push([
            (at - 1, root / before),
            (at, -root / before - root / after),
            (at + 1, root / after),
        ]);
    }
    Some(rows.finish())
}

/// Convolution or division on each run of the unknowns.
#[derive(Clone)]
struct Filter {
    helices: Arc<Vec<(Range<usize>, Helix)>>,
    count: usize,
    divides: bool,
}

impl Filter {
    fn add(&self, filter: fn(&Helix, &[f64]) -> Vec<f64>, input: &[f64], output: &mut [f64]) {
        for (range, helix) in self.helices.iter() {
            add_scaled(&mut output[range.clone()], 1.0, &filter(helix, &input[range.clone()]));
        }
    }
}

impl LinearOperator for Filter {
    fn shape(&self) -> (usize, usize) {
        (self.count, self.count)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.add(if self.divides { Helix::divide } else { Helix::convolve }, x, y);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.add(if self.divides { Helix::divide_adjoint } else { Helix::correlate }, y, x);
        Ok(())
    }
}
