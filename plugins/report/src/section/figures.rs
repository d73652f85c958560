//! The sections that reports show: velocities, rays, coverage and differences.

use super::{Section, covered_nodes};
use crate::figure::{Axis, Colour, ColourScale, Figure, Layer, Raster, Xy, contours};
use crate::units::{Unit, counted};
use tomoflow_geo::{Rays, Velocity, stats};
use tomoflow_sdk::Result;

/// More rays than this would be a solid patch.
const MOST_RAYS: usize = 750;
/// The share of values at each end that may lie past the colour scale.
const CLIPPED: f64 = 0.005;

impl Section<'_> {
    /// The range of the model's velocities where rays pass, or else in all the ground.
    pub fn velocity_limits(&self) -> (f64, f64) {
        let (model, grid) = (self.model, &self.model.grid);
        let mut nodes: Vec<usize> = covered_nodes(model).collect();
        if self.cover.is_none() || nodes.is_empty() {
            nodes = (0..grid.nodes()).filter(|&node| grid.is_ground(node)).collect();
        }
        let quantile = |share| stats::quantile(nodes.iter().map(|&node| model.values[node]), share);
        (quantile(CLIPPED), quantile(1.0 - CLIPPED))
    }

    /// The model with contours, faded where no ray passes.
    pub fn velocity(&self, limits: (f64, f64)) -> Result<Figure> {
        self.velocity_faded(limits, "No ray passes through the faded parts: they come from the start model and the regulariser.")
    }

    /// The same, with another reason for the fading.
    pub fn velocity_faded(&self, limits: (f64, f64), reason: &str) -> Result<Figure> {
        let (values, colours) = (&self.velocities, self.velocity_colours(limits));
        let mut layers = vec![self.faded(values, &colours)];
        layers.extend(contours(&self.known(values, true), limits, self.units.velocity, &colours));
        let mut caption = format!("Velocity, with contours in {}.", self.units.velocity.symbol);
        if self.cover.is_some() {
            caption += &format!(" {reason}");
        }
        if self.model.grid.dimensions() == 3 {
            let y = self.units.length.show(self.y);
            caption += &format!(" The model is cut at y = {y}; sensors and rays are projected.");
        }
        self.chart(layers).colour_bar(&colours).figure("velocity", caption)
    }

    /// Another model in the same window and colours, unfaded.
    pub fn other_velocity(
        &self,
        other: &Velocity,
        limits: (f64, f64),
        name: &str,
        caption: &str,
    ) -> Result<Figure> {
        let (values, colours) = (self.sample_velocity(other), self.velocity_colours(limits));
        let picture = values.map(|_, &value| colours.colour(value).unwrap_or(Colour::WHITE));
        let mut layers = vec![Layer::image(picture)];
        layers.extend(contours(&self.known(&values, false), limits, self.units.velocity, &colours));
        self.chart(layers).colour_bar(&colours).figure(name, caption)
    }

    /// The model's departure from the truth, as a share of the truth.
    pub fn difference(&self, truth: &Velocity) -> Result<Figure> {
        let errors =
            self.sample_velocity(truth).map(|at, truth| self.velocities.cells[at] / truth - 1.0);
        let sizes = self.known(&errors, true).cells.into_iter().step_by(7).map(f64::abs);
        let limit = stats::quantile(sizes, 0.98).max(0.01);
        let colours = ColourScale::diverging(Axis::new("Difference", Unit::PERCENT), limit);
        let caption =
            "The result less the truth, as a share of the truth. Blue is too fast, red too slow.";
        self.chart([self.faded(&errors, &colours)])
            .colour_bar(&colours)
            .figure("difference", caption)
    }

    /// The rays of the used picks over a pale copy of the model; nothing if none was traced.
    pub fn rays(&self, rays: &Rays, limits: (f64, f64)) -> Result<Option<Figure>> {
        let is_drawn = |&pick: &usize| self.picks.used[pick] && rays.path(pick).len() > 1;
        let traced: Vec<usize> = (0..rays.count()).filter(is_drawn).collect();
        if traced.is_empty() {
            return Ok(None);
        }
        // Steps of the golden ratio: an even stride could fall on one receiver in every shot.
        let share = MOST_RAYS as f64 / traced.len() as f64;
        let chosen = traced
            .iter()
            .enumerate()
            .filter(|(rank, _)| (*rank as f64 * 0.618_033_988_75).fract() < share);
        let paths: Vec<Vec<Xy>> = chosen
            .map(|(_, &pick)| rays.path(pick).iter().map(|&[x, _, z]| [x, z]).collect())
            .collect();
        let caption = match paths.len() {
            all if all == traced.len() => format!("{} through the model.", counted(all, "ray")),
            some => format!("{some} of the {} rays through the model.", traced.len()),
        };
        let colours = self.velocity_colours(limits).faded(0.5);
        let picture =
            self.velocities.map(|_, &value| colours.colour(value).unwrap_or(Colour::WHITE));
        let width = if paths.len() > 100 { 0.4 } else { 0.8 };
        let layers =
            [Layer::image(picture), Layer::lines(paths, Colour::INK).size(width).opacity(0.75)];
        self.chart(layers).colour_bar(&colours).figure("rays", caption).map(Some)
    }

    /// The length of ray in a unit of area, which unlike the length at a node does not depend on
    /// the size of the cells; nothing if the model has no coverage.
    pub fn coverage(&self) -> Result<Option<Figure>> {
        let (grid, Some(coverage)) = (&self.model.grid, &self.model.coverage) else {
            return Ok(None);
        };
        let share = |axis: &[f64], at: usize| match axis.len() {
            1 => 1.0,
            len => (axis[(at + 1).min(len - 1)] - axis[at.saturating_sub(1)]) / 2.0,
        };
        let density = |(node, length): (usize, &f64)| {
            let (column, level) = (node / grid.depth.len(), node % grid.depth.len());
            let area =
                share(&grid.x, column % grid.x.len()) * share(&grid.y, column / grid.x.len());
            length / (area * share(&grid.depth, level))
        };
        let densities: Vec<f64> = coverage.iter().enumerate().map(density).collect();
        let high =
            stats::quantile(densities.iter().copied().filter(|&value| value > 0.0), 1.0 - CLIPPED);
        if high.is_nan() {
            return Ok(None);
        }
        let unit = match (grid.dimensions(), self.units.length.symbol) {
            (3, _) => Unit::new("m/m³", 1.0),
            (_, "km") => Unit::new("km/km²", 1e3),
            _ => Unit::new("m/m²", 1.0),
        };
        let low = high / 500.0;
        let colours =
            ColourScale::density(Axis::new("Ray density", unit).logarithmic().between(low, high));
        let picture = self.sample(&densities).map(|_, &density| {
            colours
                .colour(density)
                .map_or(Colour::WHITE, |colour| colour.faded((density / low).min(1.0) as f32))
        });
        let caption = "Coverage by the rays of all used picks. The model is best known where rays are dense and cross.";
        self.chart([Layer::image(picture)])
            .colour_bar(&colours)
            .figure("coverage", caption)
            .map(Some)
    }

    pub(super) fn velocity_colours(&self, (low, high): (f64, f64)) -> ColourScale {
        // Rounding noise in a uniform model must not fill the scale.
        let margin = if high - low < 1e-3 * high { 0.05 * high } else { 0.0 };
        ColourScale::sequential(
            Axis::new("Velocity", self.units.velocity).between(low - margin, high + margin),
        )
    }

    /// The values with NaN outside the ground and, if asked, where no ray passes.
    pub(super) fn known(&self, values: &Raster, only_covered: bool) -> Raster {
        let (grid, sampler) = (&self.model.grid, self.model.grid.sampler());
        let span = |column: usize| {
            let x = values.centre(column, 0)[0];
            sampler.top(x, self.y) - grid.thickness()..grid.ground.elevation(x, self.y)
        };
        let spans: Vec<_> = (0..values.columns).map(span).collect();
        let cover = self.cover.as_ref().filter(|_| only_covered);
        let mut known = values.map(|at, &value| {
            if cover.is_some_and(|cover| cover.cells[at] < 0.5) { f64::NAN } else { value }
        });
        for (row, cells) in known.cells.chunks_mut(values.columns).enumerate() {
            let z = values.centre(0, row)[1];
            cells
                .iter_mut()
                .zip(&spans)
                .filter(|(_, span)| !span.contains(&z))
                .for_each(|(cell, _)| *cell = f64::NAN);
        }
        known
    }
}
