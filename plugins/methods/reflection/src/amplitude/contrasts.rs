//! The unknowns that only amplitudes see: the contrast along each reflector, and the source's strength.

use tomoflow_geo::Reflector;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

/// The changes in ln |contrast| and in ln S that count as 1 in the unknowns. With them, a penalty
/// that suits a reflector's relative depth suits these too.
const UNITS: [f64; 2] = [2.0, 10.0];
/// The least and the greatest |ln(velocity below / velocity above)|.
pub const SIZES: [f64; 2] = [1e-4, 1.5];
/// A penalty that takes a length from a block's depth is given this share of the reflector's.
const FEATURE: f64 = 1.0 / 15.0;

/// A contrast is its start times exp(unknown), so that it keeps its sign. The last value is ln S.
struct Contrasts {
    start: Vec<f64>,
    /// The unknown of each value.
    unknowns: Vec<usize>,
}

impl Map for Contrasts {
    fn shape(&self) -> (usize, usize) {
        (self.start.len(), self.start.len())
    }

    fn evaluate(&self, unknowns: &[f64], values: &mut [f64]) -> Result<()> {
        self.linearise(unknowns, values).map(drop)
    }

    fn linearise(&self, unknowns: &[f64], values: &mut [f64]) -> Result<Operator> {
        let (mut rows, last) = (SparseRows::new(values.len()), values.len() - 1);
        for (at, &unknown) in self.unknowns.iter().enumerate() {
            values[at] = self.start[at] * (UNITS[0] * unknowns[unknown]).exp();
            rows.push([(unknown, UNITS[0] * values[at])]);
        }
        values[last] = self.start[last] + UNITS[1] * unknowns[last];
        rows.push([(last, UNITS[1])]);
        Ok(rows.finish().into())
    }
}

pub fn fields(start: &[f64]) -> Vec<Field> {
    let (contrasts, source) = start.split_at(start.len() - 1);
    vec![
        Field::new("contrasts", "1", contrasts.len()).typical(contrasts.to_vec()),
        Field::new("source-strength", "1", 1).typical(source.to_vec()),
    ]
}

/// `start` has the contrast at each depth point, and then ln S.
pub fn model(
    reflectors: &[Reflector],
    start: Vec<f64>,
    source_is_known: bool,
) -> Result<Parameterisation> {
    let (mut blocks, mut bounds, mut unknowns) = (Vec::new(), Vec::new(), vec![0; start.len() - 1]);
    let block = |name, offset, axes| Block {
        name,
        unit: "1".into(),
        offset,
        axes,
        zones: None,
        anisotropy: None,
        stiffness: None,
    };
    for reflector in reflectors {
        let (from, to) = reflector.span();
        let axes = vec![reflector.x.clone().into(), vec![FEATURE * (to - from)].into()];
        blocks.push(block(format!("contrast-{}", reflector.phase), bounds.len(), axes));
        for &row in &reflector.rows {
            unknowns[row] = bounds.len();
            bounds.push(SIZES.map(|size| (size / start[row].abs()).ln() / UNITS[0]));
        }
    }
    blocks.push(block("source-strength".into(), bounds.len(), vec![vec![0.0].into()]));
    bounds.push(if source_is_known { [0.0; 2] } else { [-1.0, 1.0] });
    let [lower, upper] = [0, 1].map(|side| bounds.iter().map(|both| both[side]).collect());
    let fields = fields(&start);
    let map = MapHandle::new(Contrasts { start, unknowns }).giving(fields)?;
    Ok(Parameterisation { map, start: vec![0.0; bounds.len()].into(), lower, upper, blocks })
}
