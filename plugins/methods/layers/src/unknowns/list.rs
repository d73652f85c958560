//! Unknowns that are added one by one, each with its start, bounds and prior.

use tomoflow_sdk::inverse::{Block, Measure, Norm, Regulariser};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{dot, product};

#[derive(Default)]
pub struct Unknowns {
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    mean: Vec<f64>,
    pub blocks: Vec<Block>,
    rows: Vec<Vec<(usize, f64)>>,
    /// The rows that are not Gaussian, with their medians and deviations.
    log_normal: Vec<(usize, (f64, f64))>,
}

impl Unknowns {
    pub fn add(&mut self, start: f64, (lower, upper): (f64, f64)) {
        self.start.push(start.clamp(lower, upper));
        self.mean.push(start);
        self.lower.push(lower);
        self.upper.push(upper);
    }

    pub fn add_known(&mut self, start: f64, bounds: (f64, f64), (mean, deviation): (f64, f64)) {
        self.rows.push(vec![(self.start.len(), deviation.recip())]);
        self.add(start, bounds);
        *self.mean.last_mut().expect("one was added") = mean;
    }

    /// Smoothing leaves a block's mean free, so a loose prior holds it where no ray does.
    pub fn close(&mut self, block: Block) {
        let share = (block.range().len() as f64).recip();
        self.rows.push(block.range().map(|at| (at, share)).collect());
        self.blocks.push(block);
    }

    pub fn add_log_normal(&mut self, start: f64, bounds: (f64, f64), known: (f64, f64)) {
        self.log_normal.push((self.rows.len(), known));
        self.add_known(start, bounds, (0.0, 1.0));
    }

    /// `scatter` is that of the picks, as a multiple of their errors.
    pub fn prior(&self, scatter: f64) -> Regulariser {
        let (mut operator, log_normal) =
            (SparseRows::new(self.start.len()), self.log_normal.clone());
        self.rows.iter().for_each(|row| operator.push(row.iter().copied()));
        let norm = Norm::new(move |residuals| {
            let (mut misses, mut gains) = (residuals.to_vec(), vec![1.0; residuals.len()]);
            for &(row, (median, deviation)) in &log_normal {
                (misses[row], gains[row]) = (
                    (residuals[row] / median).ln() / deviation,
                    (deviation * residuals[row]).recip(),
                );
            }
            Measure {
                value: dot(&misses, &misses),
                weights: product(&gains, &gains).into(),
                slopes: Some(product(&misses, &gains).into()),
            }
        });
        let prior = Regulariser::new(operator.finish(), Some(self.mean.clone().into()));
        Regulariser { norm: Some(norm), strength: Some(scatter * scatter), ..prior }
    }
}
