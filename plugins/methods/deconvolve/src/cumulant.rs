//! A mixed-phase wavelet by cumulant matching (Lazear, 1993; Velis and Ulrych, 1996).
//!
//! For independent, non-Gaussian reflectivity the section's fourth-order cumulant is a multiple of
//! Σ w(t) w(t + i) w(t + j) w(t + k), and Gaussian noise adds nothing to it. The amplitude spectrum
//! is known far better than the cumulant, so it is held, and only a smooth phase is fitted.

use crate::band::{Band, signal};
use crate::section::{self, Section};
use crate::spectrum::{STEPS, parzen};
use crate::wavelet::largest;
use std::f64::consts::PI;
use tomoflow_numerics::fourier::Complex64;
use tomoflow_numerics::vector::{dot, product};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Observations, Parameterisation};
use tomoflow_sdk::{host, prelude::*};

/// The phase is a sum of Legendre polynomials over the band, of degree 0, 2, 3 and 4. That of
/// degree 1 is a delay, which no cumulant shows.
const TERMS: usize = 4;
/// The band holds the whitened amplitudes above this share of their peak.
const BAND_EDGE: f64 = 0.15;
/// There are so many lags, about an eighth of a period apart.
const LAGS: usize = 12;

/// From the phase terms and a factor to the wavelet's fourth moments.
pub struct Moments {
    /// Those of the whitened wavelet.
    amplitudes: Vec<f64>,
    polynomials: Vec<[f64; TERMS]>,
    /// Each i ≥ j ≥ k ≥ 0; the cumulant's symmetries give the others.
    lags: Vec<[usize; 3]>,
    /// The samples kept at each side of time 0.
    reach: usize,
}

impl Moments {
    pub fn new(band: &Band) -> Self {
        let amplitudes = product(&band.amplitudes, &band.whitening());
        let edge = BAND_EDGE * largest(&amplitudes);
        let low = amplitudes.iter().position(|&size| size > edge).unwrap_or(0);
        let peak =
            band.amplitudes.iter().position(|&size| size == largest(&band.amplitudes)).unwrap_or(0);
        let high =
            (peak..=STEPS).find(|&step| amplitudes[step] <= edge).unwrap_or(STEPS).max(low + 1);
        let legendre = |step: usize| {
            let x = (2.0 * (step as f64 - low as f64) / (high - low) as f64 - 1.0).clamp(-1.1, 1.1);
            [
                1.0,
                1.5 * x * x - 0.5,
                x * (2.5 * x * x - 1.5),
                (x * x * (35.0 * x * x - 30.0) + 3.0) / 8.0,
            ]
        };
        let step = (band.period / 8.0).round().max(1.0) as usize;
        let lags = (0..LAGS).flat_map(|i| {
            (0..=i).flat_map(move |j| (0..=j).map(move |k| [i, j, k].map(|lag| lag * step)))
        });
        let reach = (6.0 * band.period).min(0.5 * STEPS as f64) as usize + LAGS * step;
        Self {
            amplitudes,
            polynomials: (0..=STEPS).map(legendre).collect(),
            lags: lags.collect(),
            reach: reach.min(STEPS),
        }
    }

    pub fn phase(&self, terms: &[f64], step: usize) -> f64 {
        dot(&self.polynomials[step], &terms[..TERMS])
    }

    /// The whitened wavelet, with each frequency multiplied by a factor.
    fn wavelet(&self, terms: &[f64], factor: &dyn Fn(usize) -> Complex64) -> Vec<f64> {
        let mut samples = signal(&|step| {
            factor(step) * Complex64::from_polar(self.amplitudes[step], self.phase(terms, step))
        });
        samples.rotate_right(self.reach);
        samples.truncate(2 * self.reach);
        samples
    }

    fn of(&self, series: [&[f64]; 4]) -> Vec<f64> {
        self.lags.iter().map(|&lags| fourth_moment(series, lags)).collect()
    }

    /// The best of some values of the first two terms, with its factor.
    pub fn best_of(&self, data: &Observations, trials: Vec<[f64; 2]>) -> Vec<f64> {
        let weights: Vec<f64> = data.errors.iter().map(|error| error.recip()).collect();
        let observed = product(&data.values, &weights);
        let trial = |[constant, curvature]: [f64; 2]| {
            let mut terms = vec![constant, curvature, 0.0, 0.0];
            let moments =
                product(&self.of([&self.wavelet(&terms, &|_| Complex64::ONE); 4]), &weights);
            let (shared, own) = (dot(&moments, &observed), dot(&moments, &moments));
            terms.push(shared / own);
            (shared * shared / own, terms)
        };
        let fits = host::parallel_each(trials, trial).into_iter();
        fits.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
    }
}

/// Σ a(t) b(t + i) c(t + j) d(t + k), where i is the largest lag.
pub fn fourth_moment([a, b, c, d]: [&[f64]; 4], [i, j, k]: [usize; 3]) -> f64 {
    let [b, c, d] =
        [(b, i), (c, j), (d, k)].map(|(series, lag)| series.get(lag..).unwrap_or_default());
    a.iter().zip(b).zip(c.iter().zip(d)).map(|((a, b), (c, d))| (a * b) * (c * d)).sum()
}

impl Map for Moments {
    fn shape(&self) -> (usize, usize) {
        (self.lags.len(), TERMS + 1)
    }

    fn evaluate(&self, terms: &[f64], y: &mut [f64]) -> Result<()> {
        let moments = self.of([&self.wavelet(terms, &|_| Complex64::ONE); 4]);
        y.iter_mut().zip(moments).for_each(|(y, moment)| *y = terms[TERMS] * moment);
        Ok(())
    }

    fn linearise(&self, terms: &[f64], y: &mut [f64]) -> Result<Operator> {
        let wavelet = self.wavelet(terms, &|_| Complex64::ONE);
        let mut rows = SparseRows::new(TERMS + 1);
        let changes: Vec<_> = (0..TERMS)
            .map(|term| self.wavelet(terms, &|step| Complex64::I * self.polynomials[step][term]))
            .collect();
        for (&lags, y) in self.lags.iter().zip(y) {
            let moment = fourth_moment([&wavelet; 4], lags);
            for (term, change) in changes.iter().enumerate() {
                let with_change = |place| {
                    fourth_moment(
                        std::array::from_fn(
                            |at| &(if at == place { change } else { &wavelet })[..],
                        ),
                        lags,
                    )
                };
                rows.add(term, terms[TERMS] * (0..4).map(with_change).sum::<f64>());
            }
            rows.push([(TERMS, moment)]);
            *y = terms[TERMS] * moment;
        }
        Ok(rows.finish().into())
    }
}

/// The cumulants, weighted by Parzen's window and by how many lags each stands for.
fn measured(traces: &[Vec<f64>], lags: &[[usize; 3]]) -> Observations {
    let longest = lags[lags.len() - 1][0];
    let count = |lag: usize| {
        traces.iter().map(|trace| trace.len().saturating_sub(lag)).sum::<usize>().max(1) as f64
    };
    let covariance = |lag: usize| {
        traces
            .iter()
            .filter(|of| of.len() > lag)
            .map(|of| dot(&of[lag..], &of[..of.len() - lag]))
            .sum::<f64>()
            / count(lag)
    };
    let second: Vec<f64> = (0..=longest).map(covariance).collect();
    let cumulant = |at: usize| {
        let [i, j, k] = lags[at];
        traces.iter().map(|trace| fourth_moment([trace; 4], lags[at])).sum::<f64>() / count(i)
            - (second[i] * second[j - k] + second[j] * second[i - k] + second[k] * second[i - j])
    };
    let error = |&[i, j, k]: &[usize; 3]| {
        let alike: usize = [i, j, k, 0]
            .chunk_by(|a, b| a == b)
            .map(|run| (1..=run.len()).product::<usize>())
            .product();
        (24.0 / alike as f64 * parzen(i as f64 * (LAGS - 1) as f64 / (LAGS * longest) as f64))
            .sqrt()
            .recip()
    };
    Observations {
        values: host::parallel_map(lags.len(), cumulant).into(),
        errors: lags.iter().map(error).collect(),
        used: vec![1; lags.len()].into(),
        unit: String::new(),
        error_model: "weights by lag".into(),
        errors_are_assumed: Some(true),
    }
}

pub fn node() -> Node {
    let help = "States the fit of a wavelet's phase spectrum to the section's fourth-order \
                cumulants, for any optimiser. `wavelet.matched` makes the wavelet.";
    let run = |call: &Call| {
        let section = Section::of(call)?;
        let band = Band::of(call, &section)?;
        let real =
            |(_, trace): (usize, Vec<Complex64>)| trace.iter().map(|sample| sample.re).collect();
        let (traces, moments): (Vec<_>, _) =
            (band.whitened(&section)?.into_iter().map(real).collect(), Moments::new(&band));
        let data = measured(&traces, &moments.lags);
        // The first two terms have many minima, so the start is the best of a coarse grid.
        let grid = (0..54).map(|at| [f64::from(at % 6) * PI / 6.0, 1.5 * f64::from(at / 6) - 6.0]);
        let terms = Parameterisation::unbounded(
            Field::new("phase-terms", "", TERMS + 1),
            moments.best_of(&data, grid.collect()),
        )?;
        Ok(outputs! { "cumulants" => data, "terms" => terms, "moments" => MapHandle::new(moments) })
    };
    Node::new("wavelet.cumulants", help, run)
        .input(section::port())
        .param(Band::length_param())
        .output(Output::of::<Observations>("cumulants", "Those of the whitened section."))
        .output(Output::of::<Parameterisation>("terms", "Four terms of the phase, and a factor."))
        .output(Output::of::<MapHandle>("moments", "From those to the cumulants."))
        .example(Example::new())
}
