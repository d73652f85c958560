//! L-BFGS's picture of the inverse Hessian: a first guess, corrected by the last steps.
//!
//! The first guess inverts the penalties' Hessian plus the diagonal of the misfit's. Steps are then
//! smooth from the start, and reach the cells that no ray crosses.

use crate::linear::{conjugate_gradients::solve_symmetric, iterative::Limits};
use crate::system::Part;
use std::collections::VecDeque;
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_numerics::vector::{add_scaled, dot, norm, product, scale, signs};
use tomoflow_sdk::prelude::*;

/// Random products that estimate the diagonal.
const PROBES: u64 = 16;
const FIRST_GUESS_LIMITS: Limits = Limits { iterations: 300, tolerance: 1e-3 };

/// A vector's share from the misfit, and that from the penalties at weight 1.
struct Shares([Vec<f64>; 2]);

impl Shares {
    fn sum(&self, weight: f64) -> Vec<f64> {
        let mut sum = self.0[0].clone();
        add_scaled(&mut sum, weight, &self.0[1]);
        sum
    }
}

/// The objective's derivatives at one model, halved.
pub struct Slope {
    /// The misfit's, then each penalty's.
    parts: Vec<Part>,
    downhill: Shares,
    diagonal: Shares,
}

impl Slope {
    pub fn at(problem: &Problem, state: &State) -> Result<Self> {
        let (parts, target) = Part::all(problem, state, 1.0)?;
        let zeros = || Shares([(); 2].map(|()| vec![0.0; state.parameters.len()]));
        let (mut downhill, mut diagonal, mut first) = (zeros(), zeros(), 0);
        for (at, part) in parts.iter().enumerate() {
            part.add_adjoint(&target[first..first + part.len()], &mut downhill.0[at.min(1)])?;
            for seed in 0..PROBES {
                let mut sample = vec![0.0; state.parameters.len()];
                part.add_adjoint(&signs(part.len(), seed), &mut sample)?;
                add_scaled(
                    &mut diagonal.0[at.min(1)],
                    1.0 / PROBES as f64,
                    &product(&sample, &sample),
                );
            }
            first += part.len();
        }
        Ok(Self { parts, downhill, diagonal })
    }

    /// Minus half the gradient.
    pub fn downhill(&self, weight: f64) -> Vec<f64> {
        self.downhill.sum(weight)
    }

    /// The first guess of the inverse Hessian, among the free unknowns, times a vector.
    fn first_guess(&self, weight: f64, free: &[f64], vector: &[f64]) -> Result<Vec<f64>> {
        let unit =
            |(square, free): (&f64, &f64)| if *square > 0.0 { free / square.sqrt() } else { 0.0 };
        let scales: Vec<f64> = self.diagonal.sum(weight).iter().zip(free).map(unit).collect();
        let times = |x: &[f64]| {
            let x = product(x, &scales);
            let mut image = product(&x, &self.diagonal.0[0]);
            for part in &self.parts[1..] {
                let mut rough = part.forward(&x)?;
                scale(&mut rough, weight);
                part.add_adjoint(&rough, &mut image)?;
            }
            Ok(product(&image, &scales))
        };
        Ok(product(
            &solve_symmetric(times, product(vector, &scales), &FIRST_GUESS_LIMITS)?.x,
            &scales,
        ))
    }

    /// The linearised objective's curvature along a step.
    fn along(&self, weight: f64, step: &[f64]) -> Result<f64> {
        let term = |(at, part): (usize, &Part)| {
            part.forward(step).map(|image| dot(&image, &image) * if at == 0 { 1.0 } else { weight })
        };
        self.parts.iter().enumerate().map(term).sum()
    }
}

pub struct Curvature {
    memory: usize,
    /// Each step, and the rise in the gradient along it; the newest last.
    pairs: VecDeque<(Vec<f64>, Shares)>,
}

impl Curvature {
    pub fn new(memory: usize) -> Self {
        Self { memory, pairs: VecDeque::new() }
    }

    pub fn learn(&mut self, from: (&State, &Slope), to: (&State, &Slope)) {
        let less = |left: &[f64], right: &[f64]| {
            left.iter().zip(right).map(|(left, right)| left - right).collect()
        };
        let rise = Shares([0, 1].map(|at| less(&from.1.downhill.0[at], &to.1.downhill.0[at])));
        if self.pairs.len() == self.memory {
            self.pairs.pop_front();
        }
        self.pairs.push_back((less(&to.0.parameters, &from.0.parameters), rise));
    }

    /// Returns to the first guess. False if there was nothing to forget.
    pub fn forget(&mut self) -> bool {
        !std::mem::take(&mut self.pairs).is_empty()
    }

    /// The two-loop recursion, among the unknowns that no bound holds.
    pub fn step(
        &self,
        problem: &Problem,
        state: &State,
        slope: &Slope,
        weight: f64,
    ) -> Result<Vec<f64>> {
        let downhill = slope.downhill(weight);
        let blocked = |at: usize, way: f64| {
            let value = state.parameters[at];
            (value <= problem.model.lower[at] && way <= 0.0)
                || (value >= problem.model.upper[at] && way >= 0.0)
        };
        let free: Vec<f64> =
            (0..downhill.len()).map(|at| f64::from(!blocked(at, downhill[at]))).collect();
        let pairs: Vec<_> = self
            .pairs
            .iter()
            .map(|(step, rise)| (product(step, &free), product(&rise.sum(weight), &free)))
            .map(|(step, rise)| (dot(&step, &rise), step, rise))
            .filter(|(bend, step, rise)| *bend > 1e-10 * norm(step) * norm(rise))
            .collect();
        let (mut rest, mut shares) = (product(&downhill, &free), Vec::new());
        for (bend, step, rise) in pairs.iter().rev() {
            let share = dot(step, &rest) / bend;
            add_scaled(&mut rest, -share, rise);
            shares.push(share);
        }
        let mut direction = slope.first_guess(weight, &free, &rest)?;
        for ((bend, step, rise), share) in pairs.iter().zip(shares.iter().rev()) {
            let correction = share - dot(rise, &direction) / bend;
            add_scaled(&mut direction, correction, step);
        }
        direction
            .iter_mut()
            .enumerate()
            .filter(|(at, way)| blocked(*at, **way))
            .for_each(|(_, way)| *way = 0.0);
        // The length that is best for the linearised problem costs one product, and no forward run.
        let length = dot(&downhill, &direction) / slope.along(weight, &direction)?;
        scale(&mut direction, if length.is_finite() { length } else { 0.0 });
        Ok(direction)
    }
}
