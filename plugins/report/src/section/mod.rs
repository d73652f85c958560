//! Vertical sections through a model, with the ground and the sensors.

mod cover;
mod field;
mod figures;
pub mod reflectors;
mod resample;
mod slices;

pub use field::Field;

use crate::figure::{Axis, Chart, Colour, ColourScale, Layer, Marker, Raster, Xy};
use crate::picks::Picks;
use crate::units::{Units, fixed};
use resample::resample;
use tomoflow_geo::{Grid, Point, Velocity, stats};
use tomoflow_numerics::sort;

/// The largest frame, in pixels.
const LARGEST: Xy = [840.0, 560.0];
/// A section that would be narrower or lower than this at true scale is stretched.
const SMALLEST: Xy = [150.0, 130.0];
/// The side of a raster's cell, in pixels.
const CELL: f64 = 2.0;
/// Gaps between rays up to twice this share of the frame's longer side count as covered.
const GAP_RADIUS: f64 = 0.025;
/// The strength of colours where no ray passes.
const FADED: f32 = 0.25;

/// The window, scale and overlays that all the sections of one report share.
pub struct Section<'a> {
    model: &'a Velocity,
    picks: &'a Picks,
    units: Units,
    /// A 3-D model is cut along x at this y.
    y: f64,
    /// The cells of every picture.
    window: Raster<()>,
    /// The model's velocity in each.
    velocities: Raster,
    /// The frame, in pixels.
    size: Xy,
    exaggeration: f64,
    /// From 1 where rays pass to 0 where none does; absent if nothing is to be faded.
    cover: Option<Raster<f32>>,
}

impl<'a> Section<'a> {
    /// A view of the whole model.
    pub fn whole(model: &'a Velocity, picks: &'a Picks) -> Self {
        Self::down_to(f64::NEG_INFINITY, None, model, picks)
    }

    /// A view that ends a little under the deepest ray, and fades what no ray passes through.
    pub fn covered(model: &'a Velocity, picks: &'a Picks) -> Self {
        Self::covered_at(None, model, picks)
    }

    /// The same, which cuts a 3-D model at this y.
    pub fn covered_at(y: Option<f64>, model: &'a Velocity, picks: &'a Picks) -> Self {
        let Some(coverage) = &model.coverage else { return Self::whole(model, picks) };
        let heights = covered_nodes(model).map(|node| model.grid.position(node)[2]);
        let (lowest, highest) = stats::range(heights.chain(picks.stations().map(|point| point[2])));
        let (left, right) = stats::range(model.grid.x.iter().copied());
        let floor = lowest - (0.2 * (highest - lowest)).max(0.08 * (right - left));
        let mut section = Self::down_to(floor, y, model, picks);
        let hits: Vec<f64> = coverage.iter().map(|&length| f64::from(length > 0.0)).collect();
        let hit = section.sample(&hits).map(|_, &share| share > 0.7);
        let radius = GAP_RADIUS * hit.columns.max(hit.rows) as f64;
        section.cover = Some(cover::close_gaps(&hit, radius.ceil() as usize));
        section
    }

    fn down_to(floor: f64, y: Option<f64>, model: &'a Velocity, picks: &'a Picks) -> Self {
        let (grid, units) = (&model.grid, picks.units);
        let (low, high) = grid.bounds();
        // Midway between the quartiles: between boreholes, the median would fall on one of them.
        let quartile = |share| stats::quantile(picks.stations().map(|point| point[1]), share);
        let middle = (quartile(0.25) + quartile(0.75)) / 2.0;
        let y = if grid.dimensions() == 3 { y.unwrap_or(middle) } else { grid.y[0] };
        let summit = stats::range(top_of_ground(grid, y).iter().map(|point| point[1])).1;
        let summit = picks.water.map_or(summit, |[level, _]| summit.max(level));
        let bottom = if floor < summit { low[2].max(floor) } else { low[2] };
        let top = if summit > bottom { summit } else { high[2] };
        let (width, height) = (high[0] - low[0], top - bottom);
        let (size, exaggeration) = frame_size(width, height);
        // Room for the sensors' markers over the highest ground.
        let sky = 12.0;
        let (low, high) = ([low[0], bottom], [high[0], top + sky * height / size[1]]);
        let size = [size[0], size[1] + sky];
        let window =
            Raster::sample(low, high, size.map(|pixels| (pixels / CELL).ceil() as usize), |_| ());
        let velocities = resample(&window, grid, &model.slowness(), |x| [x, y])
            .map(|_, slowness| slowness.recip());
        Self { model, picks, units, y, window, velocities, size, exaggeration, cover: None }
    }

    /// Values at the model's nodes, over the window.
    pub fn sample(&self, values: &[f64]) -> Raster {
        resample(&self.window, &self.model.grid, values, |x| [x, self.y])
    }

    /// The velocities of another model, with its own grid and frame, over the window.
    pub fn sample_velocity(&self, other: &Velocity) -> Raster {
        let place = |x: f64| {
            let [x, y, _] = other.frame.to_local(self.model.frame.to_user([x, self.y, 0.0]));
            [x, y]
        };
        resample(&self.window, &other.grid, &other.slowness(), place)
            .map(|_, slowness| slowness.recip())
    }

    /// The picture of some [sampled](Self::sample) values, faded where no ray passes.
    pub fn faded(&self, values: &Raster, colours: &ColourScale) -> Layer {
        Layer::image(values.map(|at, &value| {
            let cover = self.cover.as_ref().map_or(1.0, |cover| cover.cells[at]);
            colours.colour(value).unwrap_or(Colour::WHITE).faded(FADED + (1.0 - FADED) * cover)
        }))
    }

    /// A chart of some layers, blank outside the ground, under the topography and the sensors.
    pub fn chart(&self, layers: impl IntoIterator<Item = Layer>) -> Chart {
        let (low, high) = (self.window.low, self.window.high);
        let axis = |name: &str, axis: usize| {
            Axis::new(name, self.units.length).between(low[axis], high[axis])
        };
        let (grid, sampler) = (&self.model.grid, self.model.grid.sampler());
        let surface = top_of_ground(grid, self.y);
        let base = grid.x.iter().map(|&x| [x, sampler.top(x, self.y) - grid.thickness()]);
        let beyond = |edge: Vec<Xy>, z: f64| [edge, vec![[high[0], z], [low[0], z]]].concat();
        let (bottom, height) = (grid.bounds().0[2], high[1] - low[1]);
        let blank = vec![
            beyond(surface.clone(), high[1] + height),
            beyond(base.collect(), bottom - height),
        ];
        let note = match self.exaggeration {
            1.0 => None,
            factor if factor > 1.0 => Some(format!("Vertical exaggeration {}×", fixed(factor, 0))),
            factor => Some(format!("Horizontal exaggeration {}×", fixed(factor.recip(), 0))),
        };
        let (labels, layers): (Vec<_>, Vec<_>) = layers.into_iter().partition(Layer::is_text);
        let is_wet = self.picks.water.is_some();
        let (rays, layers): (Vec<_>, Vec<_>) =
            layers.into_iter().partition(|layer| is_wet && layer.is_lines());
        Chart::new(
            axis(if grid.dimensions() == 3 { "x" } else { "Distance" }, 0),
            axis("Elevation", 1),
        )
        .size(self.size)
        .note(note)
        .layers(layers)
        .layer(Layer::areas(blank, Colour::WHITE))
        .layers(self.water(&surface))
        .layers(rays)
        .layer(Layer::line(surface, Colour::INK).size(1.1))
        .layers(self.sensors())
        .layers(labels)
    }

    /// The water over a profile of the ground.
    fn water(&self, ground: &[Xy]) -> Option<Layer> {
        let [level, velocity] = self.picks.water?;
        let mut outline = vec![[ground.first()?[0], level]];
        for (at, &[x, z]) in ground.iter().enumerate() {
            let [before, height] = ground[at.saturating_sub(1)];
            if (height - level) * (z - level) < 0.0 {
                outline.push([before + (x - before) * (level - height) / (z - height), level]);
            }
            outline.push([x, z.min(level)]);
        }
        outline.push([ground.last()?[0], level]);
        let name = format!("Water, {}", self.units.velocity.show(velocity));
        Some(Layer::areas(vec![outline], Colour::WATER).named(&name))
    }

    /// Markers shrink as they crowd.
    fn sensors(&self) -> [Layer; 2] {
        let layer = |points: Vec<Xy>, marker: Marker, colour: Colour, sizes: (f64, f64)| {
            let room = self.size[0].max(self.size[1]) / points.len() as f64;
            Layer::points(points, marker, colour).size(room.clamp(sizes.0, sizes.1).round())
        };
        let project = |stations: &[(Point, Vec<usize>)]| {
            let mut points: Vec<Xy> = stations.iter().map(|&([x, _, z], _)| [x, z]).collect();
            points.dedup();
            points
        };
        [
            layer(project(&self.picks.receivers), Marker::Triangle, Colour::WHITE, (4.0, 7.0))
                .named("Receivers"),
            layer(project(&self.picks.sources), Marker::Star, Colour::RED, (7.0, 12.0))
                .named("Sources"),
        ]
    }
}

/// The nodes in the ground through which rays pass; none if the model has no coverage.
pub fn covered_nodes(model: &Velocity) -> impl Iterator<Item = usize> + Clone {
    let coverage = model.coverage.as_deref().unwrap_or_default();
    (0..coverage.len()).filter(move |&node| coverage[node] > 0.0 && model.grid.is_ground(node))
}

/// The ground, or the grid's top where that is lower.
fn top_of_ground(grid: &Grid, y: f64) -> Vec<Xy> {
    let (sampler, within) = (grid.sampler(), grid.x[0]..grid.x[grid.x.len() - 1]);
    let bends = grid.ground.x.iter().filter(|x| within.contains(x));
    let mut xs: Vec<f64> = grid.x.iter().chain(bends).copied().collect();
    sort::numbers(&mut xs);
    // A grid that follows the terrain cuts its corners; there the ground is what is drawn.
    let step = grid.finest_steps()[0];
    let height = |x: f64| {
        let (ground, top) = (grid.ground.elevation(x, y), sampler.top(x, y));
        if ground - top > step { top } else { ground }
    };
    xs.into_iter().map(|x| [x, height(x)]).collect()
}

/// The frame for a section of a size in metres, and its vertical exaggeration: 1 if that leaves
/// a legible frame, or else a round factor.
pub fn frame_size(width: f64, height: f64) -> (Xy, f64) {
    let round_up = |least: f64| {
        let power = 10_f64.powf(least.max(1.0).log10().floor());
        power
            * [1.0, 2.0, 3.0, 5.0]
                .into_iter()
                .find(|factor| factor * power >= least)
                .unwrap_or(10.0)
    };
    let shape = height / width;
    let exaggeration =
        round_up(SMALLEST[1] / LARGEST[0] / shape) / round_up(SMALLEST[0] / LARGEST[1] * shape);
    let shape = shape * exaggeration;
    // Panels near to square are kept small enough for two to stand side by side.
    let widest = if shape > 0.85 { 330.0 } else { LARGEST[0] };
    let pixels = f64::min(widest, LARGEST[1] / shape);
    ([pixels, pixels * shape], exaggeration)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_extreme_shapes_are_exaggerated() {
        assert_eq!(frame_size(400.0, 100.0), ([840.0, 210.0], 1.0));
        assert_eq!(frame_size(5.0, 12.0).1, 1.0);
        assert_eq!(frame_size(300e3, 30e3).1, 2.0);
        assert_eq!(frame_size(10.0, 150.0).1, 0.2);
    }
}
