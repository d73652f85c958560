//! Leaves out the points that would not be seen, so that figures stay small.

use super::Xy;
use super::chart::Plot;

/// Past this many points in a layer, those that would hide each other are drawn once.
const MOST_POINTS: usize = 4000;
/// How far a line may stray from its points, in pixels.
const TOLERANCE: f64 = 0.2;

/// The points of a line, in pixels, that give it its shape (Douglas and Peucker).
pub fn simplified(line: &[Xy]) -> Vec<Xy> {
    // A line is cut up first, as the method is quadratic at worst.
    const PIECE: usize = 256;
    let Some(last) = line.len().checked_sub(1) else { return Vec::new() };
    let mut ends: Vec<usize> = (1..=last).rev().step_by(PIECE).collect();
    let (mut kept, mut start) = (vec![line[0]], 0);
    while let Some(&end) = ends.last() {
        let (from, to) = (line[start], line[end]);
        let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
        let inverse_square = (dx * dx + dy * dy).max(1e-12).recip();
        let (mut farthest, mut worst) = (end, TOLERANCE * TOLERANCE);
        for (index, point) in line[..end].iter().enumerate().skip(start + 1) {
            let (x, y) = (point[0] - from[0], point[1] - from[1]);
            let along = ((x * dx + y * dy) * inverse_square).clamp(0.0, 1.0);
            let square = (x - along * dx).powi(2) + (y - along * dy).powi(2);
            if square > worst {
                (farthest, worst) = (index, square);
            }
        }
        if farthest < end {
            ends.push(farthest);
        } else {
            kept.push(to);
            start = end;
            ends.pop();
        }
    }
    kept
}

/// The pixels of the points within the frame. If they are many, one is kept in each small square, so
/// the file's size is bounded and no stray point is lost.
pub fn visible(points: &[Xy], plot: &Plot) -> Vec<Xy> {
    const SQUARE: f64 = 2.5;
    let inside =
        points.iter().map(|&point| plot.pixel(point)).filter(|&at| plot.holds(at, [-0.5; 2]));
    if points.len() <= MOST_POINTS {
        return inside.collect();
    }
    let square = |pixel: Xy| pixel.map(|coordinate| (coordinate / SQUARE) as usize);
    let [columns, rows] = square(plot.far_corner()).map(|last| last + 2);
    let mut taken = vec![false; columns * rows];
    let is_first = |&pixel: &Xy| {
        let [column, row] = square(pixel);
        !std::mem::replace(&mut taken[row * columns + column], true)
    };
    inside.filter(is_first).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_keeps_its_corners_and_turns() {
        let out_and_back = (0..=30).map(|step| [f64::from(step.min(40 - step)), 0.0]);
        let line: Vec<Xy> = out_and_back.chain([[10.05, 4.0], [10.0, 8.0]]).collect();
        assert_eq!(simplified(&line), [[0.0, 0.0], [20.0, 0.0], [10.0, 0.0], [10.0, 8.0]]);
        assert_eq!(simplified(&line[..1]), [[0.0, 0.0]]);
        assert!(simplified(&[]).is_empty());
    }
}
