//! The tie of the wells to the section: shifts, polarity and the wavelet.

mod agreement;
mod align;
mod delay;
mod fit;

use crate::logs::{TimeLog, TimeLogs};
use crate::scales;
pub use align::Placing;
use align::Search;
use delay::{delayed, onset, onset_delay, zero_phase};
use fit::Basis;
use tomoflow_numerics::vector::{difference, dot, norm};
use tomoflow_numerics::wavelet::{Shape, mean_period};
use tomoflow_sdk::prelude::*;

/// Seconds.
const USUAL_MAX_SHIFT: f64 = 0.04;
/// A held-out correlation under this is too poor to trust the wavelet.
const POOR_TIE: f64 = 0.6;
/// A wavelet's phase is mixed if its correlation with any of constant phase falls short of 1 by the
/// first of these, and by the second times the share of the traces that the ties leave.
const LEAST_MIXED: (f64, f64) = (0.004, 0.15);

record! {
    pub struct Tie {
        pub log: TimeLog,
        pub placing: Placing,
        /// The wavelet from the other wells.
        pub blind_wavelet: Option<Sampled>,
    }
}

record! {
    pub struct Ties as "ties" {
        pub wells: Vec<Tie>,
        /// What the synthetics leave of the traces, as white noise of the same power in the band.
        pub noise: f64,
    }
}

impl Tie {
    /// ln Z at one of the section's times, and whether it was measured.
    pub fn at(&self, time: f64) -> (f64, bool) {
        let time = self.placing.log_time(&self.log, time);
        (self.log.at(time), self.log.is_measured(time))
    }
}

pub fn node() -> Node {
    let help = "Ties wells to a section: finds each log's bulk shift, the polarity, and the wavelet \
                by damped least squares, and tests them on parts of the traces that were left out.";
    let guess = "A zero-phase wavelet with the section's spectrum. It sets the length.";
    let supplied = "A wavelet whose shape is kept. Only its size and sign are found.";
    let max_shift = "How far a log with checkshots may be moved. One without is tried everywhere.";
    let estimate = "One row: `phase` in degrees, `polarity`, and the wells' mean `tie`, `tie_held_out` and `shift`.";
    let scores = "A row a well: `name`, `trace`, `shift`, `stretch`, `tie`, `tie_held_out`, and the times `top` and `base`.";
    Node::new("wavelet.well", help, run)
        .input(Input::of::<TimeLogs>("logs", "The logs in time, each with its trace."))
        .input(Input::of::<Sampled>("wavelet", guess).unless("supplied"))
        .input(Input::of::<Sampled>("supplied", supplied).optional())
        .param(
            Param::number("max_shift", max_shift).unit("s").min(0).max(1).default(USUAL_MAX_SHIFT),
        )
        .output(Output::of::<Sampled>("wavelet", "With the section's amplitudes and polarity."))
        .output(Output::of::<Ties>("ties", "The logs at the section's times."))
        .output(Output::of::<Table>("estimate", estimate))
        .output(Output::of::<Table>("tie_scores", scores))
        .output(Output::of::<Table>(
            "tie_traces",
            "By `well`, from 1, and `t`: `impedance`, `seismic` and `synthetic`.",
        ))
        .example(Example::new())
}

fn correlation(left: &[f64], right: &[f64]) -> f64 {
    dot(left, right) / (norm(left) * norm(right)).max(f64::MIN_POSITIVE)
}

fn run(call: &Call) -> Result<Record> {
    let (TimeLogs { logs, window }, supplied): (_, Option<Sampled>) =
        (call.get("logs")?, call.get("supplied")?);
    let first = supplied.clone().map_or_else(|| call.get("wavelet"), Ok)?;
    scales::check_wavelet(&first, window.step)?;
    let (period, is_phase_known) = (mean_period(&first.values), supplied.is_some());
    let search = Search {
        window: &window,
        wavelet: &first,
        period,
        max_shift: call.get("max_shift")?,
        is_phase_known,
    };
    ensure_input!(
        search.max_shift == USUAL_MAX_SHIFT || logs.iter().any(|log| log.has_checkshots),
        "`max_shift` would have no effect: no well has checkshots, so each log is tried at every time in `window`; \
         remove it, or give a `time_depth`"
    );
    let basis = if is_phase_known { Basis::scaling(&first) } else { Basis::around(&first) };
    let equations_at = |placings: &[Placing]| -> Vec<_> {
        logs.iter().zip(placings).map(|(log, at)| basis.equations(log, *at, &window)).collect()
    };
    // The section's spectrum has the reflectivity's colour, which blurs the shifts of a short log.
    // They are sought again with the spectrum of a first fit.
    let sharper = match is_phase_known {
        true => first.clone(),
        false => zero_phase(&basis.fit(&equations_at(&search.align(&drop, &logs)?))?.wavelet),
    };
    let search = Search { wavelet: &sharper, ..search };
    let mut placings = search.align(&|doubt| call.warn(doubt), &logs)?;
    let equations = equations_at(&placings);
    let mut fitted = basis.fit(&equations)?;
    let shape = Shape::of(&fitted.wavelet.values);
    let tests =
        equations.iter().zip(&fitted.wells).map(|(of, fit)| correlation(&of.observed, &fit.1));
    let unexplained = tests.map(|test| 1.0 - test * test).sum::<f64>() / logs.len() as f64;
    let mut sign = shape.phase.cos();
    if !is_phase_known && 1.0 - shape.likeness > LEAST_MIXED.0.max(LEAST_MIXED.1 * unexplained) {
        let delay = onset_delay(call, &fitted.wavelet, &logs, &placings);
        placings.iter_mut().for_each(|placing| placing.shift -= delay);
        let blind = fitted.wells.iter_mut().filter_map(|of| of.2.as_mut());
        blind.chain([&mut fitted.wavelet]).for_each(|wavelet| *wavelet = delayed(wavelet, delay));
        if delay > 0.0 {
            sign = fitted.wavelet.values[onset(&fitted.wavelet.values)];
        }
    }
    let (wavelet, mut scores, mut traces, mut residuals) =
        (fitted.wavelet, Vec::new(), Vec::new(), Vec::new());
    let mut wells = Vec::new();
    for (at, (synthetic, held_out, blind_wavelet)) in fitted.wells.into_iter().enumerate() {
        let (tie, of) =
            (Tie { log: logs[at].clone(), placing: placings[at], blind_wavelet }, &equations[at]);
        let [fit, test] =
            [&synthetic, &held_out].map(|predicted| correlation(&of.observed, predicted));
        tell(call, &tie, fit, test);
        let [top, base] = [0, of.samples.len() - 1].map(|row| window.at(of.samples[row]));
        scores.push([
            tie.log.trace as f64,
            tie.placing.shift,
            tie.placing.stretch,
            fit,
            test,
            top,
            base,
        ]);
        for (row, time) in of.samples.iter().map(|&sample| window.at(sample)).enumerate() {
            traces.push([
                at as f64 + 1.0,
                time,
                tie.at(time).0.exp(),
                of.observed[row],
                synthetic[row],
            ]);
        }
        residuals.extend(difference(&of.observed, &held_out));
        wells.push(tie);
    }
    let held_out: Vec<f64> = scores.iter().map(|row| row[4]).collect();
    agreement::check(call, &search, &basis, &wells, &held_out);
    let is_reversed = match is_phase_known {
        true => dot(&wavelet.values, &first.values) < 0.0,
        false => sign < 0.0,
    };
    if is_reversed && is_phase_known {
        call.warn("the wells show the opposite polarity to the given wavelet's, so it is reversed");
    } else if is_reversed {
        call.note("the polarity is reversed: a rise in impedance is a trough");
    }
    let mean =
        |column: usize| scores.iter().map(|row| row[column]).sum::<f64>() / scores.len() as f64;
    let estimate =
        [shape.phase.to_degrees(), if is_reversed { -1.0 } else { 1.0 }, mean(3), mean(4), mean(1)];
    let noise = norm(&scales::in_band(&residuals, &wavelet)) / (residuals.len() as f64).sqrt();
    let mut table =
        Table::new().with("name", logs.iter().map(|log| log.name.clone()).collect::<Vec<_>>())?;
    for (column, name) in
        ["trace", "shift", "stretch", "tie", "tie_held_out", "top", "base"].into_iter().enumerate()
    {
        table = table.with(name, scores.iter().map(|row| row[column]).collect::<Array>())?;
    }
    Ok(outputs! {
        "wavelet" => wavelet,
        "ties" => Ties { wells, noise },
        "estimate" => Table::from_rows(["phase", "polarity", "tie", "tie_held_out", "shift"], &[estimate])?,
        "tie_scores" => table,
        "tie_traces" => Table::from_rows(["well", "t", "impedance", "seismic", "synthetic"], &traces)?,
    })
}

fn tell(call: &Call, tie: &Tie, fit: f64, held_out: f64) {
    let (TimeLog { name, file, .. }, Placing { shift, stretch }) = (&tie.log, tie.placing);
    let placed = match tie.log.has_checkshots {
        true => format!("shifted by {:.1} ms", 1e3 * shift),
        false => format!(
            "has no checkshots, and is moved {:.0} ms from a guess and stretched by {:.1} %",
            1e3 * shift,
            1e2 * stretch
        ),
    };
    call.note(format!("{name}: {placed}; the tie is {fit:.2}, and {held_out:.2} held out"));
    if held_out < POOR_TIE {
        let times = if tie.log.has_checkshots { "raise `max_shift`" } else { "give checkshots" };
        call.warn(format!(
            "{file}: the tie is only {held_out:.2} on samples left out, so the wells do not settle the wavelet or its \
             phase; check the well's `trace` and times, {times}, or choose a `window` where the logs are good"
        ));
    }
}
