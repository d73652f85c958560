//! What both regularisers share: their ports, and the way from a section's filters to a penalty or
//! a preconditioner on all of the unknowns.

use crate::helix::{Helix, add_scaled};
use crate::mask;
use crate::section::Section;
use std::ops::Range;
use std::sync::Arc;
use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

pub fn with_ports(node: Node) -> Node {
    let reference = "The same unknowns, built on a model to use in place of the start.";
    let forward = "Gives the mask: away from its rays in the start model, only the change from the start is smoothed.";
    let form = "Whether the optimiser divides by the filters, which takes far fewer linear iterations, or applies them. The objective is the same.";
    let of =
        "What to keep smooth under the mask: the model itself, or only its change from the start.";
    let anisotropy = "How many times wider than thick features are; in m/s if the vertical axis is time. By default, the model's own.";
    let damping =
        "The pull towards the start. A change fades over about the section's size divided by this.";
    let block =
        "The name of the block of unknowns to smooth. By default, the first that is a section.";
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
        .example(Example::new())
        .example(Example::new().set("form", "penalty"))
}

pub struct Penalty {
    pub section: Section,
    /// For each sample, the share of the start's own roughness that is penalised.
    pub mask: Vec<f64>,
    model: Parameterisation,
    /// The start, or the reference.
    anchor: Array,
}

impl Penalty {
    pub fn read(call: &Call, elongation: f64) -> Result<Self> {
        let model: Parameterisation = call.get("model")?;
        let section = Section::read(call, &model, elongation)?;
        let other = call.get::<Option<Parameterisation>>("reference")?;
        let layout = |model: &Parameterisation| -> Vec<_> {
            model.blocks.iter().map(|block| (block.name.clone(), block.range())).collect()
        };
        let other = other.as_ref().unwrap_or(&model);
        ensure_input!(
            other.start.len() == model.start.len() && layout(other) == layout(&model),
            "`reference` has other unknowns than the model; build both on one grid, with the same settings"
        );
        let anchor = other.start.clone();
        let mask = match call.get::<String>("of")?.as_str() {
            "model" => mask::read(call, &model, &section)?,
            _ => vec![0.0; section.len()],
        };
        Ok(Self { section, mask, model, anchor })
    }

    /// The section's part of the start, or of the reference.
    pub fn anchor(&self) -> &[f64] {
        &self.anchor[self.section.block.range()]
    }

    /// The penalty |A (p − anchor + shift)|². `rows` gives matrices whose RᵀR add up to AᵀA.
    pub fn finish(
        &self,
        call: &Call,
        helix: Helix,
        shift: &[f64],
        rows: impl FnOnce(&Helix) -> Vec<SparseMatrix>,
    ) -> Result<Record> {
        let (range, mut reference) = (self.section.block.range(), self.anchor.to_vec());
        add_scaled(&mut reference[range.clone()], -1.0, shift);
        let others = self.other_unknowns();
        let (operator, inverse) = if call.get::<String>("form")? == "penalty" {
            let mut whole = SparseRows::new(reference.len());
            for matrix in rows(&helix) {
                for (columns, values) in (0..matrix.rows()).map(|row| matrix.row(row)) {
                    let columns = columns.iter().map(|&column| range.start + column as usize);
                    whole.push(columns.zip(values.iter().copied()));
                }
            }
            others.iter().for_each(|&entry| whole.push([entry]));
            (whole.finish().into(), None)
        } else {
            let convolution = Filter { helix: Arc::new(helix), range, others, divides: false };
            let division = Filter { divides: true, ..convolution.clone() };
            (Operator::new(convolution), Some(Operator::new(division)))
        };
        let plain = Regulariser::new(operator, Some(reference.into()));
        Ok(
            outputs! { "regulariser" => Regulariser { inverse, strength: call.get("strength")?, ..plain } },
        )
    }

    /// An inverse needs a row for every unknown. Those outside the section get a weak damping: for
    /// each block, the mean square of the change over the block's size.
    fn other_unknowns(&self) -> Vec<(usize, f64)> {
        let Parameterisation { start, lower, upper, blocks, .. } = &self.model;
        let factor = |range: Range<usize>| {
            let room = |at: usize| {
                let width = upper[at] - lower[at];
                if width.is_finite() { width } else { start[at].abs() }
            };
            let size = range.clone().map(room).fold(0.0, f64::max);
            (if size > 0.0 { size } else { 1.0 } * (range.len() as f64).sqrt()).recip()
        };
        let mut factors: Vec<f64> = (0..start.len()).map(|at| factor(at..at + 1)).collect();
        blocks.iter().for_each(|block| factors[block.range()].fill(factor(block.range())));
        let section = self.section.block.range();
        factors.into_iter().enumerate().filter(|(at, _)| !section.contains(at)).collect()
    }
}

/// Convolution or division on the section, and a factor or its reciprocal on each other unknown.
#[derive(Clone)]
struct Filter {
    helix: Arc<Helix>,
    range: Range<usize>,
    others: Vec<(usize, f64)>,
    divides: bool,
}

impl Filter {
    fn add(&self, filter: fn(&Helix, &[f64]) -> Vec<f64>, input: &[f64], output: &mut [f64]) {
        let filtered = filter(&self.helix, &input[self.range.clone()]);
        add_scaled(&mut output[self.range.clone()], 1.0, &filtered);
        for &(at, factor) in &self.others {
            output[at] += if self.divides { input[at] / factor } else { input[at] * factor };
        }
    }
}

impl LinearOperator for Filter {
    fn shape(&self) -> (usize, usize) {
        let count = self.range.len() + self.others.len();
        (count, count)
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
