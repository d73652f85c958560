//! Interpolation of sampled functions. A place is a fractional index: 1.5 is midway between the
//! second sample and the third. The linear forms differ only in what they give past the ends.

/// Linear between samples, and 0 before the first sample and from the last.
#[inline]
pub fn or_zero(values: &[f64], place: f64) -> f64 {
    let index = place as usize;
    match values.get(index..index.saturating_add(2)) {
        Some(&[here, next]) if place >= 0.0 => here + (place - index as f64) * (next - here),
        _ => 0.0,
    }
}

/// Linear between two or more samples, and extrapolated along the end intervals.
#[inline]
pub fn extrapolated(values: &[f64], place: f64) -> f64 {
    let index = (place as usize).min(values.len() - 2);
    values[index] + (place - index as f64) * (values[index + 1] - values[index])
}

/// The inverse of [`extrapolated`], for samples that only rise or only fall.
pub fn place_of(values: &[f64], value: f64) -> f64 {
    let rises = values[1] > values[0];
    let after = values.partition_point(|&known| (known < value) == rises);
    let index = after.clamp(1, values.len() - 1) - 1;
    index as f64 + (value - values[index]) / (values[index + 1] - values[index])
}

/// Linear along each axis of an array, slowest axis first, with a place for each. Past an edge,
/// the edge's value holds.
pub fn multilinear(values: &[f64], shape: &[usize], places: &[f64]) -> f64 {
    let Some((&count, inner)) = shape.split_first() else { return values[0] };
    let (place, stride) = (places[0].clamp(0.0, (count - 1) as f64), values.len() / count);
    let slice =
        |index: usize| multilinear(&values[index * stride..][..stride], inner, &places[1..]);
    let (before, fraction) = (place as usize, place.fract());
    if fraction > 0.0 {
        (1.0 - fraction) * slice(before) + fraction * slice(before + 1)
    } else {
        slice(before)
    }
}

/// Linear between one or more points (x, y) in order of x. Past an end, the end's value holds. Two
/// points at one x are a step, which takes the second value.
pub fn piecewise(points: &[(f64, f64)], x: f64) -> f64 {
    let next = points.partition_point(|point| point.0 <= x);
    match (points[next.saturating_sub(1)], points.get(next)) {
        (before, Some(after)) if next > 0 => {
            before.1 + (after.1 - before.1) * (x - before.0) / (after.0 - before.0)
        }
        (nearest, _) => nearest.1,
    }
}

/// The Catmull-Rom cubic through four evenly spaced values, a fraction of the way from the second
/// to the third.
#[inline]
pub fn cubic([a, b, c, d]: [f64; 4], fraction: f64) -> f64 {
    let curvature = 2.0 * a - 5.0 * b + 4.0 * c - d + fraction * (3.0 * (b - c) + d - a);
    b + 0.5 * fraction * (c - a + fraction * curvature)
}

/// The vertex of the parabola through three evenly spaced values: its shift from the middle one,
/// within ±1 sample, and the parabola's value there. Values on a line have a shift of 0.
#[inline]
pub fn vertex([before, here, after]: [f64; 3]) -> (f64, f64) {
    let curvature = before - 2.0 * here + after;
    let shift =
        if curvature == 0.0 { 0.0 } else { (0.5 * (before - after) / curvature).clamp(-1.0, 1.0) };
    (shift, here + shift * 0.5 * (after - before + shift * curvature))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_linear_forms_agree_inside_and_differ_past_the_ends() {
        let (values, places) = ([2.0, 4.0, 10.0], [-1.0, 0.25, 1.5, 3.0]);
        let points = [(0.0, 2.0), (1.0, 4.0), (2.0, 10.0)];
        assert_eq!(places.map(|at| or_zero(&values, at)), [0.0, 2.5, 7.0, 0.0]);
        assert_eq!(places.map(|at| extrapolated(&values, at)), [0.0, 2.5, 7.0, 16.0]);
        assert_eq!(places.map(|at| multilinear(&values, &[3], &[at])), [2.0, 2.5, 7.0, 10.0]);
        assert_eq!(places.map(|at| piecewise(&points, at)), [2.0, 2.5, 7.0, 10.0]);
        assert_eq!([0.0, 2.5, 7.0, 16.0].map(|value| place_of(&values, value)), places);
        assert_eq!(place_of(&[10.0, 4.0, 2.0], 3.0), 1.5);
    }

    #[test]
    fn two_points_at_one_x_are_a_step() {
        let points = [(0.0, 1.0), (2.0, 3.0), (2.0, 7.0), (4.0, 9.0)];
        assert_eq!([1.0, 2.0, 3.0].map(|x| piecewise(&points, x)), [2.0, 7.0, 8.0]);
    }

    #[test]
    fn a_plane_is_exact_even_with_an_axis_of_one_sample() {
        let plane = [0.0, 1.0, 2.0, 10.0, 11.0, 12.0];
        assert_eq!(multilinear(&plane, &[2, 1, 3], &[0.5, 4.0, 1.25]), 6.25);
    }

    #[test]
    fn a_parabola_is_exact() {
        let parabola = |x: f64| 3.0 - 2.0 * (x - 0.25) * (x - 0.25);
        assert_eq!(cubic([-1.0, 0.0, 1.0, 2.0].map(parabola), 0.75), parabola(0.75));
        assert_eq!(vertex([-1.0, 0.0, 1.0].map(parabola)), (0.25, 3.0));
        assert_eq!(vertex([1.0, 2.0, 3.0]), (0.0, 2.0));
    }
}
