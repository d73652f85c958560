//! The maps of an area, the branches and the statics.

use super::Station;
use crate::figure::{Axis, Chart, Colour, ColourScale, Figure, Layer, Marker, Raster, contours};
use crate::layers::drawing::Depths;
use crate::picks::{Layout, Picks};
use crate::units::Unit;
use tomoflow_geo::stats;
use tomoflow_numerics::interpolate::multilinear;
use tomoflow_sdk::Result;

/// The longer side of a map, in pixels.
const MAP_SIDE: f64 = 520.0;
const MOST_DOTS: usize = 4000;

/// An empty map at true scale, in the survey's frame.
fn map_frame(picks: &Picks) -> Chart {
    let [x, y] = [0, 1].map(|axis| stats::range(picks.stations().map(|point| point[axis])));
    let longest = (x.1 - x.0).max(y.1 - y.0);
    let axis = |name, (low, high): (f64, f64)| {
        Axis::new(name, picks.units.length).between(low - 0.02 * longest, high + 0.02 * longest)
    };
    let size = [x, y].map(|(low, high)| (MAP_SIDE * ((high - low) / longest + 0.04)).max(90.0));
    Chart::new(axis("x", x), axis("y", y)).size(size)
}

/// Maps of an interface's depth, and of its error.
pub fn maps(picks: &Picks, interface: &Depths, number: usize) -> Result<Vec<Figure>> {
    let (places, unit) =
        (&interface.places, Unit::of_length(stats::range(interface.depths.iter().copied()).1));
    let (low, high) = (places[0], places[places.len() - 1]);
    let columns = places.iter().take_while(|place| (place[1] - low[1]).abs() < 1e-3).count();
    let shape = [places.len() / columns, columns];
    let map = |values: &[f64], quantity: &str, name: String, caption: String| {
        let raster = Raster::sample(low, high, [200, 200], |at| {
            let place = |axis: usize| {
                (at[axis] - low[axis]) / (high[axis] - low[axis]) * (shape[1 - axis] - 1) as f64
            };
            multilinear(values, &shape, &[place(1), place(0)])
        });
        let limits = stats::range(values.iter().copied());
        let colours =
            ColourScale::sequential(Axis::new(quantity, unit).between(limits.0, limits.1));
        let marks =
            |all: &[([f64; 3], Vec<usize>)]| all.iter().map(|&([x, y, _], _)| [x, y]).collect();
        map_frame(picks)
            .layer(Layer::image(
                raster.map(|_, &value| colours.colour(value).unwrap_or(Colour::WHITE)),
            ))
            .layers(contours(&raster, limits, unit, &colours))
            .layer(
                Layer::points(marks(&picks.sources), Marker::Star, Colour::RED)
                    .size(5.0)
                    .named("Shot"),
            )
            .layer(
                Layer::points(marks(&picks.receivers), Marker::Dot, Colour::INK)
                    .size(2.5)
                    .named("Geophone"),
            )
            .colour_bar(&colours)
            .figure(&name, caption)
    };
    let caption =
        format!("The depth of interface {number}. Between the stations it is interpolated.");
    Ok(vec![
        map(&interface.depths, "Depth", format!("depth-{number}"), caption)?,
        map(
            &interface.errors,
            "Error",
            format!("depth-error-{number}"),
            "One standard deviation of that depth.".into(),
        )?,
    ])
}

/// Time against offset, in a colour for each layer, from 1.
pub fn branches(picks: &Picks, layers: &[f64], count: usize) -> Result<Figure> {
    let rows = Vec::from_iter(picks.compared(&picks.used));
    let shown = || rows.iter().copied().step_by(rows.len().div_ceil(MOST_DOTS).max(1));
    let dots = |layer: usize| {
        let own = shown().filter(|&row| layers[row] == (layer + 1) as f64);
        let points = own.map(|row| [picks.survey.offset(row), picks.observed[row]]).collect();
        let name = if layer == 0 { "Direct wave".into() } else { format!("Layer {}", layer + 1) };
        Layer::points(points, Marker::Dot, Colour::nth(layer)).size(3.0).named(&name)
    };
    Chart::new(
        Axis::new("Offset", picks.units.length).with_zero(),
        Axis::new("Time", picks.units.time).with_zero(),
    )
    .size(Chart::WIDE)
    .layers((0..count).map(dots))
    .figure(
        "branches",
        "The picks by the layer along which they ran. Each colour should be a straight band.",
    )
}

/// Along a line, or as coloured dots on the map.
pub fn statics(picks: &Picks, stations: &[Station], caption: String) -> Result<Figure> {
    let axis = Axis::new("Static", picks.units.time);
    if picks.layout != Layout::Areal {
        let points = |is_source| {
            stations
                .iter()
                .filter(|one| one.is_source == is_source)
                .map(|one| [one.place[0], one.shift])
                .collect()
        };
        return Chart::new(Axis::new("Distance", picks.units.length), axis)
            .size([Chart::WIDE[0], 220.0])
            .layer(Layer::points(points(false), Marker::Dot, Colour::BLUE).named("Geophone"))
            .layer(Layer::points(points(true), Marker::Star, Colour::RED).named("Shot"))
            .figure("statics", caption);
    }
    let (low, high) = stats::range(stations.iter().map(|one| one.shift));
    let colours = ColourScale::sequential(axis.between(low, high));
    let dot = |one: &Station| {
        Some(Layer::points(vec![one.place], Marker::Dot, colours.colour(one.shift)?).size(8.0))
    };
    let shown = stations.iter().step_by(stations.len().div_ceil(MOST_DOTS).max(1));
    map_frame(picks).layers(shown.filter_map(dot)).colour_bar(&colours).figure("statics", caption)
}
