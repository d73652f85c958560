//! One step of the iteration, inside the bounds and in order.

use super::decomposition::{Inverse, Scaled};
use std::iter::successors;
use tomoflow_numerics::problem::State;
use tomoflow_sdk::prelude::*;

/// A step goes at most this share of the way to a bound.
const TOWARDS_BOUND: f64 = 0.5;
/// An unknown that would cut the step to less than this share is held still.
const TRAPPED: f64 = 1e-3;
/// The ratio of one trial damping to the last.
const DAMPING_FACTOR: f64 = 3.0;

/// The outcome of a search.
pub struct Step {
    /// None if nothing lowers the objective.
    pub state: Option<State>,
    /// The share of the undamped step that lowers it.
    pub length: f64,
    /// Whether a bound, and nothing else, shortened that step.
    pub met_bound: bool,
}

pub struct Search<'a> {
    pub scaled: &'a Scaled<'a>,
    pub from: &'a State,
    /// The unknowns that must rise in this order.
    pub order: &'a [usize],
}

impl Search<'_> {
    /// Scales the step into the bounds, and halves it until it lowers the objective. If it is cut
    /// short, damped steps compete with it.
    pub fn step(&self, inverse: &Inverse, freedom: usize) -> Result<Step> {
        let (step, longest) = self.direction(inverse, freedom)?;
        let (mut state, mut length) = (None, 0.0);
        for share in (0..20).map(|halvings| longest * 0.5f64.powi(halvings)) {
            if self.keep(&mut state, self.moved(self.from, &step, share)?) {
                length = share;
                break;
            }
        }
        if length < 1.0 && freedom > 1 {
            self.damped(&mut state, inverse, freedom)?;
        }
        Ok(Step { state, length, met_bound: longest < 1.0 && length == longest })
    }

    /// Near a bound, or where two unknowns meet, the weakest direction spoils a step that halving
    /// cannot save. Each damped step is corrected once, to follow the valley's bend.
    fn damped(&self, best: &mut Option<State>, inverse: &Inverse, freedom: usize) -> Result<()> {
        let (values, shares) = (&inverse.svd.values, self.scaled.shares(inverse, self.from));
        let dampings = successors(Some(values[freedom - 1] / DAMPING_FACTOR), |last| {
            Some(last * DAMPING_FACTOR)
        });
        for damping in dampings.take_while(|&damping| damping < 10.0 * values[0]) {
            let advance = |from: &State, shares: &[f64]| {
                let step = inverse.step(shares, freedom, damping);
                self.moved(from, &step, self.room(from, &step).into_iter().fold(1.0, f64::min))
            };
            let first = advance(self.from, &shares)?;
            let corrected = advance(&first, &self.scaled.shares(inverse, &first))?;
            self.keep(best, first);
            self.keep(best, corrected);
        }
        Ok(())
    }

    /// Keeps a trial if it is the best so far.
    fn keep(&self, best: &mut Option<State>, trial: State) -> bool {
        let change = |to: &State| self.scaled.problem.change(self.from, to, self.scaled.weight);
        let is_better = change(&trial) < best.as_ref().map_or(0.0, change);
        if is_better {
            *best = Some(trial);
        }
        is_better
    }

    fn moved(&self, from: &State, step: &[f64], length: f64) -> Result<State> {
        let problem = self.scaled.problem;
        let mut trial: Vec<f64> =
            from.parameters.iter().zip(step).map(|(value, step)| value + length * step).collect();
        put_in_order(&mut trial, self.order);
        for (at, value) in trial.iter_mut().enumerate() {
            *value = value.clamp(problem.model.lower[at], problem.model.upper[at]);
        }
        problem.linearise(trial)
    }

    /// The share of a step that each unknown can take before it nears a bound.
    fn room(&self, state: &State, step: &[f64]) -> Vec<f64> {
        let model = &self.scaled.problem.model;
        let room = |at: usize| {
            let bound = if step[at] > 0.0 { model.upper[at] } else { model.lower[at] };
            (TOWARDS_BOUND * (bound - state.parameters[at]) / step[at]).abs().min(1.0)
        };
        (0..step.len()).map(room).collect()
    }

    /// The undamped step, and the share of it that the bounds allow.
    fn direction(&self, inverse: &Inverse, freedom: usize) -> Result<(Vec<f64>, f64)> {
        let solve = |inverse: &Inverse, freedom| {
            inverse.step(&self.scaled.shares(inverse, self.from), freedom, 0.0)
        };
        let (mut step, mut sizes) = (solve(inverse, freedom), self.scaled.sizes.clone());
        loop {
            let room = self.room(self.from, &step);
            let length = room.iter().copied().fold(1.0, f64::min);
            if length >= TRAPPED {
                return Ok((step, length));
            }
            (0..room.len()).filter(|&at| room[at] < TRAPPED).for_each(|at| sizes[at] = 0.0);
            let held = self.scaled.decompose(self.from, sizes.clone())?;
            step = solve(&held, freedom.min(held.allowed));
        }
    }
}

/// Moves values as little as possible so that they rise along `order`, by pooling neighbours.
fn put_in_order(values: &mut [f64], order: &[usize]) {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &at in order {
        let (mut sum, mut count) = (values[at], 1);
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 as f64 > sum / count as f64) {
            (sum, count) = (sum + last.0, count + last.1);
        }
        pools.push((sum, count));
    }
    let means = pools.iter().flat_map(|&(sum, count)| vec![sum / count as f64; count]);
    order.iter().zip(means).for_each(|(&at, mean)| values[at] = mean);
}
