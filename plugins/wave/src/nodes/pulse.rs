//! `wave.pulse`: the source's wavelet.

use super::longest_time;
use crate::Wavelet;
use crate::propagator::{figure, rounded};
use tomoflow_geo::{Gather, Records, Velocity};
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_sdk::prelude::*;

/// With nothing else to go by, the longest direct wave takes this many periods.
const PERIODS: f64 = 10.0;
/// The mean frequency of a Ricker wavelet's power, over its peak.
const MEAN_OVER_PEAK: f64 = 1.064;

pub fn node() -> Node {
    let help = "Gives the wavelet of a source: yours, or a Ricker wavelet. With no `frequency`, its \
                peak is that of the records; if they are blank, the longest direct wave takes ten periods.";
    Node::new("wave.pulse", help, run)
        .input(Input::of::<Records>("records", "The shots."))
        .input(Input::of::<Velocity>("velocity", "The model."))
        .input(Input::of::<Table>("own_pulse", "A table `t, amplitude`, at even steps.").optional())
        .param(
            Param::number("frequency", "The peak frequency of a Ricker wavelet.")
                .unit("Hz")
                .positive()
                .optional(),
        )
        .param(
            Param::boolean(
                "centred",
                "Put a Ricker wavelet's peak at time 0, and not 1.2 periods later.",
            )
            .default(false),
        )
        .output(Output::of::<Table>("source_pulse", "`t, amplitude`."))
        .example(Example::new().set("frequency", 60))
}

fn run(call: &Call) -> Result<Record> {
    let (own, frequency): (Option<Table>, Option<f64>) =
        (call.get("own_pulse")?, call.get("frequency")?);
    let wavelet = if let Some(own) = own {
        ensure_input!(frequency.is_none(), "give a wavelet or a `frequency`, not both");
        Wavelet::from_table(&own).context("in the wavelet")?
    } else {
        let mut ricker = Wavelet::ricker(frequency.map_or_else(|| usual_frequency(call), Ok)?);
        if call.get("centred")? {
            ricker.start = -((ricker.samples.len() / 2) as f64) * ricker.interval;
        }
        ricker
    };
    let times: Array =
        (0..wavelet.samples.len()).map(|at| wavelet.start + at as f64 * wavelet.interval).collect();
    Ok(
        outputs! { "source_pulse" => Table::new().with("t", times)?.with("amplitude", wavelet.samples)? },
    )
}

fn usual_frequency(call: &Call) -> Result<f64> {
    let records: Records = call.get("records")?;
    let recorded = mean_frequency(&records.gather(records.count()? / 2)?) / MEAN_OVER_PEAK;
    let frequency = if recorded > 0.0 {
        recorded
    } else {
        PERIODS / longest_time(&records, &call.get("velocity")?)?
    };
    ensure_input!(frequency.is_finite(), "give a wavelet or a `frequency`");
    let frequency = rounded(frequency);
    call.note(format!(
        "the source is a Ricker wavelet of {} Hz; set `wavelet` or `frequency` for another",
        figure(frequency)
    ));
    Ok(frequency)
}

/// The median over the traces of their power's mean frequency; NaN if all are blank.
fn mean_frequency(gather: &Gather) -> f64 {
    let fourier = Fourier::new(fast_length(gather.sample_count()));
    let mean = |trace: usize| {
        let spectrum = fourier
            .spectrum(&Vec::from_iter(gather.trace(trace).iter().map(|&one| f64::from(one))));
        let powers = || (1..spectrum.len() / 2).map(|bin| (bin as f64, spectrum[bin].norm_sqr()));
        powers().map(|(bin, power)| bin * power).sum::<f64>()
            / powers().map(|(_, power)| power).sum::<f64>()
    };
    tomoflow_geo::stats::median((0..gather.trace_count()).map(mean))
        / (fourier.length() as f64 * gather.interval)
}
