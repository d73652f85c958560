//! The dominant frequency of some records.

use crate::series::window_sums;
use tomoflow_geo::{Records, stats};
use tomoflow_numerics::fourier::{Complex64, Fourier};
use tomoflow_sdk::prelude::*;

const GATHERS: usize = 8;
const TRACES_IN_A_GATHER: usize = 48;

/// The centre of the band whose power stands highest over the noise floor. Each trace counts alike.
pub fn dominant_frequency(records: &Records) -> Result<f64> {
    let (count, first) = (records.count()?, records.gather(0)?);
    let length = first.sample_count().next_power_of_two().max(256);
    let fourier = Fourier::new(length);
    let mut power = vec![0.0; length / 2];
    for index in (0..count).step_by(count.div_ceil(GATHERS)) {
        let gather = records.gather(index)?;
        let traces = if gather.interval == first.interval { gather.trace_count() } else { 0 };
        for trace in (0..traces).step_by(traces.div_ceil(TRACES_IN_A_GATHER).max(1)) {
            let samples = gather.trace(trace);
            let mean =
                samples.iter().map(|&sample| f64::from(sample)).sum::<f64>() / samples.len() as f64;
            let centred: Vec<f64> =
                samples.iter().take(length).map(|&sample| f64::from(sample) - mean).collect();
            let bins = fourier.spectrum(&centred);
            let total: f64 = bins.iter().map(Complex64::norm_sqr).sum();
            if total > 0.0 && total.is_finite() {
                power.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += bin.norm_sqr() / total);
            }
        }
    }
    let power = window_sums(&power, length / 256);
    let floor = stats::quantile(power.iter().copied(), 0.25);
    let threshold = floor + 0.25 * (stats::range(power.iter().copied()).1 - floor);
    let excess = || power.iter().map(|power| (power - threshold).max(0.0));
    let centre = excess().enumerate().map(|(bin, excess)| bin as f64 * excess).sum::<f64>()
        / excess().sum::<f64>();
    ensure_input!(
        centre > 0.0,
        "the traces that were tried hold no signal; check the records, or set `frequency`"
    );
    Ok(centre / (length as f64 * first.interval))
}
