//! A 3-D model as maps at several depths under the ground, and as cuts between boreholes or along y.

use super::{FADED, GAP_RADIUS, Section, cover, covered_nodes, frame_size};
use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker, Raster, Xy};
use crate::picks::Layout;
use std::{cmp::Reverse, collections::BTreeMap};
use tomoflow_geo::{Point, Velocity, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::Result;

/// The maps lie at these quantiles of the depths at which rays pass.
const DEPTH_SHARES: [f64; 6] = [0.05, 0.25, 0.45, 0.65, 0.8, 0.93];
/// The longer side of a map, in pixels.
const MAP_SIDE: f64 = 320.0;
const MOST_PANELS: usize = 6;

impl Section<'_> {
    /// Maps of the model, each beside the truth's if that is known, and vertical cuts. None in 2-D.
    pub fn slices(&self, limits: (f64, f64), truth: Option<&Velocity>) -> Result<Vec<Figure>> {
        let (grid, mut figures) = (&self.model.grid, Vec::new());
        if grid.dimensions() < 3 {
            return Ok(figures);
        }
        for (rank, depth) in self.map_depths().into_iter().enumerate() {
            figures.extend(self.maps(rank + 1, depth, truth)?);
        }
        let (colours, (low, high)) = (self.velocity_colours(limits), grid.bounds());
        let mut cuts = self.panels();
        if cuts.is_empty() {
            let x = stats::median(self.picks.stations().map(|point| point[0]));
            cuts.push([[x, low[1]], [x, high[1]]]);
        }
        for (rank, ends) in cuts.into_iter().enumerate() {
            figures.push(self.cut(rank + 1, ends, &colours)?);
        }
        Ok(figures)
    }

    /// Depths of the grid's own levels.
    fn map_depths(&self) -> Vec<f64> {
        let (grid, mut nodes) = (&self.model.grid, covered_nodes(self.model).collect::<Vec<_>>());
        if nodes.is_empty() {
            nodes = (0..grid.nodes()).filter(|&node| grid.is_ground(node)).collect();
        }
        let levels = || nodes.iter().map(|node| (node % grid.depth.len()) as f64);
        let mut depths = DEPTH_SHARES
            .map(|share| grid.depth[stats::quantile(levels(), share) as usize])
            .to_vec();
        depths.dedup();
        depths
    }

    /// Velocities on a plane, and how strongly to show each: less where no ray passes.
    pub(super) fn on_plane(&self, window: &Raster<Point>) -> (Raster, Raster<f32>) {
        let (grid, velocity) = (&self.model.grid, self.model.interpolator());
        let sampler = grid.sampler();
        let inside = |&[x, y, z]: &Point| {
            let top = sampler.top(x, y);
            z <= grid.ground.elevation(x, y) + 1e-6 && z >= top - grid.thickness() - 1e-6
        };
        let values = window.map(|_, point| if inside(point) { velocity(*point) } else { f64::NAN });
        let Some(coverage) = self.model.coverage.as_ref().filter(|_| self.cover.is_some()) else {
            return (values, window.map(|_, _| 1.0));
        };
        let hits: Vec<f64> = coverage.iter().map(|&length| f64::from(length > 0.0)).collect();
        let hit = window.map(|_, &point| sampler.sample(&hits, point) > 0.5);
        let radius = GAP_RADIUS * hit.columns.max(hit.rows) as f64;
        (values, cover::close_gaps(&hit, radius.ceil() as usize))
    }

    /// The points of a map at a depth under the ground, and its size in pixels.
    pub(super) fn map_window(&self, depth: f64) -> (Raster<Point>, Xy) {
        let grid = &self.model.grid;
        let ([west, south, _], [east, north, _]) = grid.bounds();
        let pixels = MAP_SIDE / (east - west).max(north - south);
        let size = [east - west, north - south].map(|extent| (extent * pixels).max(90.0));
        let window = Raster::sample(
            [west, south],
            [east, north],
            size.map(|side| side as usize / 2),
            |[x, y]| [x, y, grid.ground.elevation(x, y) - depth],
        );
        (window, size)
    }

    /// A map of some layers, under the sensors.
    pub(super) fn map_chart(&self, size: Xy, layers: Vec<Layer>, bold: bool) -> Chart {
        let (low, high) = self.model.grid.bounds();
        let axis = |name, at: usize| Axis::new(name, self.units.length).between(low[at], high[at]);
        let stations = self.stations_seen_as(|[x, y, _]| [x, y], bold);
        Chart::new(axis("x", 0), axis("y", 1)).size(size).layers(layers).layers(stations)
    }

    fn maps(&self, rank: usize, depth: f64, truth: Option<&Velocity>) -> Result<Vec<Figure>> {
        let ((window, size), length) = (self.map_window(depth), self.units.length);
        let (values, cover) = self.on_plane(&window);
        let known = values.cells.iter().zip(&cover.cells).filter(|(_, cover)| **cover > 0.5);
        let mut known: Vec<f64> = known.map(|(value, _)| *value).collect();
        if known.is_empty() {
            known.clone_from(&values.cells);
        }
        let [low, high] = [0.01, 0.99].map(|share| stats::quantile(known.iter().copied(), share));
        if low.is_nan() {
            return Ok(Vec::new());
        }
        let colours = self.velocity_colours((low, high));
        let figure = |values: &Raster, name: String, caption: String| {
            self.map_chart(size, vec![picture(values, &cover, &colours)], rank == 1)
                .colour_bar(&colours)
                .figure(&name, caption)
        };
        let scale = if rank == 1 { " Each depth has its own colours." } else { "" };
        let caption = format!("Velocity {} under the ground.{scale}", length.show(depth));
        let mut figures = vec![figure(&values, format!("slice-{rank}"), caption)?];
        if let Some(truth) = truth {
            let velocity = truth.interpolator();
            let values = window.map(|_, &point| velocity(truth.frame.to_local(point)));
            figures.push(figure(
                &values,
                format!("slice-{rank}-truth"),
                "The true model there.".into(),
            )?);
        }
        Ok(figures)
    }

    /// The ends, on the map, of the panels between boreholes that have the most picks.
    fn panels(&self) -> Vec<[Xy; 2]> {
        let (picks, mut panels) = (self.picks, BTreeMap::new());
        for pick in (0..picks.survey.count()).filter(|_| picks.layout == Layout::Boreholes) {
            let mut ends = [picks.survey.source(pick), picks.survey.receiver(pick)];
            sort::by_key(&mut ends, |&end| picks.borehole(end));
            let holes = ends.map(|end| picks.borehole(end));
            if holes[0] != holes[1] {
                panels.entry(holes).or_insert((0, ends.map(|[x, y, _]| [x, y]))).0 += 1;
            }
        }
        let mut panels: Vec<(usize, [Xy; 2])> = panels.into_values().collect();
        sort::by_key(&mut panels, |&(count, _)| Reverse(count));
        panels.into_iter().take(MOST_PANELS).map(|(_, ends)| ends).collect()
    }

    fn cut(&self, rank: usize, [from, to]: [Xy; 2], colours: &ColourScale) -> Result<Figure> {
        let (length, width) = (self.units.length, (to[0] - from[0]).hypot(to[1] - from[1]));
        let heading = [(to[0] - from[0]) / width, (to[1] - from[1]) / width];
        let top = self.model.grid.bounds().1[2].max(self.window.high[1]);
        let (low, high) = ([0.0, self.window.low[1]], [width, top]);
        let (size, _) = frame_size(width, top - low[1]);
        let window =
            Raster::sample(low, high, size.map(|side| side as usize / 2 + 1), |[along, z]| {
                [from[0] + along * heading[0], from[1] + along * heading[1], z]
            });
        let (values, cover) = self.on_plane(&window);
        let axis = |name: &str, axis: usize| Axis::new(name, length).between(low[axis], high[axis]);
        let seen = |[x, y, z]: Point| [(x - from[0]) * heading[0] + (y - from[1]) * heading[1], z];
        let ground = |step: i32| {
            let along = width * f64::from(step) / 100.0;
            let [x, y] = [0, 1].map(|axis| from[axis] + along * heading[axis]);
            [along, self.model.grid.ground.elevation(x, y)]
        };
        let place = |[x, y]: Xy| format!("({}, {})", length.number(x), length.number(y));
        let caption =
            format!("A cut from {} to {}; sensors are projected.", place(from), place(to));
        Chart::new(axis("Distance", 0), axis("Elevation", 1))
            .size(size)
            .layer(picture(&values, &cover, colours))
            .layers(self.water(&Vec::from_iter((0..=100).map(ground))))
            .layers(self.stations_seen_as(seen, true))
            .colour_bar(colours)
            .figure(&format!("cut-{rank}"), caption)
    }

    fn stations_seen_as(&self, view: impl Fn(Point) -> Xy, bold: bool) -> [Layer; 2] {
        let layer =
            |stations: &[(Point, Vec<usize>)], marker, colour, size: f64| {
                let small = !bold || stations.len() > 60;
                let points = stations.iter().map(|(point, _)| view(*point)).collect();
                Layer::points(points, if small { Marker::Dot } else { marker }, colour)
                    .size(if small { size / 4.0 } else { size })
            };
        [
            layer(&self.picks.sources, Marker::Star, Colour::RED, 10.0),
            layer(&self.picks.receivers, Marker::Triangle, Colour::WHITE, 6.0),
        ]
    }
}

pub(super) fn picture(values: &Raster, cover: &Raster<f32>, colours: &ColourScale) -> Layer {
    Layer::image(values.map(|at, &value| {
        colours
            .colour(value)
            .unwrap_or(Colour::WHITE)
            .faded(FADED + (1.0 - FADED) * cover.cells[at])
    }))
}
