//! From m = ln Z to the section: d(t) = Σ w(t − i − ½) · ½ (m[i + 1] − m[i]).
//!
//! A difference belongs halfway between its samples, so the wavelet is delayed by half a sample.

use tomoflow_numerics::filter::{Convolution, lanczos};
use tomoflow_numerics::vector::{dot, product};
use tomoflow_sdk::{Axis, LengthQuery, prelude::*};

const LOBES: f64 = 8.0;
/// Each tail of the wavelet is cut where it holds this share of the energy.
const TAIL_ENERGY: f64 = 2e-5;

pub struct Reflections {
    /// With half the delayed wavelet.
    convolution: Convolution,
    /// With the squares of the response to one unknown inside a trace, and to one at its ends.
    squares: [Convolution; 2],
    count: usize,
}

impl Reflections {
    /// For `count` samples in traces of some length.
    pub fn new(wavelet: &Sampled, length: usize, count: usize) -> Self {
        let delayed = |at: usize| -> f64 {
            let term = |(from, sample): (usize, &f64)| {
                sample * lanczos(at as f64 - 0.5 - from as f64, LOBES)
            };
            0.5 * wavelet.values.iter().enumerate().map(term).sum::<f64>()
        };
        let taps: Vec<f64> = (0..=wavelet.values.len()).map(delayed).collect();
        let tail = |taps: &mut dyn Iterator<Item = &f64>, most: f64| {
            let energies =
                taps.scan(0.0, |sum, tap| Some(*sum + tap * tap).inspect(|now| *sum = *now));
            energies.take_while(|&energy| energy < most).count()
        };
        let most = TAIL_ENERGY * dot(&taps, &taps);
        let (first, cut) = (tail(&mut taps.iter(), most), tail(&mut taps.iter().rev(), most));
        let (taps, lag) =
            (&taps[first..taps.len() - cut], first as f64 - wavelet.axes[0].place(0.0).round());
        let convolution = |taps: Vec<f64>, lag: f64| {
            let axes = vec![Axis::new("Lag", "", lag, 1.0)];
            Convolution::new(
                &Sampled { values: taps.into(), axes, ..wavelet.clone() },
                length,
                count,
            )
        };
        let padded = [&[0.0], taps, &[0.0]].concat();
        let inside = padded.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).collect();
        let squares = [convolution(inside, lag - 1.0), convolution(product(taps, taps), lag)];
        Self { convolution: convolution(taps.to_vec(), lag), squares, count }
    }

    fn squared_lengths(&self, factors: &[f64]) -> Vec<f64> {
        let mut lengths = vec![0.0; self.count];
        self.convolution.each_trace(
            &product(factors, factors),
            &mut lengths,
            &|weights, lengths| {
                let (mut ends, last) = (vec![0.0; lengths.len()], lengths.len() - 1);
                self.squares[0].add_correlated(weights, lengths);
                self.squares[1].add_correlated(weights, &mut ends);
                (lengths[0], lengths[last]) = (ends[0], ends[last - 1]);
            },
        );
        lengths
    }
}

impl LinearOperator for Reflections {
    fn shape(&self) -> (usize, usize) {
        (self.count, self.count)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.convolution.each_trace(x, y, &|trace, sums| {
            let jumps: Vec<f64> =
                trace[1..].iter().zip(trace).map(|(below, above)| below - above).collect();
            self.convolution.add_convolved(&jumps, sums);
        });
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.convolution.each_trace(y, x, &|trace, sums| {
            let mut jumps = vec![0.0; trace.len() + 1];
            self.convolution.add_correlated(trace, &mut jumps[1..trace.len()]);
            for (sum, (above, below)) in sums.iter_mut().zip(jumps.iter().zip(&jumps[1..])) {
                *sum += above - below;
            }
        });
        Ok(())
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "squared_lengths" {
            return Ok(None);
        }
        let LengthQuery { factors, right } = arguments.to()?;
        let mut lengths = self.squared_lengths(&factors);
        if let Some(right) = right {
            // Only a diagonal matrix is served, such as the unknowns' scaling.
            for (at, length) in lengths.iter_mut().enumerate() {
                match right.row(at) {
                    ([column], [value])
                        if *column as usize == at && right.columns() == self.count =>
                    {
                        *length *= value * value
                    }
                    _ => return Ok(None),
                }
            }
        }
        Ok(Some(Array::from(lengths).into()))
    }
}
