//! Focusing. A smooth inversion smears a compact change along the rays. The next pass takes the
//! prior variance at each place from the size and the gradient that the last one found there.

use crate::monitoring::Repeat;
use tomoflow_geo::stats;
use tomoflow_sdk::inverse::Block;
use tomoflow_sdk::ndarray::Array1;

/// The least variance, as a share of the greatest.
const FLOOR: f64 = 0.002;
/// The variances are smoothed over this share of the block's side.
const REACH: f64 = 0.04;
/// A node within this share of a change's peak from its median is background.
const SMEAR: f64 = 0.15;
/// Smearing can put this share of the peak into the background: alone, and with a delay to offset it.
const DOUBTFUL: [f64; 2] = [0.08, 0.3];
/// A change is compact if this share of the model is background.
const QUIET_SHARE: f64 = 0.5;
/// A background is held at 0 to this share of the peak.
const HELD: f64 = 0.01;
/// Times that scatter by less than this share are alike, as between boreholes.
const ALIKE: f64 = 0.3;

/// Smooths the values of a block along each axis. The kernel's standard deviation is a share of the
/// block's mean side, counted in unknowns. A constant passes unchanged.
pub fn smooth(block: &Block, values: &mut [f64], share: f64) {
    let mut weights = vec![1.0; values.len()];
    filter(block, values, share);
    filter(block, &mut weights, share);
    values.iter_mut().zip(weights).for_each(|(value, weight)| *value /= weight);
}

/// The same, with zeros beyond the edges.
pub fn filter(block: &Block, values: &mut [f64], share: f64) {
    let side = (values.len() as f64).powf((block.axes.len().max(1) as f64).recip());
    // Each of four passes has the variance a / (1 − a)².
    let variance = (share * side).powi(2) / 4.0;
    let a = 1.0 + (1.0 - (1.0 + 4.0 * variance).sqrt()) / (2.0 * variance);
    for axis in 0..block.axes.len() {
        let stride = block.stride(axis);
        for slab in values.chunks_mut(stride * block.axes[axis].len()) {
            for _ in 0..4 {
                slab[..stride].iter_mut().for_each(|value| *value *= 1.0 - a);
                for at in stride..slab.len() {
                    slab[at] += a * (slab[at - stride] - slab[at]);
                }
                slab.reverse();
            }
        }
    }
}

/// The smoothed squares of the change's departure from its median, and of its gradient.
fn energies(block: &Block, change: &[f64]) -> [Vec<f64>; 2] {
    let own = &change[block.range()];
    let middle = stats::median(own.iter().copied());
    let mut energies =
        [own.iter().map(|value| (value - middle).powi(2)).collect(), vec![0.0; own.len()]];
    for axis in 0..block.axes.len() {
        let stretch =
            if axis + 1 == block.axes.len() { block.anisotropy.unwrap_or(1.0) } else { 1.0 };
        for at in block.range() {
            let Some((next, gap)) = block.next(at, axis) else { continue };
            let square = ((change[next] - change[at]) / (gap * stretch)).powi(2);
            [at, next].into_iter().for_each(|end| energies[1][end - block.offset] += square);
        }
    }
    energies.iter_mut().for_each(|energy| smooth(block, energy, REACH));
    energies
}

/// The greatest of each energy, among several changes.
pub fn peaks(block: &Block, changes: &[Vec<f64>]) -> [f64; 2] {
    let peaks = changes.iter().map(|one| energies(block, one).map(|energy| stats::range(energy).1));
    peaks.fold([f64::MIN_POSITIVE; 2], |most, own| [0, 1].map(|at| most[at].max(own[at])))
}

/// The factors on the penalties that suit a change: about 1 at those peaks, and more elsewhere.
pub fn factors(block: &Block, change: &[f64], [size, slope]: [f64; 2]) -> Vec<f64> {
    let [sizes, slopes] = energies(block, change);
    let variances: Vec<f64> =
        sizes.iter().zip(slopes).map(|(a, b)| 0.5 * (a / size + b / slope)).collect();
    let floor = FLOOR * stats::range(variances.iter().copied()).1.max(0.1);
    variances.iter().map(|variance| (variance + floor).recip()).collect()
}

/// If all times are alike, a late trigger can stand in for a small change everywhere. Where the
/// background of a compact change is too small to be told from that, it is held at 0. Gives the
/// unknowns of such a background, each with its inverse standard deviation.
pub fn doubtful_background(block: &Block, repeat: &Repeat, peaks: [f64; 2]) -> Vec<(usize, f64)> {
    let (matches, own) = (&repeat.matches, &repeat.change[block.range()]);
    let times: Array1<f64> = matches.shared().iter().map(|&row| matches.times[row]).collect();
    let is_like_a_delay =
        repeat.delay_variances[0] > 0.0 && times.std(0.0) < ALIKE * repeat.usual_time();
    // That of the slope of the differences against the times.
    let error = repeat.noise / (times.std(0.0) * (times.len() as f64).sqrt());
    let level = stats::median(own.iter().copied());
    let peak = stats::range(own.iter().map(|value| (value - level).abs())).1;
    let quiet = own.iter().filter(|value| (*value - level).abs() < SMEAR * peak).count();
    // With no delay to offset it, a background shows in the times themselves.
    let is_offset = repeat.delays[0].abs() > 0.5 * level.abs() * repeat.usual_time();
    let limit = 3.0 * error + peak * DOUBTFUL[usize::from(is_offset)];
    let is_doubtful = quiet as f64 > QUIET_SHARE * own.len() as f64 && level.abs() < limit;
    if !(is_doubtful && is_like_a_delay && block.unit.starts_with("ln(")) {
        return Vec::new();
    }
    let factors = factors(block, &repeat.change, peaks);
    let held = || (0..own.len()).filter(|&at| own[at].abs() <= level.abs() + HELD * peak);
    let (sum, deviation) =
        (held().map(|at| factors[at]).sum::<f64>(), (0.5 * error.min(0.01)).max(HELD * peak));
    held().map(|at| (block.offset + at, (factors[at] / sum).sqrt() / deviation)).collect()
}
