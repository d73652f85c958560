//! Where rays pass, as an area. Coverage lies in streaks along the rays, so gaps narrower than a
//! small disc are closed: the area is grown by the disc and then shrunk by it.

use crate::figure::Raster;

/// Chamfer steps to a side and to a corner: their ratio is close to √2.
const SIDE: u16 = 5;
const CORNER: u16 = 7;

/// From 1 in the closed area to 0 outside it, with a soft edge. The radius is in cells.
pub fn close_gaps(hit: &Raster<bool>, radius: usize) -> Raster<f32> {
    let border = radius + 4;
    let (columns, rows) = (hit.columns + 2 * border, hit.rows + 2 * border);
    let padded = |at: usize| (at / hit.columns + border) * columns + at % hit.columns + border;
    let mut distances = vec![u16::MAX; columns * rows];
    for (row, cells) in hit.cells.chunks(hit.columns).enumerate() {
        for (distance, &hit) in distances[padded(row * hit.columns)..].iter_mut().zip(cells) {
            *distance = if hit { 0 } else { u16::MAX };
        }
    }
    spread(&mut distances, columns);
    let reach = radius as u16 * SIDE;
    distances
        .iter_mut()
        .for_each(|distance| *distance = if *distance > reach { 0 } else { u16::MAX });
    spread(&mut distances, columns);
    let edge = f32::from(2 * SIDE);
    hit.map(|at, _| {
        ((f32::from(distances[padded(at)]) - f32::from(reach) + edge / 2.0) / edge).clamp(0.0, 1.0)
    })
}

/// Turns zeros among large values into the distance from the nearest zero: a sweep down, and the
/// same sweep with the picture turned round.
fn spread(distances: &mut [u16], columns: usize) {
    for _ in 0..2 {
        for start in (columns..distances.len()).step_by(columns) {
            let (above, row) = distances[start - columns..start + columns].split_at_mut(columns);
            for (cell, over) in row[1..].iter_mut().zip(above.windows(3)) {
                let corner = over[0].min(over[2]).saturating_add(CORNER);
                *cell = (*cell).min(corner).min(over[1].saturating_add(SIDE));
            }
            let mut left = u16::MAX;
            for cell in row {
                left = left.saturating_add(SIDE).min(*cell);
                *cell = left;
            }
        }
        distances.reverse();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn narrow_gaps_close_and_the_outline_stays() {
        // Streaks 6 cells apart, then a gap of 40.
        let is_ray = |[_, y]: [f64; 2]| [3, 9, 15, 55].contains(&(y as i32));
        let cover = close_gaps(&Raster::sample([0.0; 2], [80.0; 2], [80, 80], is_ray), 5);
        let at = |y: usize| cover.cells[(79 - y) * 80 + 40];
        assert!((3..=15).chain([55]).all(|y| at(y) == 1.0));
        assert!([0, 18, 35, 52, 58, 79].into_iter().all(|y| at(y) == 0.0));
    }
}
