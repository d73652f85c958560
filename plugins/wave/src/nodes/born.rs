//! `wave.born`: once-scattered waves as a linear operator, whose adjoint is migration.

use super::{pulse_port, sampling};
use crate::recording::{Properties, Purpose, Recording};
use crate::{Medium, Propagator, Shot, Wavelet};
use ndarray::{Array2, Axis};
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use tomoflow_geo::{Records, stats};
use tomoflow_sdk::vector::{add_scaled, product};
use tomoflow_sdk::{LengthQuery, prelude::*, testing::noise};

/// Illumination is averaged over this many of the shortest wavelengths on each side.
const SMOOTHING: f64 = 1.5;
/// It is at least this share of its median, so that what no wave reaches is not magnified.
const DARKEST: f64 = 0.1;

pub fn node() -> Node {
    let help = "Gives Born modelling: the linear map from a relative change in slowness at each node \
                of a model to the waves that it scatters once. Its adjoint is reverse-time migration.";
    Recording::declare(Node::new("wave.born", help, run))
        .input(Input::of::<Records>("records", "A gather for each shot, for its positions and sampling."))
        .input(pulse_port())
        .param(
            Param::boolean("one_way", "Continue waves downward by split-step phase shifts, in 2-D. It has no turning waves and no backscatter.")
                .default(false),
        )
        .output(Output::of::<MapHandle>("scattering", "To all the traces, end to end."))
        .example(Example::new())
        .example(Example::new().set("one_way", true))
}

struct Born {
    recording: Recording,
    propagator: Box<dyn Propagator>,
    slowness: Vec<f64>,
    source: Wavelet,
    /// Each with the place of its first sample among all.
    shots: Vec<(usize, Shot)>,
    samples: usize,
}

fn run(call: &Call) -> Result<Record> {
    let (records, wavelet): (Records, _) =
        (call.get("records")?, Wavelet::from_table(&call.get("source_pulse")?)?);
    let samplings = records.each(|_, gather| sampling(&gather))?;
    let end = stats::range(samplings.iter().map(|sampling| sampling.end())).1;
    let recording = Recording::read(
        call,
        &records,
        (wavelet.highest(), end - wavelet.start),
        Purpose::Imaging,
    )?;
    call.note(recording.describe());
    let (mut shots, mut samples) = (Vec::new(), 0);
    for (index, sampling) in samplings.into_iter().enumerate() {
        let shot = recording.shot(&records.headers(index)?, sampling)?;
        let first = samples;
        samples += shot.receivers.len() * sampling.count;
        shots.push((first, shot));
    }
    let properties = Properties::read(call)?;
    let (propagator, source) = (recording.propagator(&properties)?, recording.source(&wavelet));
    let born =
        Born { recording, propagator, slowness: properties.slowness, source, shots, samples };
    Ok(outputs! { "scattering" => MapHandle::linear(Operator::new(born)) })
}

impl LinearOperator for Born {
    fn shape(&self) -> (usize, usize) {
        (self.samples, self.slowness.len())
    }

    fn add_forward(&self, image: &[f64], samples: &mut [f64]) -> Result<()> {
        if image.iter().all(|&value| value == 0.0) {
            return Ok(());
        }
        let slowness = &product(image, &self.slowness);
        let samples = Mutex::new(samples);
        self.propagator.each_shot(self.shots.len(), &|index| {
            let ((first, shot), change) =
                (&self.shots[index], Medium { slowness, damping: None, density: None });
            let mut traces = self.propagator.scatter(shot, &self.source, change)?;
            self.recording.spread(shot, &self.source, &mut traces);
            let sums = &mut samples.lock().unwrap_or_else(PoisonError::into_inner)[*first..];
            sums.iter_mut().zip(traces).for_each(|(sum, sample)| *sum += f64::from(sample));
            Ok(())
        })
    }

    fn add_adjoint(&self, samples: &[f64], image: &mut [f64]) -> Result<()> {
        // Images are added in the order of their shots, each as soon as it can be.
        let stack = Mutex::new((image, 0, BTreeMap::new()));
        let migrate = |index: usize| {
            let (first, shot) = &self.shots[index];
            let mut adjoint_source = |own: Array2<f32>| {
                let mut traces = Array2::from_shape_fn(own.dim(), |(trace, at)| {
                    samples[first + trace * own.ncols() + at] as f32
                });
                self.recording.spread(shot, &self.source, &mut traces);
                Ok(traces)
            };
            let mut own =
                self.propagator.gradient(shot, &self.source, &mut adjoint_source)?.slowness;
            own.iter_mut().zip(&self.slowness).for_each(|(value, slowness)| *value *= slowness);
            let (image, next, waiting) = &mut *stack.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(index, own);
            while let Some(own) = waiting.remove(next) {
                add_scaled(image, 1.0, &own);
                *next += 1;
            }
            Ok(())
        };
        self.propagator.each_shot(self.shots.len(), &migrate)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "squared_lengths" {
            return Ok(None);
        }
        let LengthQuery { factors, right } = arguments.to()?;
        let mut squares = self.illumination(&factors)?;
        if let Some(right) = right {
            let mut sums = vec![0.0; right.columns()];
            for (row, square) in squares.iter().enumerate() {
                let (columns, values) = right.row(row);
                columns
                    .iter()
                    .zip(values)
                    .for_each(|(&column, value)| sums[column as usize] += square * value * value);
            }
            squares = sums;
        }
        Ok(Some(Array::from(squares).into()))
    }
}

impl Born {
    /// The squared length of each column, estimated as the local power of migrated white noise.
    fn illumination(&self, factors: &[f64]) -> Result<Vec<f64>> {
        let (grid, mut image) = (&self.recording.grid, vec![0.0; self.slowness.len()]);
        self.add_adjoint(&product(&noise(self.samples, 1), factors), &mut image)?;
        // Logarithms are averaged, so that the great power at the stations does not spread.
        let squares = || image.iter().map(|value| value * value);
        let floor = DARKEST * stats::median(squares().filter(|&square| square > 0.0));
        let mut power = grid.view(&image)?.mapv(|value| (value * value + floor).ln());
        let reach =
            SMOOTHING / (stats::median(self.slowness.iter().copied()) * self.recording.highest);
        for (axis, knots) in [&grid.y, &grid.x, &grid.depth].into_iter().enumerate() {
            for mut line in power.lanes_mut(Axis(axis)) {
                for backward in [false, true, false, true] {
                    for count in 1..knots.len() {
                        let (at, from) = if backward {
                            (knots.len() - 1 - count, knots.len() - count)
                        } else {
                            (count, count - 1)
                        };
                        line[at] += (line[from] - line[at]) * reach
                            / (reach + 2.0 * (knots[at] - knots[from]).abs());
                    }
                }
            }
        }
        // The noise has a variance of 1/3, and a squared Gaussian's mean is 3.56 times its geometric one.
        Ok(power.iter().map(|logarithm| 3.0 * 3.56 * logarithm.exp()).collect())
    }
}
