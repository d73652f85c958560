//! Peaks, smoothing and best paths in evenly sampled series. A place is a fractional index.

use tomoflow_numerics::interpolate::vertex;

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

/// The sum of the values within `reach` of each one.
pub fn window_sums(values: &[f64], reach: usize) -> Vec<f64> {
    let sum = |index: usize| {
        values[index.saturating_sub(reach)..(index + reach + 1).min(values.len())].iter().sum()
    };
    (0..values.len()).map(sum).collect()
}

/// Local linear regression under a Gaussian of `width` samples, applied again to its residuals
/// (Tukey's twicing), which restores most of the curvature. It interpolates across samples of no
/// weight.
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

/// The path through rows of scores that maximises Σ score − `stiffness` Σ step², by the Viterbi
/// algorithm. Gives its index in each row, and its total.
pub fn best_path(rows: &[&[f64]], stiffness: f64) -> (Vec<usize>, f64) {
    let width = rows[0].len();
    // A longer step would cost more than 4, which no score repays.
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
