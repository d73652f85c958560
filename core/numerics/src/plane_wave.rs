//! The local shift between neighbouring traces, by plane-wave destruction (Claerbout, 1992).
//!
//! With g the time derivative of the pair's mean and e their difference at the current shift, each
//! round sets the shift to ⟨g² shift − g e⟩ / ⟨g²⟩, where ⟨⟩ is a local mean.

use crate::filter::{blur, centred, gaussian};
use crate::interpolate::extrapolated;
use crate::vector::dot;
use std::f64::consts::TAU;
use tomoflow_sdk::ndarray::{Array2, ArrayView2};

const ROUNDS: usize = 5;
/// After so many rounds, pairs that no shift aligns, as at a fault, count less.
const PLAIN_ROUNDS: usize = 2;
/// The standard deviation of the window in time, in periods.
const WINDOW: f64 = 0.6;
/// Where the traces are blank, a window this many times wider decides, with this share.
const WIDER: (f64, f64) = (3.0, 0.01);

/// The first of four samples round a place, and Lagrange's weights for them. The trace needs four.
#[inline]
pub fn cubic_taps(place: f64, length: usize) -> (usize, [f64; 4]) {
    let place = place.clamp(0.0, (length - 1) as f64);
    let first = (place as usize).clamp(1, length - 3) - 1;
    let a = place - first as f64;
    let (b, c, d) = (a - 1.0, a - 2.0, a - 3.0);
    (first, [b * c * d * (-1.0 / 6.0), 0.5 * a * c * d, -0.5 * a * b * d, a * b * c * (1.0 / 6.0)])
}

/// A trace at a place, by those weights. Past an end, the end's value holds.
#[inline]
pub fn cubic_at(trace: &[f64], place: f64) -> f64 {
    let (first, [a, b, c, d]) = cubic_taps(place, trace.len());
    let values = &trace[first..first + 4];
    a * values[0] + b * values[1] + c * values[2] + d * values[3]
}

/// The dominant period of finite traces in samples, from the first lags of their autocorrelation.
/// The lag 0 is left out, as it holds the noise.
pub fn period(traces: &[f64]) -> f64 {
    let at = |lag: usize| dot(&traces[lag..], &traces[..traces.len() - lag]);
    let longest = (traces.len() / 2).min(250);
    let trough = (1..longest).find(|&lag| at(lag) <= 0.0);
    // A cosine first crosses zero after a quarter of its period.
    let crossing = trough.map(|lag| lag as f64 + at(lag) / (at(lag - 1) - at(lag)));
    crossing.filter(|lag| lag.is_finite()).map_or(TAU, |lag| (4.0 * lag).max(4.0))
}

/// For each sample of each trace of `from`, how many samples later its event lies on the same row
/// of `to`. The samples are finite, and `radius` is the window's deviation in rows.
pub fn shifts(from: ArrayView2<f64>, to: ArrayView2<f64>, period: f64, radius: f64) -> Array2<f64> {
    let (rows, length) = from.dim();
    let smoothing = gaussian(period / 12.0);
    let smoothed = |traces: ArrayView2<f64>| -> Vec<Vec<f64>> {
        traces.rows().into_iter().map(|trace| centred(&trace.to_vec(), &smoothing)).collect()
    };
    let (from, to) = (smoothed(from), smoothed(to));
    // Sums are kept in cells of a third of a period.
    let size = ((period / 3.0) as usize).clamp(1, length / 2);
    let (cells, deviation) = (length.div_ceil(size), WINDOW * period / size as f64);
    let (mut shifts, mut mean) = (Array2::<f64>::zeros((rows, length)), vec![0.0; length]);
    let mut miss = mean.clone();
    for round in 0..if rows > 0 { ROUNDS } else { 0 } {
        let [mut pull, mut power, mut misfit, mut energy] =
            [(); 4].map(|()| Array2::<f64>::zeros((rows, cells)));
        for (row, shift) in shifts.as_slice().unwrap_or(&[]).chunks(length).enumerate() {
            for at in 0..length {
                let here = cubic_at(&from[row], at as f64 - 0.5 * shift[at]);
                let there = cubic_at(&to[row], at as f64 + 0.5 * shift[at]);
                (mean[at], miss[at]) = (0.5 * (here + there), there - here);
            }
            for cell in 0..cells {
                let [mut a, mut b, mut c, mut d] = [0.0; 4];
                for at in (cell * size).max(1)..((cell + 1) * size).min(length - 1) {
                    let slope = 0.5 * (mean[at + 1] - mean[at - 1]);
                    a += slope * (slope * shift[at] - miss[at]);
                    b += slope * slope;
                    c += miss[at] * miss[at];
                    d += mean[at] * mean[at];
                }
                let at = [row, cell];
                (pull[at], power[at], misfit[at], energy[at]) = (a, b, c, d);
            }
        }
        if round >= PLAIN_ROUNDS {
            let weights = trust(&misfit, &energy, deviation);
            (pull, power) = (pull * &weights, power * &weights);
        }
        let [pull, power] = [pull, power].map(|sums| {
            let [near, far] =
                [1.0, WIDER.0].map(|times| blur(sums.view(), [times * radius, times * deviation]));
            near + WIDER.1 * far
        });
        let floor = 1e-9 * power.mean().unwrap_or(0.0) + f64::MIN_POSITIVE;
        let found = (pull / (power + floor)).mapv(|shift| shift.clamp(-period / 2.0, period / 2.0));
        for (mut shift, found) in shifts.rows_mut().into_iter().zip(found.rows()) {
            let found = found.to_vec();
            for (at, shift) in shift.iter_mut().enumerate() {
                *shift = extrapolated(&found, (at as f64 + 0.5) / size as f64 - 0.5);
            }
        }
    }
    shifts
}

/// Near 1 where a pair differs by no more than most do, and near 0 where it differs far more.
fn trust(misfit: &Array2<f64>, energy: &Array2<f64>, deviation: f64) -> Array2<f64> {
    let kernel = gaussian(deviation);
    let [misfit, energy] =
        [misfit, energy].map(|sums| crate::filter::along(sums.view(), 1, &kernel));
    let mut sizes: Vec<f64> = misfit.iter().copied().filter(|size| *size > 0.0).collect();
    let usual = match sizes.len() {
        0 => 1.0,
        count => *sizes.select_nth_unstable_by(count / 2, f64::total_cmp).1,
    };
    (misfit / (2.0 * usual + 0.02 * energy)).mapv(|excess| (1.0 + excess).powi(-2))
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::ndarray::s;

    #[test]
    fn the_slope_and_period_of_a_plane_wave_are_found() {
        for slope in [-3.3, 0.0, 0.4] {
            let wave = |(x, t): (usize, usize)| (TAU * (t as f64 - slope * x as f64) / 16.0).sin();
            let section = Array2::from_shape_fn((9, 200), wave);
            let period = period(section.as_slice().unwrap());
            assert!((period - 16.0).abs() < 0.3, "{period}");
            let found = shifts(section.slice(s![..8, ..]), section.slice(s![1.., ..]), period, 2.0);
            assert!(found.slice(s![.., 40..160]).iter().all(|found| (found - slope).abs() < 0.01));
        }
    }
}
