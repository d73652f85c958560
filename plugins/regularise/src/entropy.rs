//! Minus the entropy relative to a reference: 2 ∫ (q ln q − q + 1) dV, where q is the model over
//! the reference. For q near 1 it is damping.

use crate::penalty::{self, Domain};
use tomoflow_sdk::inverse::{Measure, Norm, Regulariser};
use tomoflow_sdk::prelude::*;

/// Smaller ratios count as this one.
const LEAST_RATIO: f64 = 1e-12;

pub fn node() -> Node {
    let help = "Maximises the entropy of a positive model, such as slowness, relative to its start or a reference. It does not smooth.";
    penalty::with_common_ports(Node::new("regularise.maximum-entropy", help, run))
}

fn run(call: &Call) -> Result<Record> {
    let domain = Domain::read(call)?;
    let reference = domain.reference.as_ref().context("entropy needs a reference")?;
    let (mut matrix, mut rows) = (SparseRows::new(domain.unknowns), Vec::new());
    for lattice in &domain.lattices {
        let logarithmic = lattice.block.unit.starts_with("ln(");
        for parameter in lattice.block.range() {
            let unit = if logarithmic { 1.0 } else { reference[parameter] };
            ensure_input!(
                unit > 0.0,
                "entropy needs a positive reference, but block `{}` holds {unit}; choose another `block` or regulariser",
                lattice.block.name
            );
            let root = lattice.size_factor(parameter);
            matrix.push([(parameter, root / unit)]);
            rows.push((root, logarithmic));
        }
    }
    let norm = Norm::new(move |residuals| {
        let term = |(residual, &(root, logarithmic)): (&f64, &(f64, bool))| {
            let (value, weight) = divergence(residual / root, logarithmic);
            (root * root * value, weight)
        };
        let (values, weights): (Vec<f64>, Vec<f64>) = residuals.iter().zip(&rows).map(term).unzip();
        Measure { value: values.iter().sum(), weights: weights.into(), slopes: None }
    });
    let regulariser = Regulariser { norm: Some(norm), ..domain.regulariser(matrix.finish()) };
    Ok(outputs! { "regulariser" => regulariser })
}

/// ρ = 2 (q ln q − q + 1) and ρ′(r) / 2r, where r is ln q or else q − 1.
fn divergence(change: f64, logarithmic: bool) -> (f64, f64) {
    if change.abs() < 1e-8 {
        return (change * change, 1.0);
    }
    let log = if logarithmic { change } else { change.max(LEAST_RATIO - 1.0).ln_1p() };
    let value = 2.0 * (log.exp() * log - log.exp_m1());
    (value, if logarithmic { log.exp() } else { log / change })
}
