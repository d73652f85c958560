//! `wave.born`: once-scattered waves as a linear operator, whose adjoint is migration.

use super::{pulse_port, sampling};
use crate::recording::{Properties, Purpose, Recording};
use crate::{Medium, Propagator, Shot, Wavelet};
use ndarray::{Array2, Axis};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use tomoflow_geo::{Grid, Records, stats};
use tomoflow_numerics::vector::signs;
use tomoflow_sdk::cluster::{MapShare, Share};
use tomoflow_sdk::vector::{add_scaled, product};
use tomoflow_sdk::{LengthQuery, prelude::*};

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

/// What all the shots have in common.
struct Background {
    recording: Recording,
    propagator: Box<dyn Propagator>,
    slowness: Vec<f64>,
    source: Wavelet,
    shots: Vec<Shot>,
    /// The place of each shot's first sample among all, and the number of samples.
    starts: Vec<usize>,
}

/// Born modelling of a run of the shots.
#[derive(Clone)]
struct Born {
    background: Arc<Background>,
    shots: Range<usize>,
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
    let (mut shots, mut starts) = (Vec::new(), vec![0]);
    for (index, sampling) in samplings.into_iter().enumerate() {
        let shot = recording.shot(&records.headers(index)?, sampling)?;
        starts.push(starts[index] + shot.receivers.len() * sampling.count);
        shots.push(shot);
    }
    let (properties, all) = (Properties::read(call)?, 0..shots.len());
    let (propagator, source) = (recording.propagator(&properties)?, recording.source(&wavelet));
    let background =
        Background { recording, propagator, slowness: properties.slowness, source, shots, starts };
    Ok(
        outputs! { "scattering" => MapHandle::new(Born { background: background.into(), shots: all }) },
    )
}

impl Background {
    /// The image of one shot's samples.
    fn migrate(&self, shot: usize, samples: &[f64]) -> Result<Vec<f64>> {
        let shot = &self.shots[shot];
        let mut adjoint_source = |own: Array2<f32>| {
            let samples = samples.iter().map(|&sample| sample as f32).collect();
            let mut traces = Array2::from_shape_vec(own.dim(), samples)?;
            self.recording.spread(shot, &self.source, &mut traces);
            Ok(traces)
        };
        let mut image = self.propagator.gradient(shot, &self.source, &mut adjoint_source)?.slowness;
        image.iter_mut().zip(&self.slowness).for_each(|(value, slowness)| *value *= slowness);
        Ok(image)
    }
}

impl Born {
    /// Where a shot's samples lie among those of this run.
    fn rows(&self, shot: usize) -> Range<usize> {
        let starts = &self.background.starts;
        starts[shot] - starts[self.shots.start]..starts[shot + 1] - starts[self.shots.start]
    }

    /// Adds up an image of each shot. They are added in order, each as soon as it can be.
    fn stack(
        &self,
        sum: &mut [f64],
        image_of: &(dyn Fn(usize) -> Result<Vec<f64>> + Sync),
    ) -> Result<()> {
        let stack = Mutex::new((sum, 0, BTreeMap::new()));
        self.background.propagator.each_shot(self.shots.len(), &|index| {
            let image = image_of(self.shots.start + index)?;
            let (sum, next, waiting) = &mut *stack.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(index, image);
            while let Some(image) = waiting.remove(next) {
                add_scaled(sum, 1.0, &image);
                *next += 1;
            }
            Ok(())
        })
    }

    /// The squared length of each column, estimated as the local power of migrated white noise.
    /// Each shot has its own estimate, so that those of the shares add up to that of the whole.
    fn illumination(&self, factors: &[f64]) -> Result<Vec<f64>> {
        let Background { recording, slowness, .. } = &*self.background;
        let reach = SMOOTHING / (stats::median(slowness.iter().copied()) * recording.highest);
        let mut squares = vec![0.0; slowness.len()];
        self.stack(&mut squares, &|shot| {
            let factors = &factors[self.rows(shot)];
            let samples = product(&signs(factors.len(), shot as u64), factors);
            local_power(&recording.grid, &self.background.migrate(shot, &samples)?, reach)
        })?;
        Ok(squares)
    }
}

impl Map for Born {
    fn shape(&self) -> (usize, usize) {
        LinearOperator::shape(self)
    }

    fn evaluate(&self, image: &[f64], samples: &mut [f64]) -> Result<()> {
        samples.fill(0.0);
        self.add_forward(image, samples)
    }

    fn linearise(&self, image: &[f64], samples: &mut [f64]) -> Result<Operator> {
        self.evaluate(image, samples).map(|()| Operator::new(self.clone()))
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "share" {
            return Ok(None);
        }
        let own = arguments.to::<Share>()?.of(self.shots.len());
        let shots = self.shots.start + own.start..self.shots.start + own.end;
        let rows: Vec<usize> = shots.clone().flat_map(|shot| self.rows(shot)).collect();
        Ok(Some(MapShare::new(MapHandle::new(Self { shots, ..self.clone() }), rows).into()))
    }
}

impl LinearOperator for Born {
    fn shape(&self) -> (usize, usize) {
        let Background { starts, slowness, .. } = &*self.background;
        (starts[self.shots.end] - starts[self.shots.start], slowness.len())
    }

    fn add_forward(&self, image: &[f64], samples: &mut [f64]) -> Result<()> {
        if image.iter().all(|&value| value == 0.0) {
            return Ok(());
        }
        let Background { recording, propagator, slowness, source, shots, .. } = &*self.background;
        let change = Medium { slowness: &product(image, slowness), damping: None, density: None };
        let samples = Mutex::new(samples);
        propagator.each_shot(self.shots.len(), &|index| {
            let shot = self.shots.start + index;
            let mut traces = propagator.scatter(&shots[shot], source, change)?;
            recording.spread(&shots[shot], source, &mut traces);
            let sums = &mut samples.lock().unwrap_or_else(PoisonError::into_inner)[self.rows(shot)];
            sums.iter_mut().zip(traces).for_each(|(sum, sample)| *sum += f64::from(sample));
            Ok(())
        })
    }

    fn add_adjoint(&self, samples: &[f64], image: &mut [f64]) -> Result<()> {
        self.stack(image, &|shot| self.background.migrate(shot, &samples[self.rows(shot)]))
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
                for (&column, value) in columns.iter().zip(values) {
                    sums[column as usize] += square * value * value;
                }
            }
            squares = sums;
        }
        Ok(Some(Array::from(squares).into()))
    }
}

/// The variance of a random image, averaged over `reach` metres on each side. Logarithms are
/// averaged, so that the great power at the stations does not spread.
fn local_power(grid: &Grid, image: &[f64], reach: f64) -> Result<Vec<f64>> {
    let squares = image.iter().map(|value| value * value);
    // It is 0 if all the shot's traces are dead.
    let floor = (DARKEST * stats::median(squares.filter(|&square| square > 0.0))).max(0.0);
    if floor == 0.0 {
        return Ok(vec![0.0; image.len()]);
    }
    let mut power = grid.view(image)?.mapv(|value| (value * value + floor).ln());
    for (axis, knots) in [&grid.y, &grid.x, &grid.depth].into_iter().enumerate() {
        let down = (1..knots.len()).map(|at| (at - 1, at));
        let up = down.clone().rev().map(|(to, from)| (from, to));
        for mut line in power.lanes_mut(Axis(axis)) {
            for (from, to) in down.clone().chain(up.clone()).cycle().take(4 * down.len()) {
                line[to] += (line[from] - line[to]) * reach
                    / (reach + 2.0 * (knots[to] - knots[from]).abs());
            }
        }
    }
    // A squared Gaussian's mean is 3.56 times its geometric mean.
    Ok(power.iter().map(|logarithm| 3.56 * logarithm.exp()).collect())
}
