//! Reflectors drawn over a section.

use super::Section;
use crate::figure::{Axis, Chart, Colour, ColourScale, Layer, Xy, contours};
use tomoflow_geo::{Reflector, Velocity};
use tomoflow_sdk::{Result, Table};

/// Points drawn between two depth points, at most.
const MOST_POINTS: usize = 400;

/// The reflectors of a table as lines. With a column `coverage`, the first layer is the stretch from
/// which picks are reflected, and a second, thinner one is the whole.
pub fn reflector_layers(table: &Table, colour: Colour, name: &str) -> Result<Vec<Layer>> {
    let (reflectors, coverage) = (Reflector::all(table)?, table.optional_numbers("coverage")?);
    let line = |reflector: &Reflector, (from, to): (f64, f64)| -> Vec<Xy> {
        let places =
            (0..=MOST_POINTS).map(|at| from + (to - from) * at as f64 / MOST_POINTS as f64);
        places.map(|x| [x, reflector.elevation(x)]).collect()
    };
    let whole = Layer::lines(reflectors.iter().map(|one| line(one, one.span())).collect(), colour);
    let Some(coverage) = coverage else { return Ok(vec![whole.size(1.8).named(name)]) };
    let illuminated = reflectors.iter().map(|one| line(one, illuminated_span(one, coverage)));
    Ok(vec![Layer::lines(illuminated.collect(), colour).size(2.2).named(name), whole.size(0.7)])
}

/// From the first to the last depth point that a reflection touches; not finite if there is none.
pub fn illuminated_span(reflector: &Reflector, coverage: &[f64]) -> (f64, f64) {
    let most = reflector.rows.iter().map(|&row| coverage[row]).fold(0.0, f64::max);
    let illuminated =
        reflector.x.iter().zip(&reflector.rows).filter(|(_, row)| coverage[**row] > 0.01 * most);
    tomoflow_geo::stats::range(illuminated.map(|(&x, _)| x))
}

impl Section<'_> {
    /// A model in this window, with contours, under some layers such as [`reflector_layers`]. It is
    /// faded where no ray passes through the section's own model.
    pub fn velocity_under(
        &self,
        model: &Velocity,
        (low, high): (f64, f64),
        layers: Vec<Layer>,
    ) -> Chart {
        let margin = if high - low < 1e-3 * high { 0.05 * high } else { 0.0 };
        let axis = Axis::new("Velocity", self.units.velocity).between(low - margin, high + margin);
        let (values, colours) = (self.sample_velocity(model), ColourScale::sequential(axis));
        let covered = values.map(|at, &value| {
            if self.cover.as_ref().is_some_and(|cover| cover.cells[at] < 0.5) {
                f64::NAN
            } else {
                value
            }
        });
        let lines = contours(&covered, (low, high), self.units.velocity, &colours);
        self.chart([self.faded(&values, &colours)].into_iter().chain(lines).chain(layers))
            .colour_bar(&colours)
    }

    /// The size of the frame, in pixels.
    pub fn frame(&self) -> Xy {
        self.size
    }
}
