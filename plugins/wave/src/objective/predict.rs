//! `wave.predict`: the records that a model, a wavelet and the stations' strengths give.

use crate::recording::{Properties, Purpose, Recording};
use crate::{Propagator, Sampling, Wavelet};
use std::sync::{Arc, OnceLock};
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Predicts records with the wavelets and strengths that `wave.compare` found. They \
                have the headers, sampling and units of the observed ones.";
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
    /// For each gather, its traces' positions and gains, and its wavelet.
    gathers: Vec<(Table, Arc<Wavelet>)>,
    propagator: OnceLock<Box<dyn Propagator>>,
}

fn run(call: &Call) -> Result<Record> {
    let (unfiltered, observed): (Records, Records) =
        (call.get("unfiltered")?, call.get("observed")?);
    let (fit, wavelets, band): (Table, Table, Table) =
        (call.get("trace_fit")?, call.get("wavelets")?, call.get("band")?);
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
        end = end.max(
            gather.header("delay", 0) + gather.interval * gather.sample_count() as f64
                - wavelet.start,
        );
        gathers.push((fit.select(&rows), Arc::new(wavelet)));
    }
    let highest = *band.numbers("highest")?.first().context("`band` has no row")?;
    let recording = Recording::read(call, &observed, (highest, end), Purpose::Comparison)?;
    let properties = Properties::read(call)?;
    let predicted =
        Predicted { unfiltered, recording, properties, gathers, propagator: OnceLock::new() };
    Ok(outputs! { "predicted_records" => Records::new(predicted) })
}

impl GatherSource for Predicted {
    fn count(&self) -> usize {
        self.gathers.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let (like, (fit, wavelet)) = (self.unfiltered.gather(index)?, &self.gathers[index]);
        if self.propagator.get().is_none() {
            let made = self.recording.propagator(&self.properties)?;
            self.propagator.get_or_init(|| made);
        }
        let propagator = self.propagator.get().context("the propagator was just made")?;
        let sampling = Sampling {
            start: like.header("delay", 0),
            interval: like.interval,
            count: like.sample_count(),
        };
        let (shot, source) = (self.recording.shot(fit, sampling)?, self.recording.source(wavelet));
        let mut traces = propagator.model(&shot, &source)?;
        self.recording.spread(&shot, &source, &mut traces);
        for (mut trace, gain) in traces.rows_mut().into_iter().zip(fit.numbers("gain")?.iter()) {
            trace *= *gain as f32;
        }
        Gather::from_array(like.headers, traces, like.interval)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        self.unfiltered.headers(index)
    }
}
