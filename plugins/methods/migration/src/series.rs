//! Small tools for evenly sampled series. A place is a fractional index.

use std::f64::consts::PI;

/// The value at a place; 0 outside the series.
#[inline]
pub fn at(values: &[f64], place: f64) -> f64 {
    let index = place as usize;
    match values.get(index..index.saturating_add(2)) {
        Some(&[here, next]) if place >= 0.0 => here + (place - index as f64) * (next - here),
        _ => 0.0,
    }
}

/// The value at a place, in a series of two or more that runs straight on past its ends.
pub fn extended(values: &[f64], place: f64) -> f64 {
    let index = (place as usize).min(values.len() - 2);
    values[index] + (place - index as f64) * (values[index + 1] - values[index])
}

/// The inverse of [`extended`], for a series that only rises or only falls.
pub fn place_of(values: &[f64], value: f64) -> f64 {
    let rises = values[1] > values[0];
    let after = values.partition_point(|&known| (known < value) == rises);
    let index = after.clamp(1, values.len() - 1) - 1;
    index as f64 + (value - values[index]) / (values[index + 1] - values[index])
}

/// The shift from the middle of three values to the vertex of their parabola, and the value there.
pub fn vertex([before, here, after]: [f64; 3]) -> (f64, f64) {
    let bend = before - 2.0 * here + after;
    let shift = if bend == 0.0 { 0.0 } else { (0.5 * (before - after) / bend).clamp(-1.0, 1.0) };
    (shift, here + shift * 0.5 * (after - before + shift * bend))
}

/// The place and height of the highest local maximum of `sign × values` within `reach` of a place.
pub fn peak_near(values: &[f64], sign: f64, place: f64, reach: f64) -> Option<(f64, f64)> {
    let first = ((place - reach).round() as usize).max(1);
    let last = ((place + reach).round() as usize).min(values.len() - 2);
    let peak = |index: usize| {
        let three = [index - 1, index, index + 1].map(|index| sign * values[index]);
        let (shift, height) = vertex(three);
        (three[1] > three[0] && three[1] >= three[2]).then_some((index as f64 + shift, height))
    };
    (first..=last).filter_map(peak).max_by(|one, other| one.1.total_cmp(&other.1))
}

/// 0 up to 0, 1 from 1, and half a cosine between.
pub fn taper(share: f64) -> f64 {
    if share >= 1.0 {
        1.0
    } else if share > 0.0 {
        0.5 - 0.5 * (PI * share).cos()
    } else {
        0.0
    }
}

/// The sum of the values within `reach` of each one.
pub fn window_sums(values: &[f64], reach: usize) -> Vec<f64> {
    let sum = |index: usize| {
        values[index.saturating_sub(reach)..(index + reach + 1).min(values.len())].iter().sum()
    };
    (0..values.len()).map(sum).collect()
}

/// Fits a weighted line under a Gaussian of `width` samples at each place, and then does the same
/// to what is left, which gives back most of the curvature. It bridges places of no weight.
pub fn smooth(values: &[f64], weights: &[f64], width: f64) -> Vec<f64> {
    let known: Vec<usize> = (0..values.len()).filter(|&index| weights[index] > 0.0).collect();
    let line_at = |values: &[f64], place: usize| {
        let gap = known.iter().map(|index| index.abs_diff(place)).min().unwrap_or(0);
        let width = width.max(gap as f64).max(0.3);
        let [mut total, mut first, mut second, mut sum, mut moment] = [0.0; 5];
        for &index in known.iter().filter(|index| index.abs_diff(place) as f64 <= 4.0 * width) {
            let lag = (index as f64 - place as f64) / width;
            let weight = weights[index] * (-0.5 * lag * lag).exp();
            total += weight;
            first += weight * lag;
            second += weight * (lag * lag + 1e-3);
            sum += weight * values[index];
            moment += weight * lag * values[index];
        }
        if total > 0.0 {
            (second * sum - first * moment) / (total * second - first * first)
        } else {
            values[place]
        }
    };
    let once: Vec<f64> = (0..values.len()).map(|place| line_at(values, place)).collect();
    let left: Vec<f64> = values.iter().zip(&once).map(|(value, fit)| value - fit).collect();
    once.iter().enumerate().map(|(place, fit)| fit + line_at(&left, place)).collect()
}

/// The path through rows of scores that gathers most, less `stiffness` times each step squared
/// (Viterbi). Gives its index in each row, and its total.
pub fn best_path(rows: &[&[f64]], stiffness: f64) -> (Vec<usize>, f64) {
    let width = rows[0].len();
    // No single step that costs more than this is worth its score.
    let reach = (4.0 / stiffness).sqrt().ceil().min(width as f64) as usize;
    let best = |options: &mut dyn Iterator<Item = (usize, f64)>| {
        options.max_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or((0, 0.0))
    };
    let (mut totals, mut origins) = (rows[0].to_vec(), Vec::new());
    for row in &rows[1..] {
        let arrive = |to: usize| {
            let step =
                |from: usize| (from, totals[from] - stiffness * from.abs_diff(to).pow(2) as f64);
            let (from, total) =
                best(&mut (to.saturating_sub(reach)..(to + reach + 1).min(width)).map(step));
            (from, total + row[to])
        };
        let (from, next): (Vec<usize>, Vec<f64>) = (0..width).map(arrive).unzip();
        origins.push(from);
        totals = next;
    }
    let (last, total) = best(&mut totals.into_iter().enumerate());
    let mut path = vec![last];
    for from in origins.iter().rev() {
        path.push(from[path[path.len() - 1]]);
    }
    path.reverse();
    (path, total)
}
