//! The low frequencies that the section lacks. Backgrounds travel as records of ln Z in the window,
//! with a gather for each line.

mod carry;
pub mod supplied;
pub mod velocity;

use crate::tie::Ties;
use crate::volume::{self, Volume};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_numerics::vector::{add_scaled, scale};
use tomoflow_numerics::{filter::gaussian, wavelet::mean_period};
use tomoflow_sdk::prelude::*;

/// The default cutoff, over the wavelet's mean frequency.
const CUTOFF: f64 = 0.2;

record! {
    /// For each well, the impedance round it from the other wells alone. Empty if none was carried.
    pub struct Blind as "blind-backgrounds" {
        pub patches: Vec<Sampled>,
    }
}

pub fn port() -> Input {
    Input::of::<Records>("backgrounds", "From `impedance.background`.")
}

fn trend_output() -> Output {
    Output::of::<Records>("trend", "ln(impedance) in the window, with a gather for each line.")
}

/// A low-pass filter that halves the amplitude at a frequency, in cycles a sample. It is 1 − (1 − G)²
/// for a Gaussian G, which is flatter than G in the band that it keeps, and hardly rings.
pub fn smoothing(frequency: f64) -> Vec<f64> {
    let halving = (-2.0 * (1.0 - FRAC_1_SQRT_2).ln()).sqrt();
    let deviation = (halving / (TAU * frequency)).min(1e4);
    let (once, mut kernel) = (gaussian(deviation), gaussian(SQRT_2 * deviation));
    scale(&mut kernel, -1.0);
    let margin = (kernel.len() - once.len()) / 2;
    add_scaled(&mut kernel[margin..], 2.0, &once);
    kernel
}

fn logarithms(volume: &Volume, backgrounds: &Records, line: usize) -> Result<Vec<f64>> {
    let samples = backgrounds.gather(line)?.samples;
    let shape = [volume.traces_in(line), volume.samples];
    ensure_input!(
        samples.shape() == shape,
        "the background must have the shape of the line's window, {shape:?}"
    );
    Ok(samples.iter().map(|&value| f64::from(value)).collect())
}

pub fn impedances(volume: &Volume, backgrounds: &Records, line: usize) -> Result<Sampled> {
    volume.holding(
        line,
        "Background",
        logarithms(volume, backgrounds, line)?.iter().map(|value| value.exp()).collect(),
    )
}

type Line = dyn Fn(&Volume, usize) -> Result<Vec<f64>> + Send + Sync;

/// Backgrounds that are computed a line at a time.
struct Computed(Volume, Box<Line>);

impl GatherSource for Computed {
    fn count(&self) -> usize {
        self.0.line_count()
    }

    fn gather(&self, line: usize) -> Result<Gather> {
        let time = self.0.window_axis();
        let headers = Table::new().with("delay", vec![time.origin; self.0.traces_in(line)])?;
        Gather::new(
            headers,
            self.1(&self.0, line)?.into_iter().map(|value| value as f32).collect(),
            time.step,
        )
    }
}

pub fn node() -> Node {
    let help = "Makes the background: the wells' smoothed logs, carried along the dips and weighted \
                by the inverse square of distance. With a `trend`, it carries their departure from it.";
    let cutoff = "Where the logs' smoothing halves their amplitude. By default, a fifth of the wavelet's mean frequency.";
    Node::new("impedance.background", help, run)
        .input(volume::port())
        .input(Input::of::<Sampled>("wavelet", "It sets the smoothing."))
        .input(Input::of::<Ties>("ties", "The logs at the section's times.").unless("trend"))
        .input(
            Input::of::<Records>(
                "trend",
                "From `impedance.supplied` or `impedance.from-velocity`.",
            )
            .optional(),
        )
        .param(Param::number("cutoff", cutoff).unit("Hz").positive().optional())
        .output(Output::of::<Sampled>("background", "The key line's impedance."))
        .output(Output::of::<Records>(
            "backgrounds",
            "ln(impedance) in the window, with a gather for each line.",
        ))
        .output(Output::of::<Blind>("blind_backgrounds", "For each well, from the other wells."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (volume, wavelet): (Volume, Sampled) = (call.get("volume")?, call.get("wavelet")?);
    let (trend, cutoff): (Option<Records>, Option<f64>) = (call.get("trend")?, call.get("cutoff")?);
    let (backgrounds, patches) = match (call.get::<Option<Ties>>("ties")?, trend) {
        (Some(ties), trend) => {
            crate::scales::check_wavelet(&wavelet, volume.time.step)?;
            let period = mean_period(&wavelet.values);
            let kernel =
                smoothing(cutoff.map_or(CUTOFF / period, |cutoff| cutoff * volume.time.step));
            carry::along_dips(call, &volume, &ties.wells, trend, period, &kernel)?
        }
        (None, Some(trend)) if cutoff.is_none() => (trend, Vec::new()),
        _ => {
            return Err(bad_input!(
                "there are no wells for `cutoff` to smooth; connect `ties`, or give only a `trend`"
            ));
        }
    };
    Ok(outputs! {
        "background" => impedances(&volume, &backgrounds, volume.key)?,
        "backgrounds" => backgrounds,
        "blind_backgrounds" => Blind { patches },
    })
}
