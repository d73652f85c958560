//! The sizes of the noise and of the reflectivity, measured on the data. They set every weight.

use crate::tie::Ties;
use tomoflow_geo::stats::median;
use tomoflow_numerics::filter::Convolution;
use tomoflow_numerics::plane_wave::cubic_at;
use tomoflow_numerics::traces::{filled, used};
use tomoflow_numerics::vector::{dot, norm, scale};
use tomoflow_numerics::wavelet::mean_period;
use tomoflow_sdk::prelude::*;

/// The samples in a period for which the unknowns' unit is the RMS reflectivity.
pub const STANDARD_PERIOD: f64 = 16.0;
/// Of the section's RMS: what no wavelet explains, even with no noise.
const MODELLING_ERROR: f64 = 0.04;
/// Of the section's RMS, where neither wells nor neighbouring traces show the noise.
const USUAL_NOISE: f64 = 0.2;
/// Of what a tie leaves. The rest is put down to the log, which sees only the wall of its hole.
const TIE_SHARE: f64 = 0.5;
/// The unit of sediments, and the range outside which the wavelet's size must be wrong.
const USUAL_UNIT: f64 = 0.025;
const PLAUSIBLE_UNIT: std::ops::Range<f64> = 0.002..0.2;
/// Outside this it is probably wrong, unless wells gave it.
const LIKELY_UNIT: std::ops::Range<f64> = 0.006..0.07;

record! {
    pub struct Scales as "impedance-scales" {
        /// The deviation of white noise with the same power in the wavelet's band.
        pub noise: f64,
        pub error_model: String,
        /// The unit of the unknowns, in ln Z: the RMS of a white reflectivity that explains the
        /// section, as it would be at the standard period.
        pub unit: f64,
        /// The wavelet's mean period, in samples.
        pub period: f64,
    }
}

pub fn check_wavelet(wavelet: &Sampled, interval: f64) -> Result<()> {
    ensure_input!(
        matches!(&wavelet.axes[..], [time] if (time.step / interval - 1.0).abs() < 1e-3)
            && dot(&wavelet.values, &wavelet.values).is_normal(),
        "the wavelet must be one trace of finite samples, not all zero, at the section's interval, {interval} s"
    );
    let (time, length) = (&wavelet.axes[0], wavelet.values.len());
    ensure_input!(
        time.place(0.0).abs() <= 4.0 * length as f64,
        "the wavelet's times start at {} s; count them from the reflection, at 0",
        time.origin
    );
    Ok(())
}

/// A trace filtered by the wavelet, scaled so that white noise keeps its size.
pub fn in_band(trace: &[f64], wavelet: &Sampled) -> Vec<f64> {
    let mut filtered = vec![0.0; trace.len()];
    Convolution::new(wavelet, trace.len(), trace.len()).add_convolved(trace, &mut filtered);
    scale(&mut filtered, norm(&wavelet.values).recip());
    filtered
}

/// The RMS of the live samples, as they are and in the wavelet's band.
fn amplitudes(section: &Sampled, wavelet: &Sampled) -> Result<[f64; 2]> {
    let (mut sums, mut count) = ([0.0; 2], 0);
    for trace in section.values.chunks(section.view2()?.ncols()) {
        let whole = filled(trace);
        let filtered = in_band(&whole, wavelet);
        sums = [sums[0] + dot(&whole, &whole), sums[1] + dot(&filtered, &filtered)];
        count += used(trace).filter(|is_used| *is_used).count();
    }
    Ok(sums.map(|sum| (sum / count as f64).sqrt()))
}

/// The RMS of a white reflectivity that gives this amplitude in the band.
fn reflectivity(in_band_rms: f64, wavelet: &Sampled) -> f64 {
    let (length, mut padded) = (wavelet.values.len(), wavelet.values.to_vec());
    padded.resize(2 * length, 0.0);
    let causal =
        Sampled { axes: vec![tomoflow_sdk::Axis::new("Time", "s", 0.0, 1.0)], ..wavelet.clone() };
    in_band_rms / norm(&in_band(&padded, &causal))
}

/// What a trace's two neighbours along the dip do not predict. The median passes over faults.
fn incoherent_noise(section: &Sampled, wavelet: &Sampled, dips: &Sampled) -> Result<Option<f64>> {
    let (length, interval) = (section.view2()?.ncols(), section.axes[1].step);
    let (traces, dips): (Vec<_>, Vec<_>) =
        (section.values.chunks(length).collect(), dips.values.chunks(length).collect());
    let mut sizes = Vec::new();
    // A sample of the traces is enough.
    for at in (1..traces.len().saturating_sub(1)).step_by(traces.len().div_ceil(40)) {
        let [before, own, after] =
            [at - 1, at, at + 1].map(|at| in_band(&filled(traces[at]), wavelet));
        let live = used(traces[at - 1]).zip(used(traces[at])).zip(used(traces[at + 1]));
        for (sample, _) in live.enumerate().filter(|(_, ((a, b), c))| *a && *b && *c) {
            let along = |trace: &[f64], dip: f64| cubic_at(trace, sample as f64 + dip / interval);
            let predicted =
                0.5 * (along(&before, -dips[at - 1][sample]) + along(&after, dips[at][sample]));
            sizes.push((own[sample] - predicted).abs());
        }
    }
    // The median is 0.6745 deviations, and the prediction adds half the variance.
    Ok((!sizes.is_empty()).then(|| median(sizes) / 0.6745 / 1.5_f64.sqrt()))
}

impl Scales {
    pub fn params() -> [Param; 2] {
        let noise = "The deviation of white noise with the same power in the wavelet's band. By default it is measured.";
        [
            Param::number("noise", noise).positive().optional(),
            Param::number(
                "relative_noise",
                "The same as a share of the section's RMS: 0.1 is 10 %.",
            )
            .positive()
            .max(10)
            .optional(),
        ]
    }

    pub fn measure(
        call: &Call,
        section: &Sampled,
        wavelet: &Sampled,
        dips: &Sampled,
    ) -> Result<Self> {
        let ([rms, in_band], period) =
            (amplitudes(section, wavelet)?, mean_period(&wavelet.values));
        let size = reflectivity(in_band, wavelet);
        let unit = size * (period / STANDARD_PERIOD).sqrt();
        ensure_input!(
            PLAUSIBLE_UNIT.contains(&unit),
            "with this wavelet the section's RMS reflectivity would be {size:.1e}, which rocks do not have. The wavelet \
             must carry the section's amplitudes: give `wells`, or scale it, or set `rms_reflectivity`"
        );
        let (absolute, relative): (Option<f64>, Option<f64>) =
            (call.get("noise")?, call.get("relative_noise")?);
        ensure_input!(
            absolute.is_none() || relative.is_none(),
            "set `noise` or `relative_noise`, not both"
        );
        let lateral = incoherent_noise(section, wavelet, dips)?
            .map(|noise| noise.hypot(MODELLING_ERROR * rms));
        let of_ties = call
            .get::<Option<Ties>>("ties")?
            .map(|ties| (TIE_SHARE * ties.noise).max(MODELLING_ERROR * rms));
        if of_ties.is_none() && !LIKELY_UNIT.contains(&unit) {
            let [low, high] = [LIKELY_UNIT.start, LIKELY_UNIT.end].map(|end| end * size / unit);
            call.warn(format!(
                "doubtful contrasts: with this wavelet the section's RMS reflectivity is {size:.3}, and most rocks have \
                 {low:.3} to {high:.3}. The wavelet must carry the section's amplitudes: give `wells`, or scale it, \
                 or set `rms_reflectivity` to that of a nearby log"
            ));
        }
        let (noise, source) =
            match (absolute.or(relative.map(|share| share * rms)), lateral, of_ties) {
                (Some(noise), ..) => (noise, "as set"),
                (_, Some(noise), of_ties) if of_ties.is_none_or(|other| other < noise) => {
                    (noise, "from neighbouring traces")
                }
                (_, _, Some(noise)) => (noise, "from the well ties"),
                _ => (USUAL_NOISE * rms, "assumed, as there are no wells and too few traces"),
            };
        let error_model = format!("{:.1} % of the section's RMS, {source}", 100.0 * noise / rms);
        call.note(format!("the noise is {error_model}; the RMS reflectivity is {size:.3}"));
        Ok(Self { noise, error_model, unit, period })
    }
}

pub fn wavelet_node() -> Node {
    let help = "Scales a wavelet so that the section has a given RMS reflectivity, where no well gives its size.";
    let size =
        "The RMS reflection coefficient of a sample. Without wells, it gives the wavelet its size.";
    Node::new("wavelet.scale", help, scaled)
        .input(Input::of::<Sampled>("section", "The stacked section."))
        .input(Input::of::<Sampled>("wavelet", "Of any size."))
        .param(Param::number("rms_reflectivity", size).positive().max(0.2).optional())
        .output(Output::of::<Sampled>("wavelet", "With the section's amplitudes."))
        .example(Example::new().set("rms_reflectivity", 0.03))
}

fn scaled(call: &Call) -> Result<Record> {
    let (section, wavelet): (Sampled, Sampled) = (call.get("section")?, call.get("wavelet")?);
    section.view2()?;
    check_wavelet(&wavelet, section.axes[1].step)?;
    let wanted = call.get::<Option<f64>>("rms_reflectivity")?.unwrap_or_else(|| {
        let usual = USUAL_UNIT * (STANDARD_PERIOD / mean_period(&wavelet.values)).sqrt();
        call.warn(format!(
            "nothing gives the wavelet's size, phase or polarity, so the contrasts are only relative: an RMS reflectivity \
             of {usual:.3} is assumed; give `wells` or `wavelet`, or set `rms_reflectivity`"
        ));
        usual
    });
    let factor = reflectivity(amplitudes(&section, &wavelet)?[1], &wavelet) / wanted;
    Ok(
        outputs! { "wavelet" => Sampled { values: wavelet.values.iter().map(|sample| factor * sample).collect(), ..wavelet } },
    )
}
