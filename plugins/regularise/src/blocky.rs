//! Penalties that let a few large gradients through, and so keep interfaces sharp.

use crate::lp::{self, LpNorm};
use crate::penalty::{self, Domain, Lattice};
use tomoflow_geo::Velocity;
use tomoflow_sdk::inverse::{Measure, Norm, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

/// The values of Cauchy's corner in each doubling.
const CORNER_STEPS: f64 = 4.0;

fn order_param() -> Param {
    Param::integer("order", "1 acts on the gradient, and 0 on the size.").default(1).min(0).max(1)
}

fn with_ports(node: Node) -> Node {
    let of = "What to keep blocky. By default the model itself, but with order 0, a `known_start` or a `reference` the change from the start or from that.";
    let known = "Connect the start model here if the user gave it. Its own gradients are then not penalised.";
    penalty::with_common_ports(node)
        .input(Input::of::<Velocity>("known_start", known).optional())
        .param(penalty::anisotropy_param())
        .param(Param::choice("of", &["change", "model"], of).optional())
}

pub fn total_variation_node() -> Node {
    let help = "Penalises the length of the gradient, not its square. It gives blocks with sharp edges at any dip.";
    with_ports(Node::new("regularise.total-variation", help, |call| {
        let power = LpNorm::new(1.0, call.get("smoothing")?);
        build(call, Terms::GradientLengths, move |squares, volumes| power.measure(squares, volumes))
    }))
    .param(lp::smoothing_param())
}

pub fn lp_node() -> Node {
    let help = "Penalises a power of each derivative, or of the size. Low powers give level layers and upright edges, or compact bodies.";
    with_ports(Node::new("regularise.lp", help, |call| {
        let power = LpNorm::new(call.get("p")?, call.get("smoothing")?);
        let terms = by_order(call, Terms::Derivatives)?;
        build(call, terms, move |squares, volumes| power.measure(squares, volumes))
    }))
    .params([lp::power_param(1.2), order_param(), lp::smoothing_param()])
    .check(penalty::check_order)
}

pub fn cauchy_node() -> Node {
    let help = "Penalises ln(1 + g²) of the gradient or the size, so that a large step costs little more than a small one.";
    let threshold = "Where it leaves the square, as a multiple of the mean size.";
    with_ports(Node::new("regularise.cauchy", help, |call| {
        let (threshold, floor): (f64, f64) = (call.get("threshold")?, call.get("floor")?);
        build(call, by_order(call, Terms::GradientLengths)?, move |squares, volumes| {
            let sum: f64 =
                squares.iter().zip(volumes).map(|(square, volume)| square.sqrt() * volume).sum();
            // The corner is rounded to steps, so that it is constant under a small change and the
            // weights are the exact derivative.
            let octaves = (sum / volumes.iter().sum::<f64>()).log2();
            let corner = threshold * ((CORNER_STEPS * octaves).round() / CORNER_STEPS).exp2();
            cauchy(squares, volumes, if corner.is_normal() { corner } else { 1.0 }, floor)
        })
    }))
    .params([Param::number("threshold", threshold).default(2.0).min(0.01).max(100), order_param()])
    .param(
        Param::number(
            "floor",
            "The share of the plain square that is kept, so that single cells cannot run away.",
        )
        .default(0.02)
        .min(0)
        .max(1),
    )
    .check(penalty::check_order)
}

/// Σ V (c² ln(1 + g² / c²) + floor · g²), and its derivative by each V g².
pub fn cauchy(squares: &[f64], volumes: &[f64], corner: f64, floor: f64) -> (f64, Vec<f64>) {
    let ratios = || squares.iter().map(|square| square / (corner * corner));
    let sum: f64 =
        ratios().zip(volumes).map(|(ratio, volume)| volume * (ratio.ln_1p() + floor * ratio)).sum();
    (corner * corner * sum, ratios().map(|ratio| (1.0 + ratio).recip() + floor).collect())
}

/// What is measured at each unknown.
#[derive(Clone, Copy, PartialEq)]
enum Terms {
    Sizes,
    Derivatives,
    GradientLengths,
}

fn by_order(call: &Call, first: Terms) -> Result<Terms> {
    Ok(if call.get::<i64>("order")? == 0 { Terms::Sizes } else { first })
}

/// Tikhonov's rows, gathered into terms. The squares of a term's rows add up to its V g².
struct Rows {
    matrix: SparseRows,
    term_of_row: Vec<usize>,
    volumes: Vec<f64>,
}

impl Rows {
    fn add(&mut self, lattice: &Lattice, terms: Terms) {
        if terms == Terms::Sizes {
            for parameter in lattice.block.range() {
                self.volumes.push(lattice.volume(parameter));
                self.push([(parameter, lattice.size_factor(parameter))]);
            }
            return;
        }
        let mut previous = None;
        for (parameter, next, root) in lattice.differences() {
            if previous.replace(parameter) != Some(parameter) || terms == Terms::Derivatives {
                self.volumes.push(lattice.volume(parameter));
            }
            self.push([(parameter, -root), (next, root)]);
        }
    }

    fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.matrix.push(entries);
        self.term_of_row.push(self.volumes.len() - 1);
    }
}

/// `measure` takes each term's g² and V.
fn build(
    call: &Call,
    terms: Terms,
    measure: impl Fn(&[f64], &[f64]) -> (f64, Vec<f64>) + Send + Sync + 'static,
) -> Result<Record> {
    let mut domain = Domain::read(call)?;
    // A blocky change on a smooth start that is only a guess would not be blocky.
    let referred = call.get::<Option<Parameterisation>>("reference")?.is_some()
        || call.get::<Option<Velocity>>("known_start")?.is_some();
    if call.get::<Option<String>>("of")?.is_none() && !referred && terms != Terms::Sizes {
        domain.reference = None;
    }
    let matrix = SparseRows::new(domain.unknowns);
    let mut rows = Rows { matrix, term_of_row: Vec::new(), volumes: Vec::new() };
    domain.lattices.iter().for_each(|lattice| rows.add(lattice, terms));
    let Rows { matrix, term_of_row, volumes } = rows;
    let norm = Norm::new(move |residuals| {
        let mut squares = vec![0.0; volumes.len()];
        for (residual, &term) in residuals.iter().zip(&term_of_row) {
            squares[term] += residual * residual / volumes[term];
        }
        let (value, weights) = measure(&squares, &volumes);
        Measure {
            value,
            weights: term_of_row.iter().map(|&term| weights[term]).collect(),
            slopes: None,
        }
    });
    let regulariser = Regulariser { norm: Some(norm), ..domain.regulariser(matrix.finish()) };
    Ok(outputs! { "regulariser" => regulariser })
}
