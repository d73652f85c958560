//! The section on which reflectors are tracked: the near offsets' stack, smoothed along its dips.

use crate::imaging::Imaging;
use crate::series::window_sums;
use tomoflow_geo::stats;
use tomoflow_numerics::interpolate::or_zero;
use tomoflow_sdk::{host, ndarray::ArrayView3};

/// Columns on each side in a slant stack.
const REACH: usize = 4;
/// The tangent of the steepest dip that is tried.
const STEEPEST: f64 = 1.2;
const MOST_SLOPES: f64 = 40.0;

/// One column of the section.
pub struct Column {
    pub amplitudes: Vec<f64>,
    /// The local dip, in levels a column.
    pub slopes: Vec<f64>,
    /// The semblance of the neighbouring columns along that dip.
    pub coherence: Vec<f64>,
}

pub fn section(imaging: &Imaging, gathers: ArrayView3<f64>) -> Vec<Column> {
    let plan = &imaging.plan;
    let stack = host::parallel_map(plan.columns, |column| {
        let mean = |level: usize| {
            let near = imaging.near(column, level);
            let count = near.len().max(1) as f64;
            near.map(|class| gathers[[column, class, level]]).sum::<f64>() / count
        };
        (0..plan.levels).map(mean).collect::<Vec<f64>>()
    });
    let middle = plan.columns / 2;
    let period = imaging.period(middle, 0.5 * plan.levels as f64);
    let heights =
        imaging.column(&imaging.elevations, middle).windows(2).map(|pair| pair[0] - pair[1]);
    // Past half a period a column, a dip cannot be told from its alias.
    let steepest = (STEEPEST * plan.across.step / stats::quantile(heights, 0.2)).min(0.5 * period);
    let count = (steepest * 8.0 * REACH as f64 / period).ceil().min(MOST_SLOPES) as i32;
    host::parallel_map(plan.columns, |column| {
        let neighbours = column.saturating_sub(REACH)..(column + REACH + 1).min(plan.columns);
        let zeros = || vec![0.0; plan.levels];
        let mut best = Column { amplitudes: zeros(), slopes: zeros(), coherence: zeros() };
        let (mut most, window) = (zeros(), (0.5 * period).round() as usize);
        for slope in (-count..=count).map(|index| steepest * f64::from(index) / f64::from(count)) {
            let (mut slanted, mut powers) = (zeros(), zeros());
            for other in neighbours.clone() {
                let shift = slope * (other as f64 - column as f64);
                for (level, (sum, power)) in slanted.iter_mut().zip(&mut powers).enumerate() {
                    let value = or_zero(&stack[other], level as f64 + shift);
                    *sum += value;
                    *power += value * value;
                }
            }
            let squares: Vec<f64> = slanted.iter().map(|sum| sum * sum).collect();
            let powers = window_sums(&powers, window);
            for (level, energy) in window_sums(&squares, window).into_iter().enumerate() {
                if energy > most[level] {
                    most[level] = energy;
                    best.amplitudes[level] = slanted[level] / neighbours.len() as f64;
                    best.slopes[level] = slope;
                    best.coherence[level] = energy / (powers[level] * neighbours.len() as f64);
                }
            }
        }
        best
    })
}
