//! The prior standard deviation of each mode of a block: a Matérn spectrum times a Gaussian
//! low-pass.
//!
//! With k the number of half-wavelengths in the block's length, a mode's variance in d dimensions
//! goes as (1 + k² / c²)^−(H + d/2) exp(−k² L²). The corner c follows the block's depth, H is the
//! smoothness, and L is the smoothing length over the block's. As L shrinks, finer modes are freed.

use crate::penalty::Lattice;
use tomoflow_sdk::prelude::*;

/// The amplitude of features at a weight of 1, and the corner in half-wavelengths per block depth:
/// for a curve, such as a reflector, and for a field. A curve varies far more at long wavelengths.
const CURVE: (f64, f64) = (3.0, 0.4);
const FIELD: (f64, f64) = (0.18, 3.0);
/// The deviation of a field's mean, and of its trend with depth.
pub const MEAN: f64 = 3.0;
const TREND: f64 = 0.15;
/// The least gain of the low-pass, so that the penalty does not magnify rounding errors.
const LEAST_PASS: f64 = 1e-3;
/// An octave's factor is at least this share of that of the octave before.
const INHERITED: f64 = 0.7;
const OCTAVES: usize = 32;

struct Mode {
    half_waves: f64,
    deviation: f64,
    /// Whether it depends on depth alone.
    is_layer: bool,
}

impl Mode {
    fn octave(&self) -> usize {
        ((1.0 + self.half_waves).log2() as usize).min(OCTAVES - 1)
    }
}

/// Each mode's standard deviation, given the amplitudes found so far.
pub fn deviations(call: &Call, lattice: &Lattice, amplitudes: &[f64]) -> Result<Vec<f64>> {
    let (modes, stage) = (expected(call, lattice)?, call.get::<Option<usize>>("stage")?);
    let length = stage.map_or(0.0, |stage| 0.5_f64.powi(stage as i32 - 1));
    let root = call.get::<f64>("strength")?.sqrt();
    let factors = [false, true].map(|is_layer| {
        let kind = modes.iter().zip(amplitudes).filter(|(mode, _)| mode.is_layer == is_layer);
        octave_factors(
            kind.map(|(mode, amplitude)| (mode.octave(), root * amplitude / mode.deviation)),
        )
    });
    let deviation = |mode: &Mode| {
        let pass = (-0.5 * (mode.half_waves * length).powi(2)).exp().max(LEAST_PASS);
        mode.deviation * factors[usize::from(mode.is_layer)][mode.octave()] * pass
    };
    Ok(modes.iter().map(deviation).collect())
}

/// The factor, from 1 up, on each octave's deviations, from the amplitudes u found so far in
/// standard deviations. Modes that the data do not constrain stay at 0, and Σu⁴ / 3Σu² estimates
/// the variance of the others, however few they are.
fn octave_factors(amplitudes: impl Iterator<Item = (usize, f64)>) -> [f64; OCTAVES] {
    let mut sums = [(0.0, f64::MIN_POSITIVE); OCTAVES];
    for (octave, amplitude) in amplitudes {
        sums[octave].0 += amplitude.powi(4);
        sums[octave].1 += 3.0 * amplitude.powi(2);
    }
    let mut factor: f64 = 1.0;
    sums.map(|(fourths, squares)| {
        factor = (fourths / squares).sqrt().max(INHERITED * factor).max(1.0);
        factor
    })
}

fn expected(call: &Call, lattice: &Lattice) -> Result<Vec<Mode>> {
    let (block, last) = (&lattice.block, lattice.block.axes.len().saturating_sub(1));
    let span =
        |axis: usize| (block.axes[axis][block.axes[axis].len() - 1] - block.axes[axis][0]).abs();
    let long: Vec<usize> = (0..block.axes.len()).filter(|&axis| span(axis) > 0.0).collect();
    let Some(&first) = long.first() else {
        return Ok(block
            .range()
            .map(|_| Mode { half_waves: 0.0, deviation: MEAN, is_layer: true })
            .collect());
    };
    // In coordinates in which features are round and the first axis is 1 long.
    let scaled = |length: f64, axis: usize| {
        length * lattice.scale(axis) / (span(first) * lattice.scale(first))
    };
    let depth = scaled(if span(last) > 0.0 { span(last) } else { block.axes[last][0].abs() }, last);
    let (size, waves) = if long.len() == 1 { CURVE } else { FIELD };
    let corner = if depth > 0.0 { waves / depth.min(waves.min(1.0)) } else { 1.0 };
    let cells: f64 = long.iter().map(|&axis| corner * scaled(span(axis), axis)).product();
    let power = call.get::<f64>("smoothness")? + 0.5 * long.len() as f64;
    let layering: f64 = call.get("layering")?;
    let mode = |mode: usize| {
        let half_waves =
            |&axis: &usize| block.position(mode, axis) as f64 / scaled(span(axis), axis);
        let squared: f64 = long.iter().map(|axis| half_waves(axis).powi(2)).sum();
        let own = size / cells.sqrt() * (1.0 + squared / (corner * corner)).powf(-0.5 * power);
        let is_layer = (0..last).all(|axis| block.position(mode, axis) == 0);
        let layer = match block.position(mode, last) {
            _ if !is_layer => 0.0,
            0 => MEAN,
            rank => layering * TREND * (rank as f64).powi(-2),
        };
        Mode { half_waves: squared.sqrt(), deviation: own.max(layer), is_layer }
    };
    Ok(block.range().map(mode).collect())
}
