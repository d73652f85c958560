//! The helix derivative A, with AᵀA ≈ −∇², whose inverse smooths alike in all directions.
//!
//! Each sample takes the factor of the stationary Laplacian for its own cell's shape. That factor
//! subtracts a weighted mean of earlier samples, so division cannot grow however the cells vary.

use crate::helix::Helix;
use crate::kolmogorov;
use crate::penalty::{self, Filters, Penalty};
use crate::section::Section;
use std::collections::HashMap;
use tomoflow_sdk::{host, prelude::*};

/// Cells whose shapes agree to this step in the logarithm share a factor.
const SHAPE_STEP: f64 = 0.05;
/// The turns of the helix in the transform.
const TURNS: usize = 128;

pub fn node() -> Node {
    let help = "Smooths a section alike in all directions, by division by the Laplacian's spectral factor. The penalty is the squared gradient.";
    penalty::with_ports(Node::new("regularise.inverse-laplacian", help, run))
}

fn run(call: &Call) -> Result<Record> {
    penalty::build(call, 1.0, &|penalty| filters(call, penalty))
}

fn filters(call: &Call, penalty: &Penalty) -> Result<Filters> {
    let helix = derivative(&penalty.section, call.get("damping")?)?;
    // A's rows less their damping annihilate constants, and only that part acts on the start.
    let (origin, damped) = (penalty.origin, helix.convolve(&vec![1.0; helix.len()]));
    let mut rough = helix.convolve(origin);
    for (sample, value) in rough.iter_mut().enumerate() {
        *value = penalty.mask[sample] * (*value - damped[sample] * origin[sample]);
    }
    let shift = helix.divide(&rough);
    Ok(Filters { helix, shift, rows: Vec::new() })
}

fn derivative(section: &Section, damping: f64) -> Result<Helix> {
    let (levels, vertical) = (section.shape()[1], section.vertical());
    let (mut helix, mut factors) = (Helix::new(section.len(), levels)?, HashMap::new());
    let (top, bottom) = (vertical[0], vertical[levels - 1]);
    let mut first_column = SparseRows::new(levels);
    for sample in 0..section.len() {
        let [column, level] = section.place(sample);
        if level == 0 {
            host::check_cancelled()?;
        }
        let [wide, thick] = [0, 1].map(|axis| step(section, sample, axis));
        let cell = [thick / wide, damping * damping * wide * thick]
            .map(|value| (value.ln() / SHAPE_STEP).round() as i32);
        let taps = factors.entry((cell, column == 0)).or_insert_with(|| {
            let cell = cell.map(|steps| (f64::from(steps) * SHAPE_STEP).exp());
            if column == 0 { edge_taps(cell, levels) } else { inner_taps(cell, levels) }
        });
        let root = section.stiffness(sample).sqrt();
        // The root of the power at zero frequency.
        let rest = if column == 0 {
            (2.0 * damping * thick).sqrt()
        } else {
            damping * (wide * thick).sqrt()
        };
        let mut add = |read: usize, value: f64| match column {
            0 => first_column.add(read, root * value),
            _ => helix.add(sample, read, root * value),
        };
        add(sample, rest);
        for &(offset, weight) in taps.iter() {
            // What would wrap round the helix lies in its pad, which mirrors the section.
            let beyond = vertical[level] - top + offset * thick / section.scale(1);
            let folded = beyond.rem_euclid(2.0 * (bottom - top));
            let (above, share) = section.locate(bottom - (folded - (bottom - top)).abs());
            for (read, share) in [(above, 1.0 - share), (above + 1, share)] {
                let read = section.sample(column.saturating_sub(usize::from(read >= level)), read);
                if section.joins(sample, read) {
                    add(sample, share * weight);
                    add(read, -share * weight);
                }
            }
        }
        if column == 0 {
            first_column.end_row();
        }
    }
    // Mirrored, the first column's filters read later samples too, so they are made causal again.
    let causal = Helix::factorise(&[&first_column.finish()])?.matrix();
    for sample in 0..levels {
        let (reads, values) = causal.row(sample);
        reads
            .iter()
            .zip(values)
            .for_each(|(&read, &value)| helix.add(sample, read as usize, value));
    }
    Ok(helix)
}

/// The distance between samples, which at an edge is twice the width.
fn step(section: &Section, sample: usize, axis: usize) -> f64 {
    let at = section.place(sample)[axis];
    let on_edge = at == 0 || at + 1 == section.shape()[axis];
    section.width(sample, axis) * if on_edge { 2.0 } else { 1.0 }
}

fn second_difference(frequency: f64) -> f64 {
    4.0 * (0.5 * frequency).sin().powi(2)
}

/// The weights of earlier samples, by levels down, for cells `ratio` times as thick as wide, and
/// a power of `floor` at zero frequency. Those above lie in the same column, and the others in the one before.
fn inner_taps([ratio, floor]: [f64; 2], levels: usize) -> Vec<(f64, f64)> {
    let turn = (2 * levels).next_power_of_two();
    let power = |at: f64| {
        ratio * second_difference(at * turn as f64) + second_difference(at) / ratio + floor
    };
    let filter = kolmogorov::factorise(power, TURNS * turn, turn + 1);
    let offset = |lag: usize| if 2 * lag <= turn { -(lag as f64) } else { (turn - lag) as f64 };
    (1..=turn).map(|lag| (offset(lag), (-filter[lag]).max(0.0))).collect()
}

/// The same for the first column, which has none before it: the factor of a column's spectrum
/// once all other columns are eliminated.
fn edge_taps([ratio, floor]: [f64; 2], levels: usize) -> Vec<(f64, f64)> {
    let power = |at: f64| {
        let down = second_difference(at) / ratio + floor;
        (down * (down + 4.0 * ratio)).sqrt()
    };
    let filter = kolmogorov::factorise(power, (TURNS * levels).next_power_of_two(), levels);
    (1..levels).map(|lag| (-(lag as f64), (-filter[lag]).max(0.0))).collect()
}
