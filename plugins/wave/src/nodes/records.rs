//! `wave.records`: the records that a model gives.

use super::spool::Spool;
use super::{longest_time, pulse_port, sampling};
use crate::propagator::figure;
use crate::recording::{Properties, Purpose, Recording};
use crate::{Sampling, Shot, Wavelet};
use std::sync::atomic::{AtomicUsize, Ordering};
use tomoflow_geo::{Records, Velocity, distance, stats};
use tomoflow_sdk::prelude::*;

/// Samples in a period of the highest frequency, at least, where the interval is chosen.
const SAMPLES_A_PERIOD: f64 = 4.0;
/// Nearer to its source than this, a trace may be over 1 % wrong.
const NEAR_CELLS: f64 = 2.5;
const MOST_SAMPLES: f64 = 1e6;

pub fn node() -> Node {
    let help = "Models shot records by the damped acoustic wave equation, in 2-D or 3-D. They take \
                the positions, order and sampling of other records.";
    Recording::declare(Node::new("wave.records", help, run))
        .input(Input::of::<Records>("records", "A gather for each shot. Its traces may have no samples."))
        .input(pulse_port())
        .param(
            Param::number("duration", "The time of the last sample. If unset, that of the records; failing that, enough for an echo from the model's base.")
                .unit("s")
                .positive()
                .optional(),
        )
        .param(Param::number("interval", "The time between samples. If unset, that of the records, or else one that suits the wavelet.").unit("s").positive().optional())
        .output(Output::of::<Records>("modelled", "The modelled records."))
        .output(Output::of::<Table>("lattice", "One row: `lattice`, in words, and `highest`, the end of the band in Hz."))
        .example(Example::new().set("duration", 0.05))
}

/// The interval and duration for traces that have no samples.
fn usual_sampling(records: &Records, model: &Velocity, wavelet: &Wavelet) -> Result<(f64, f64)> {
    let longest = (SAMPLES_A_PERIOD * wavelet.highest()).recip();
    let decade = 10_f64.powf(longest.log10().floor());
    let interval =
        [5.0, 2.0].into_iter().find(|digit| digit * decade <= longest).unwrap_or(1.0) * decade;
    let slowness = model.values.iter().map(|velocity| velocity.recip()).sum::<f64>()
        / model.values.len() as f64;
    let travel = longest_time(records, model)?.hypot(2.0 * model.grid.thickness() * slowness);
    Ok((interval, travel + wavelet.end()))
}

fn run(call: &Call) -> Result<Record> {
    let (records, wavelet): (Records, _) =
        (call.get("records")?, Wavelet::from_table(&call.get("source_pulse")?)?);
    let (interval, duration): (Option<f64>, Option<f64>) =
        (call.get("interval")?, call.get("duration")?);
    let (count, highest, mut usual, mut samplings) =
        (records.count()?, wavelet.highest(), None, Vec::new());
    ensure_input!(count > 0, "there is no shot to model");
    for index in 0..count {
        let own = sampling(&records.gather(index)?)?;
        if own.count == 0 && usual.is_none() {
            usual = Some(usual_sampling(&records, &call.get("velocity")?, &wavelet)?);
        }
        let (own_interval, own_end) =
            usual.filter(|_| own.count == 0).unwrap_or((own.interval, own.end()));
        let (interval, end) = (interval.unwrap_or(own_interval), duration.unwrap_or(own_end));
        let samples = ((end - own.start) / interval + 1e-6).floor() + 1.0;
        ensure_input!(
            (1.0..=MOST_SAMPLES).contains(&samples),
            "traces from {} to {end} s at {interval} s would have {samples} samples, and may have 1 to \
             {MOST_SAMPLES}; check `duration` and `interval`",
            own.start
        );
        samplings.push(Sampling { interval, count: samples as usize, ..own });
    }
    let coarsest = stats::range(samplings.iter().map(|sampling| sampling.interval)).1;
    if 2.0 * coarsest * highest > 1.0 {
        call.warn(format!(
            "the wavelet reaches {} Hz, but samples {coarsest} s apart hold only {} Hz, so the traces \
             are aliased; set a shorter `interval`",
            figure(highest),
            figure(0.5 / coarsest)
        ));
    }
    let end = stats::range(samplings.iter().map(Sampling::end)).1;
    let recording =
        Recording::read(call, &records, (highest, end - wavelet.start), Purpose::Modelling)?;
    let lattice = recording.describe();
    call.note(format!("up to {} Hz: {lattice}", figure(highest)));

    let shots = samplings
        .iter()
        .enumerate()
        .map(|(index, &sampling)| recording.shot(&records.headers(index)?, sampling));
    let shots = shots.collect::<Result<Vec<_>>>()?;
    let near = NEAR_CELLS * recording.cell();
    let is_near =
        |shot: &Shot| shot.receivers.iter().filter(|&&at| distance(at, shot.source) < near).count();
    if let count @ 1.. = shots.iter().map(is_near).sum::<usize>() {
        call.note(format!("{count} traces are within {} m of their source, where the lattice smooths the field; a smaller `cell` mends that", figure(near)));
    }
    let spool =
        Spool::new(records, shots.iter().map(|shot| (shot.receivers.len(), shot.sampling)))?;
    let (source, done) = (recording.source(&wavelet), AtomicUsize::new(0));
    let propagator = recording.propagator(&Properties::read(call)?)?;
    propagator.model_all(&shots, &source, &|index, mut traces| {
        recording.spread(&shots[index], &source, &mut traces);
        call.progress(done.fetch_add(1, Ordering::Relaxed) + 1, count, "shots");
        spool.put(index, &traces)
    })?;
    let lattice = Table::new().with("lattice", vec![lattice])?.with("highest", vec![highest])?;
    Ok(outputs! { "modelled" => Records::new(spool), "lattice" => lattice })
}
