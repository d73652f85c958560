//! Delays that differ between surveys: one for the whole survey, and one for each shot and receiver.

use tomoflow_geo::{Point, Survey, distance, stats};
use tomoflow_numerics::sort;
use tomoflow_numerics::vector::{conjugate_gradients, difference, product};
use tomoflow_sdk::prelude::*;

/// A residual of so many standard deviations has half its weight.
const CORNER: f64 = 3.0;
const REWEIGHTINGS: usize = 5;
/// A station that stands out from its neighbours by so many standard deviations is judged alone.
const OUTSTANDING: f64 = 4.0;

/// The delays of one survey, and the picks that have them. The survey's own delay is the first.
pub struct Delays {
    /// The place of each shot, and of each receiver.
    pub places: [Vec<Point>; 2],
    /// The numbers of each chosen pick's two delays.
    pub of_picks: Vec<[usize; 2]>,
    /// How many of the chosen picks have each delay.
    pub counts: Vec<usize>,
}

pub struct Fit {
    pub delays: Vec<f64>,
    /// The inverse variance of each value, less what an outlier loses.
    pub weights: Vec<f64>,
    /// The standard deviation of what is left, for a value whose error is 1.
    pub scatter: f64,
}

impl Delays {
    /// For these picks of a survey.
    pub fn new(survey: &Survey, rows: &[usize]) -> Self {
        let (mut all, mut next) = (vec![[0; 2]; survey.count()], 1);
        let groups = [survey.by_source(), survey.by_receiver()];
        for (end, groups) in groups.iter().enumerate() {
            for (_, picks) in groups {
                picks.iter().for_each(|&pick| all[pick][end] = next);
                next += 1;
            }
        }
        let of_picks: Vec<[usize; 2]> = rows.iter().map(|&row| all[row]).collect();
        let mut counts = vec![0; next];
        of_picks.iter().flat_map(|own| [0, own[0], own[1]]).for_each(|at| counts[at] += 1);
        let places = groups.map(|groups| groups.into_iter().map(|(place, _)| place).collect());
        Self { places, of_picks, counts }
    }

    /// Each pick's whole delay.
    pub fn times(&self, delays: &[f64]) -> Vec<f64> {
        self.of_picks.iter().map(|own| delays[0] + delays[own[0]] + delays[own[1]]).collect()
    }

    /// The sum over each delay's picks.
    fn sums(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.counts.len()];
        for (own, value) in self.of_picks.iter().zip(values) {
            [0, own[0], own[1]].into_iter().for_each(|at| sums[at] += value);
        }
        sums
    }

    /// Minimises Σ weight (value − delays)² + Σ delay² / variance.
    pub fn solve(&self, values: &[f64], weights: &[f64], variances: &[f64]) -> Result<Vec<f64>> {
        let scale = |(sum, variance): (&f64, &f64)| (sum + variance.recip()).powf(-0.5);
        let scales: Vec<f64> = self.sums(weights).iter().zip(variances).map(scale).collect();
        let times = |scaled: &[f64]| {
            let delays = product(scaled, &scales);
            let mut image = self.sums(&product(&self.times(&delays), weights));
            for at in (0..image.len()).filter(|&at| variances[at] > 0.0) {
                image[at] += delays[at] / variances[at];
            }
            Ok(product(&image, &scales))
        };
        let right = product(&self.sums(&product(values, weights)), &scales);
        Ok(product(&conjugate_gradients(&times, right, 200, 1e-6)?.0, &scales))
    }

    /// The same with Cauchy's weights. The errors are scaled to the residuals, but no further than
    /// to `least` times their size.
    pub fn fit(
        &self,
        values: &[f64],
        errors: &[f64],
        variances: &[f64],
        least: f64,
    ) -> Result<Fit> {
        let mut fit = Fit { delays: vec![0.0; variances.len()], weights: Vec::new(), scatter: 0.0 };
        fit.delays[0] =
            if variances[0] > 0.0 { stats::median(values.iter().copied()) } else { 0.0 };
        for _ in 0..REWEIGHTINGS {
            let left = difference(values, &self.times(&fit.delays));
            let sizes = || left.iter().zip(errors).map(|(left, error)| left / error);
            fit.scatter = stats::robust_deviation(sizes()).max(least);
            let weight = |(size, error): (f64, &f64)| {
                (fit.scatter * error).powi(-2) / (1.0 + (size / (CORNER * fit.scatter)).powi(2))
            };
            fit.weights = sizes().zip(errors).map(weight).collect();
            fit.delays = self.solve(values, &fit.weights, variances)?;
        }
        Ok(fit)
    }

    /// With delays that may be as large as the values.
    pub fn fit_freely(&self, values: &[f64], errors: &[f64]) -> Result<Fit> {
        let largest = stats::range(values.iter().map(|value| value.abs())).1.max(1e-30);
        let mut variances = vec![largest * largest; self.counts.len()];
        variances[0] *= 1e4;
        self.fit(values, errors, &variances, 1e-6 * largest)
    }

    /// The variance that noise gives to each delay of a fit.
    pub fn noise_variances(&self, fit: &Fit) -> Vec<f64> {
        self.sums(&fit.weights).into_iter().map(f64::recip).collect()
    }

    /// The variance of each station's delay, from a free fit. A change in the ground delays
    /// neighbours alike, so only a station's departure from the mean of its two nearest counts.
    pub fn measure_variances(&self, free: &Fit) -> Vec<f64> {
        let (noise, mut variances, mut first) =
            (self.noise_variances(free), vec![0.0; free.delays.len()], 1);
        for places in &self.places {
            let seen: Vec<usize> =
                (first..first + places.len()).filter(|&at| self.counts[at] > 0).collect();
            let departure = |&at: &usize| {
                let gap = |&other: &usize| distance(places[other - first], places[at - first]);
                let order = sort::indices(&seen.iter().map(gap).collect::<Vec<_>>());
                let near: Vec<f64> =
                    order.iter().skip(1).take(2).map(|&near| free.delays[seen[near]]).collect();
                let count = near.len() as f64;
                (free.delays[at] - near.iter().sum::<f64>() / count) / (1.0 + count.recip()).sqrt()
            };
            if seen.len() > 1 {
                let departures: Vec<f64> = seen.iter().map(departure).collect();
                let usual_noise = stats::median(seen.iter().map(|&at| noise[at]));
                let limit = OUTSTANDING
                    * stats::robust_deviation(departures.iter().copied()).max(usual_noise.sqrt());
                let usual: Vec<f64> = departures
                    .iter()
                    .filter(|one| one.abs() <= limit)
                    .map(|one| one * one)
                    .collect();
                let common = (usual.iter().sum::<f64>() / usual.len() as f64 - usual_noise)
                    .max(0.01 * usual_noise);
                for (&at, own) in seen.iter().zip(departures) {
                    variances[at] = if own.abs() > limit { 2.0 * own * own } else { common };
                }
            }
            first += places.len();
        }
        variances
    }
}
