//! Labelled contours of a raster.

use super::axis::linear_ticks;
use super::{Colour, ColourScale, Layer, Raster, Xy};
use crate::units::Unit;
use tomoflow_numerics::contour;

/// A line through fewer cells than this is left out.
const FEWEST_CELLS: usize = 8;
/// A line through fewer cells than this has no room for a label.
const FEWEST_LABELLED: usize = 30;

/// Contours at a few round values between two limits, in colours that show on the scale's. They
/// stop at cells that are NaN.
pub fn contours(
    raster: &Raster,
    (low, high): (f64, f64),
    unit: Unit,
    scale: &ColourScale,
) -> Vec<Layer> {
    let (mut layers, mut labels) = (Vec::new(), Vec::new());
    let margin = 0.03 * (high - low);
    if margin <= 1e-6 * high.abs() {
        return layers;
    }
    let levels =
        linear_ticks((low + margin) * unit.per_si, (high - margin) * unit.per_si, 8.0, false);
    for (level, text) in levels {
        let level = level / unit.per_si;
        let lines = trace(raster, level);
        let longest = lines.iter().max_by_key(|line| line.len());
        if let Some(line) = longest.filter(|line| line.len() >= FEWEST_LABELLED) {
            let places = [8, 6, 10, 4, 12, 7, 9, 2, 14].map(|part| line[line.len() * part / 16]);
            labels.push((text, places.to_vec()));
        }
        let on_dark = scale.colour(level).is_some_and(Colour::is_dark);
        let colour = if on_dark { Colour::WHITE } else { Colour::INK };
        layers.push(Layer::lines(lines, colour).size(0.7).opacity(0.6));
    }
    layers.push(Layer::labels(labels));
    layers
}

/// The lines along which a raster has a value.
pub fn trace(raster: &Raster, level: f64) -> Vec<Vec<Xy>> {
    let centre = |cell| raster.centre(cell % raster.columns, cell / raster.columns);
    let mut lines = contour::trace(&raster.cells, raster.columns, level, &centre);
    lines.retain(|line| line.len() >= FEWEST_CELLS);
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cone_gives_a_circle_which_a_gap_opens() {
        let cone = Raster::sample([-2.0, -2.0], [2.0, 2.0], [50, 40], |[x, y]| x.hypot(y));
        let lines = trace(&cone, 1.5);
        assert_eq!(lines.len(), 1);
        assert_eq!(lines[0].first(), lines[0].last());
        assert!(lines[0].iter().all(|[x, y]| (x.hypot(*y) - 1.5).abs() < 2e-3));

        let lines = trace(&cone.map(|at, &value| if at % 50 > 30 { f64::NAN } else { value }), 1.5);
        assert_eq!(lines.len(), 1);
        assert!(lines[0].first() != lines[0].last() && lines[0].iter().all(|[x, _]| *x < 0.5));
    }
}
