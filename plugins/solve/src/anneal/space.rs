//! The box between the bounds, and random moves in it.

use super::cooling::{self, Cooling};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use tomoflow_sdk::driver::{Curvature, Problem};
use tomoflow_sdk::prelude::*;

/// An unknown with a prior and no bound is sought this many standard deviations about its start.
const DEVIATIONS: f64 = 4.0;

pub struct Space {
    pub start: Array,
    lower: Vec<f64>,
    upper: Vec<f64>,
    pub free: Vec<usize>,
    /// The free unknowns from least to greatest, if they are to stay so.
    order: Vec<usize>,
    pub random: ChaCha8Rng,
}

impl Space {
    pub fn read(call: &Call, problem: &Problem, random: ChaCha8Rng) -> Result<Self> {
        let (model, start) = (&problem.model, problem.model.start.clone());
        let (mut lower, mut upper) = (model.lower.to_vec(), model.upper.to_vec());
        if lower.iter().chain(&upper).any(|bound| bound.is_infinite()) {
            // A prior (p / σ)² has the curvature 2 / σ².
            let curvature = Curvature::of_penalties(problem, &start)?.diagonal(0.0)?;
            for (at, curvature) in curvature.iter().enumerate() {
                if !(upper[at] - lower[at]).is_finite() {
                    let reach = DEVIATIONS * (2.0 / curvature).sqrt();
                    lower[at] = lower[at].max(start[at] - reach);
                    upper[at] = upper[at].min(start[at] + reach);
                }
            }
        }
        let free: Vec<usize> = (0..lower.len()).filter(|&at| lower[at] < upper[at]).collect();
        if let Some(open) = free.iter().find(|&&at| !(upper[at] - lower[at]).is_finite()) {
            return Err(bad_input!(
                "annealing needs finite bounds, but unknown {} has none; set them on the model, or give it a prior",
                open + 1
            ));
        }
        let mut order = if call.get("ordered")? { free.clone() } else { Vec::new() };
        order.sort_by(|&one, &other| model.start[one].total_cmp(&model.start[other]));
        Ok(Self { start, lower, upper, free, order, random })
    }

    pub fn first(&mut self, at_random: bool) -> Vec<f64> {
        let Self { lower, upper, start, random, .. } = self;
        let mut point = start.to_vec();
        for &at in self.free.iter().filter(|_| at_random) {
            point[at] = random.random_range(lower[at]..upper[at]);
        }
        self.ordered(point)
    }

    /// Moves one free unknown, and each of the others by chance.
    pub fn neighbour(&mut self, point: &[f64], cooling: &Cooling, trial: usize) -> Vec<f64> {
        let Self { lower, upper, random, .. } = self;
        let (mut point, certain) = (point.to_vec(), self.free[trial % self.free.len()]);
        for &at in &self.free {
            if at != certain && !random.random_bool(cooling.chance_of_moving) {
                continue;
            }
            let (temperature, range) = (cooling.temperature(at, trial), upper[at] - lower[at]);
            point[at] = loop {
                let moved = point[at] + range * cooling::step(temperature, random.random());
                if (lower[at]..=upper[at]).contains(&moved) {
                    break moved;
                }
            };
        }
        self.ordered(point)
    }

    fn ordered(&self, mut point: Vec<f64>) -> Vec<f64> {
        let mut values: Vec<f64> = self.order.iter().map(|&at| point[at]).collect();
        values.sort_by(f64::total_cmp);
        for (&at, value) in self.order.iter().zip(values) {
            point[at] = value.clamp(self.lower[at], self.upper[at]);
        }
        point
    }
}
