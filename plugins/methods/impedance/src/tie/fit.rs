//! The wavelet w = B u that best turns the logs' reflectivity into their traces.
//!
//! B's first two columns are a first guess and its Hilbert transform, which give any constant phase.
//! The others are tapered pulses within the guess's band, and only they are damped, by as much as
//! best predicts the parts of the traces that are left out. A short or poor log thus falls back on
//! a constant phase.

use super::align::Placing;
use crate::logs::TimeLog;
use tomoflow_numerics::dense::Matrix;
use tomoflow_numerics::filter::analytic;
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::{taper::hann, traces, vector::dot};
use tomoflow_sdk::{Axis, prelude::*};

/// Each well is left out in so many parts, one after another.
const FOLDS: usize = 4;
/// As shares of the mean diagonal of the normal equations.
const DAMPINGS: [f64; 9] = [100.0, 3.0, 1.0, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001];
/// The pulses' amplitude outside the band, as a share of their peak.
const OUT_OF_BAND: f64 = 0.03;

/// One well's equations: a row for each sample that its log and trace share.
pub struct Equations {
    pub samples: Vec<usize>,
    pub observed: Vec<f64>,
    rows: Matrix,
}

pub struct Basis {
    guess: Sampled,
    columns: Matrix,
    /// The columns that are not damped.
    free: usize,
}

pub struct Fitted {
    pub wavelet: Sampled,
    /// For each well: its synthetic, the same from the wavelets that did not see each part, and
    /// the wavelet from the other wells.
    pub wells: Vec<(Vec<f64>, Vec<f64>, Option<Sampled>)>,
}

impl Basis {
    /// The multiples of a wavelet.
    pub fn scaling(wavelet: &Sampled) -> Self {
        Self { guess: wavelet.clone(), columns: Matrix::from_column(&wavelet.values), free: 1 }
    }

    pub fn around(guess: &Sampled) -> Self {
        let (length, time) = (guess.values.len(), &guess.axes[0]);
        let fourier = Fourier::new(fast_length(4 * length));
        let (signal, spectrum) =
            (analytic(&fourier, &guess.values, &|_| 1.0), fourier.spectrum(&guess.values));
        let peak = spectrum.iter().map(|bin| bin.norm()).fold(0.0, f64::max);
        let pulse = fourier.signal(
            spectrum.iter().map(|bin| ((bin.norm() / peak).sqrt() + OUT_OF_BAND).into()).collect(),
        );
        let reach = time.origin.abs().max(time.at(length - 1)) + time.step;
        let entry = |row: usize, column: usize| match column {
            0 => signal[row].re / peak,
            1 => signal[row].im / peak,
            _ => hann(time.at(row) / reach) * pulse[row.abs_diff(column - 2)],
        };
        Self { guess: guess.clone(), columns: Matrix::from_fn(length, length + 2, entry), free: 2 }
    }

    pub fn equations(&self, log: &TimeLog, placing: Placing, window: &Axis) -> Equations {
        let is_shared = |&(at, is_used): &(usize, bool)| {
            is_used && log.is_measured(placing.log_time(log, window.at(at)))
        };
        let samples: Vec<usize> =
            traces::used(&log.seismic).enumerate().filter(is_shared).map(|of| of.0).collect();
        let taps = self.guess.values.len();
        let earliest = window.origin - self.guess.axes[0].at(taps - 1);
        let spike =
            |at: usize| placing.reflectivity(log, earliest + at as f64 * window.step, window.step);
        let spikes: Vec<f64> = (0..log.seismic.len() + taps).map(spike).collect();
        let rows =
            Matrix::from_fn(samples.len(), taps, |row, tap| spikes[samples[row] + taps - 1 - tap]);
        Equations {
            observed: samples.iter().map(|&at| log.seismic[at]).collect(),
            rows: rows.times(&self.columns),
            samples,
        }
    }

    pub fn fit(&self, wells: &[Equations]) -> Result<Fitted> {
        let fold = |of: &Equations, row: usize| row * FOLDS / of.samples.len();
        let without_fold: Vec<_> = (0..FOLDS)
            .map(|out| normal(wells, &|well, row| fold(&wells[well], row) != out))
            .collect();
        let predict = |of: &Equations,
                       solution: &dyn Fn(usize) -> usize,
                       solutions: &[Vec<f64>]|
         -> Vec<f64> {
            (0..of.samples.len())
                .map(|row| dot(of.rows.row(row), &solutions[solution(row)]))
                .collect()
        };
        let mut best = (f64::INFINITY, 0.0, Vec::new());
        for damping in DAMPINGS {
            let solutions = without_fold
                .iter()
                .map(|of| self.solve(of, damping))
                .collect::<Result<Vec<_>>>()?;
            let held_out: Vec<_> =
                wells.iter().map(|of| predict(of, &|row| fold(of, row), &solutions)).collect();
            let pairs = wells
                .iter()
                .zip(&held_out)
                .flat_map(|(of, predicted)| of.observed.iter().zip(predicted));
            let misfit: f64 =
                pairs.map(|(observed, predicted)| (observed - predicted).powi(2)).sum();
            if misfit < best.0 {
                best = (misfit, damping, held_out);
            }
        }
        let (_, damping, held_out) = best;
        let all = [self.solve(&normal(wells, &|_, _| true), damping)?];
        let of_well = |(well, held_out): (usize, Vec<f64>)| {
            let others =
                (wells.len() > 1).then(|| self.solve(&normal(wells, &|of, _| of != well), damping));
            Ok((
                predict(&wells[well], &|_| 0, &all),
                held_out,
                others.transpose()?.map(|of| self.wavelet(&of)),
            ))
        };
        Ok(Fitted {
            wavelet: self.wavelet(&all[0]),
            wells: held_out.into_iter().enumerate().map(of_well).collect::<Result<_>>()?,
        })
    }

    fn solve(&self, (gram, right): &(Matrix, Matrix), damping: f64) -> Result<Vec<f64>> {
        let (mut damped, size) = (gram.clone(), gram.rows());
        let mean = (0..size).map(|at| gram[(at, at)]).sum::<f64>() / size as f64;
        (0..size)
            .for_each(|at| damped[(at, at)] += mean * if at < self.free { 1e-9 } else { damping });
        let solution = damped.solve_cholesky(right).filter(|_| mean > 0.0);
        let flat = || {
            bad_input!(
                "the logs have no contrast beside the traces, so they give no wavelet; check their curves"
            )
        };
        Ok(solution.ok_or_else(flat)?.values().to_vec())
    }

    fn wavelet(&self, solution: &[f64]) -> Sampled {
        let values =
            (0..self.columns.rows()).map(|row| dot(self.columns.row(row), solution)).collect();
        Sampled { values, ..self.guess.clone() }
    }
}

/// The normal equations of the rows that `keeps` takes, by well and row.
fn normal(wells: &[Equations], keeps: &dyn Fn(usize, usize) -> bool) -> (Matrix, Matrix) {
    let all = wells
        .iter()
        .enumerate()
        .flat_map(|(well, of)| (0..of.samples.len()).map(move |row| (well, row)));
    let kept: Vec<_> = all.filter(|&(well, row)| keeps(well, row)).collect();
    let rows = Matrix::from_fn(kept.len(), wells[0].rows.columns(), |at, column| {
        wells[kept[at].0].rows[(kept[at].1, column)]
    });
    let observed = Matrix::from_fn(kept.len(), 1, |at, _| wells[kept[at].0].observed[kept[at].1]);
    (rows.transpose_times(&rows), rows.transpose_times(&observed))
}
