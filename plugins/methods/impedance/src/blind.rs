//! The inversion beside each log; and each well as a blind test, with the wavelet and the
//! background from the other wells.

use crate::background::{self, impedances, smoothing};
use crate::inverter::{self, Inverter};
use crate::tie::{Tie, Ties};
use crate::volume::{self, Volume, traces_of};
use std::ops::Range;
use tomoflow_geo::Records;
use tomoflow_numerics::filter::centred;
use tomoflow_numerics::vector::{difference, dot, norm};
use tomoflow_numerics::wavelet::mean_period;
use tomoflow_sdk::{host, prelude::*};

/// A blind test inverts so many traces at each side of its well.
const REACH: usize = 12;
/// The comparison is made between these multiples of the wavelet's mean frequency.
const BAND: [f64; 2] = [0.25, 2.0];

/// The traces that are inverted for one well.
pub fn patch(volume: &Volume, tie: &Tie) -> Range<usize> {
    tie.log.place.saturating_sub(REACH)
        ..(tie.log.place + REACH + 1).min(volume.traces_in(tie.log.line))
}

pub fn node() -> Node {
    let help = "Compares the impedance with each log. With two wells or more, each is also left out \
                of the wavelet and the background, and the traces round it are inverted again.";
    let scores = "A row a well: the `error` and `correlation` of the result, the same with `blind_`, and \
                  `background_error`, which is blind if the test is.";
    Node::new("impedance.compare", help, run)
        .input(volume::port())
        .input(inverter::port())
        .input(background::port())
        .input(Input::of::<Ties>("ties", "The logs at the section's times."))
        .input(Input::of::<Sampled>("wavelet", "The wavelet from all the wells."))
        .input(Input::of::<Sampled>("impedance", "That of the key line."))
        .input(Input::of::<background::Blind>("blind_backgrounds", "From `impedance.background`."))
        .param(
            Param::boolean("blind", "Run a blind test of each well, if there are two or more.")
                .default(true),
        )
        .output(Output::of::<Table>("well_scores", scores))
        .output(Output::of::<Table>(
            "well_traces",
            "By `well`, from 1, and `t`: the `log`, `background`, `inverted` and `blind`.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (volume, inverter, backgrounds): (Volume, Inverter, Records) =
        (call.get("volume")?, call.get("inverter")?, call.get("backgrounds")?);
    let (ties, wavelet, key): (Ties, Sampled, Sampled) =
        (call.get("ties")?, call.get("wavelet")?, call.get("impedance")?);
    let (blind, is_tested): (background::Blind, bool) =
        (call.get("blind_backgrounds")?, call.get("blind")?);
    let (time, period) = (volume.window_axis(), mean_period(&wavelet.values));
    // The background, the result and the blind result at a well.
    let curves = |well: usize| -> Result<[Vec<f64>; 3]> {
        let (tie, traces) = (&ties.wells[well], patch(&volume, &ties.wells[well]));
        let section = traces_of(&volume.section(tie.log.line)?, &traces)?;
        let start = traces_of(&impedances(&volume, &backgrounds, tie.log.line)?, &traces)?;
        let at_well = |of: &Sampled| -> Result<_> {
            Ok(of.view2()?.row(tie.log.place - traces.start).to_vec())
        };
        let inverted = match tie.log.line == volume.key {
            true => at_well(&traces_of(&key, &traces)?)?,
            false => at_well(&inverter.invert(section.clone(), &start, &wavelet)?)?,
        };
        let Some(wavelet) = tie.blind_wavelet.as_ref().filter(|_| is_tested) else {
            return Ok([at_well(&start)?, inverted, vec![f64::NAN; volume.samples]]);
        };
        let start = blind.patches.get(well).unwrap_or(&start);
        Ok([at_well(start)?, inverted, at_well(&inverter.invert(section, start, wavelet)?)?])
    };
    let (mut scores, mut rows) = (Vec::new(), Vec::new());
    for (well, curves) in host::parallel_map(ties.wells.len(), curves).into_iter().enumerate() {
        let (tie, curves) = (&ties.wells[well], curves?);
        let (log, measured): (Vec<f64>, Vec<bool>) =
            (0..volume.samples).map(|at| tie.at(time.at(at))).unzip();
        let [background, inverted, blind] =
            curves.each_ref().map(|curve| compare(curve, &log, &measured, period));
        scores.push([inverted.0, inverted.1, blind.0, blind.1, background.0]);
        if blind.0 > background.0 {
            call.warn(format!(
                "{}: in its blind test the inversion is further from the log than the background is; the wells disagree \
                 on the wavelet, or the section is too noisy",
                tie.log.name
            ));
        }
        for at in 0..volume.samples {
            let log = if measured[at] { log[at].exp() } else { f64::NAN };
            rows.push([
                well as f64 + 1.0,
                time.at(at),
                log,
                curves[0][at],
                curves[1][at],
                curves[2][at],
            ]);
        }
    }
    Ok(outputs! {
        "well_scores" => Table::from_rows(["error", "correlation", "blind_error", "blind_correlation", "background_error"], &scores)?,
        "well_traces" => Table::from_rows(["well", "t", "log", "background", "inverted", "blind"], &rows)?,
    })
}

/// Where the log is measured: the relative RMS error of an impedance under the band's top, and
/// the correlation of ln Z within the band.
fn compare(impedance: &[f64], log: &[f64], measured: &[bool], period: f64) -> (f64, f64) {
    let logarithms: Vec<f64> = impedance.iter().map(|value| value.ln()).collect();
    let [found, log] = [&logarithms[..], log].map(|curve| {
        let [low, high] = BAND.map(|multiple| -> Vec<f64> {
            let smooth = centred(curve, &smoothing(multiple / period));
            smooth.into_iter().zip(measured).filter(|of| *of.1).map(|of| of.0).collect()
        });
        (high.iter().map(|value| value.exp()).collect::<Vec<_>>(), difference(&high, &low))
    });
    (
        norm(&difference(&found.0, &log.0)) / norm(&log.0),
        dot(&found.1, &log.1) / (norm(&found.1) * norm(&log.1)),
    )
}
