//! `wave.predict`: the records that a model, a wavelet and the stations' strengths give.

use super::band::band_number;
use crate::recording::{Properties, Purpose, Recording};
use crate::{Propagator, Sampling, Wavelet};
use ndarray::Array2;
use std::sync::{Arc, OnceLock};
use tomoflow_geo::{Gather, GatherSource, Records, stats};
use tomoflow_numerics::taper::ramp;
use tomoflow_sdk::prelude::*;

/// Traces end so many periods after their windows, and fade over the last one.
const FADED: f64 = 1.5;

pub fn node() -> Node {
    let help = "Predicts records with the wavelets and strengths that `wave.compare` found. They \
                have the headers, sampling and units of the observed ones, and fade out after any windows.";
    Recording::declare(Node::new("wave.predict", help, run))
        .input(Input::of::<Records>(
            "unfiltered",
            "The records as they were before their band was cut.",
        ))
        .input(Input::of::<Records>("observed", "All their gathers in that band."))
        .input(Input::of::<Table>("band", "From `waveform.band`."))
        .input(Input::of::<Table>("trace_fit", "From `wave.compare`."))
        .input(Input::of::<Table>("wavelets", "From the same node."))
        .output(Output::of::<Records>("predicted_records", "The predicted records."))
        .example(Example::new())
}

struct Predicted {
    unfiltered: Records,
    recording: Recording,
    properties: Properties,
    period: f64,
    aperture: f64,
    /// For each gather, its traces' positions and gains, and its wavelet.
    gathers: Vec<(Table, Arc<Wavelet>)>,
    propagator: OnceLock<Box<dyn Propagator>>,
}

/// A gather's samples up to where its last window has faded.
fn sampling(gather: &Gather, fit: &Table, period: f64) -> Result<Sampling> {
    let (start, interval, all) =
        (gather.header("delay", 0), gather.interval, gather.sample_count());
    let count = fit.optional_numbers("window_end")?.map_or(all, |ends| {
        let end = stats::range(ends.iter().copied()).1 + FADED * period;
        (((end - start) / interval) as usize + 2).min(all)
    });
    Ok(Sampling { start, interval, count })
}

fn run(call: &Call) -> Result<Record> {
    let (unfiltered, observed): (Records, Records) =
        (call.get("unfiltered")?, call.get("observed")?);
    let (fit, wavelets, band): (Table, Table, Table) =
        (call.get("trace_fit")?, call.get("wavelets")?, call.get("band")?);
    let (period, aperture) = (band_number(&band, "period")?, band_number(&band, "aperture")?);
    let (mut gathers, mut first, mut end) = (Vec::new(), 0, 0.0_f64);
    for index in 0..unfiltered.count()? {
        let gather = unfiltered.gather(index)?;
        let rows = Vec::from_iter(first..first + gather.trace_count());
        first += rows.len();
        ensure_input!(
            first <= fit.rows(),
            "`trace_fit` must come from all the gathers of these records"
        );
        let owners = wavelets.optional_numbers("gather")?;
        let is_own = |row: &usize| owners.is_none_or(|owners| owners[*row] == (index + 1) as f64);
        let wavelet = Wavelet::from_table(
            &wavelets.select(&Vec::from_iter((0..wavelets.rows()).filter(is_own))),
        )?;
        let own = fit.select(&rows);
        end = end.max(sampling(&gather, &own, period)?.end() + gather.interval - wavelet.start);
        gathers.push((own, Arc::new(wavelet)));
    }
    let highest = band_number(&band, "highest")?;
    let recording = Recording::read(call, &observed, (highest, end), Purpose::Comparison)?;
    let properties = Properties::read(call)?;
    let predicted = Predicted {
        unfiltered,
        recording,
        properties,
        period,
        aperture,
        gathers,
        propagator: OnceLock::new(),
    };
    Ok(outputs! { "predicted_records" => Records::new(predicted) })
}

impl Predicted {
    fn whole(&self) -> Result<&dyn Propagator> {
        if let Some(made) = self.propagator.get() {
            return Ok(&**made);
        }
        let made = self.recording.propagator(&self.properties)?;
        Ok(&**self.propagator.get_or_init(|| made))
    }
}

impl GatherSource for Predicted {
    fn count(&self) -> usize {
        self.gathers.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let (like, (fit, wavelet)) = (self.unfiltered.gather(index)?, &self.gathers[index]);
        let sampling = sampling(&like, fit, self.period)?;
        let (shot, source) = (self.recording.shot(fit, sampling)?, self.recording.source(wavelet));
        let mut modelled = match self.recording.near(&shot, self.aperture)? {
            Some(part) => part.propagator(&self.properties)?.model(&shot, &source)?,
            None => self.whole()?.model(&shot, &source)?,
        };
        self.recording.spread(&shot, &source, &mut modelled);
        let (gains, ends) = (fit.numbers("gain")?, fit.optional_numbers("window_end")?);
        let mut traces = Array2::zeros((like.trace_count(), like.sample_count()));
        for ((trace, at), sample) in modelled.indexed_iter() {
            let fade = |ends: &Array| ramp((ends[trace] - sampling.time(at)) / self.period + FADED);
            traces[[trace, at]] = sample * (gains[trace] * ends.map_or(1.0, fade)) as f32;
        }
        Gather::from_array(like.headers, traces, like.interval)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        self.unfiltered.headers(index)
    }
}
