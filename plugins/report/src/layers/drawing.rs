//! Interfaces under a line: as a geological section, and as lines over another.

use crate::figure::{Axis, Chart, Colour, Layer, Marker, Xy};
use crate::moveout::rows;
use crate::picks::{Picks, rms};
use crate::section::frame_size;
use crate::units::fixed;
use tomoflow_geo::{Survey, Velocity, stats};
use tomoflow_sdk::prelude::*;

/// From the top layer down; the deepest is always rock's grey.
const FILLS: [Colour; 5] = [
    Colour([0xf3, 0xe3, 0xb5]),
    Colour([0xd9, 0xb9, 0x8a]),
    Colour([0xb7, 0xc9, 0xa5]),
    Colour([0xa9, 0xc1, 0xd6]),
    Colour([0xcd, 0xb4, 0xcf]),
];
const ROCK: Colour = Colour([0xbd, 0xbd, 0xc2]);
/// Beyond the last place that rays touch, an interface is drawn solid for so many nodes.
const SOLID_REACH: usize = 2;

/// An interface at each node of its lattice, in the survey's frame.
pub struct Depths {
    pub places: Vec<Xy>,
    pub depths: Vec<f64>,
    pub errors: Vec<f64>,
    /// NaN if it is unknown.
    truth: Vec<f64>,
    /// Whether rays touch it near by.
    pub is_seen: Vec<bool>,
}

pub fn local(survey: &Survey, x: f64, y: f64) -> Xy {
    let [x, y, _] = survey.frame.to_local([x, y, 0.0]);
    [x, y]
}

impl Depths {
    /// Those of the port `interfaces`, given the velocities over and under each. The true one, in
    /// the port `truth`, is where the velocity first passes the mean of those two slownesses.
    pub fn read(call: &Call, survey: &Survey, velocities: &[[f64; 2]]) -> Result<Vec<Self>> {
        let table: Table = call.get("interfaces")?;
        let all = rows(&table, ["interface", "x", "y", "depth", "depth_err"])?;
        let (model, rays): (Option<Velocity>, _) =
            (call.get("truth")?, table.numbers_or_nan("rays")?);
        let (velocity, mut rays) = (model.as_ref().map(Velocity::interpolator), &rays[..]);
        let interface = |(own, [above, below]): (&[[f64; 5]], &[f64; 2])| {
            let truth = |&[_, x, y, depth, _]: &[f64; 5]| {
                let ([along, across], (model, velocity)) =
                    (local(survey, x, y), model.as_ref().zip(velocity.as_ref())?);
                let at = |depth| {
                    model.frame.to_local([x, y, survey.ground.elevation(along, across) - depth])
                };
                let mut depths = (0..2000).map(|step| f64::from(step) * depth / 500.0);
                depths.find(|&depth| velocity(at(depth)) > 2.0 / (above.recip() + below.recip()))
            };
            let hits;
            (hits, rays) = rays.split_at(own.len());
            let near = |at: usize| {
                &hits[at.saturating_sub(SOLID_REACH)..own.len().min(at + SOLID_REACH + 1)]
            };
            Self {
                places: own.iter().map(|row| local(survey, row[1], row[2])).collect(),
                depths: own.iter().map(|row| row[3]).collect(),
                errors: own.iter().map(|row| row[4]).collect(),
                truth: own.iter().map(|row| truth(row).unwrap_or(f64::NAN)).collect(),
                is_seen: (0..own.len())
                    .map(|at| near(at).iter().any(|&count| count != 0.0))
                    .collect(),
            }
        };
        Ok(all.chunk_by(|one, next| one[0] == next[0]).zip(velocities).map(interface).collect())
    }

    /// The RMS miss over the RMS depth; NaN with no truth.
    pub fn error_against_truth(&self) -> f64 {
        let known = || self.depths.iter().zip(&self.truth).filter(|(_, truth)| truth.is_finite());
        rms(known().map(|(found, truth)| found - truth)) / rms(known().map(|pair| *pair.1))
    }

    /// The elevations of some depth at each node.
    fn line(&self, survey: &Survey, depth: &dyn Fn(usize) -> f64) -> Vec<Xy> {
        let point = |(node, &[x, _]): (usize, &Xy)| {
            [x, survey.ground.elevation(x, 0.0) - depth(node).max(0.0)]
        };
        self.places
            .iter()
            .enumerate()
            .filter(|(node, _)| depth(*node).is_finite())
            .map(point)
            .collect()
    }

    /// Solid where rays touch it, and dashed elsewhere.
    pub fn lines(&self, survey: &Survey, colour: Colour) -> [Layer; 2] {
        let whole = self.line(survey, &|node| self.depths[node]);
        let seen = whole
            .iter()
            .zip(&self.is_seen)
            .map(|(&point, &is_seen)| if is_seen { point } else { [f64::NAN; 2] });
        [
            Layer::line(seen.collect(), colour).size(1.8),
            Layer::line(whole, colour).size(1.0).dashed(),
        ]
    }
}

/// Layers in flat colours with their velocities, and bands of two standard deviations.
pub fn section(picks: &Picks, interfaces: &[Depths], velocities: &[f64]) -> Chart {
    let (survey, length, (left, width)) = (&picks.survey, picks.units.length, picks.span);
    let inside = survey.ground.x.iter().map(|x| x.clamp(left, left + width));
    let places = [left].into_iter().chain(inside).chain([left + width]);
    let surface = Vec::from_iter(places.map(|x| [x, survey.ground.elevation(x, 0.0)]));
    let mut tops = vec![surface.clone()];
    tops.extend(interfaces.iter().map(|one| one.line(survey, &|node| one.depths[node])));
    let (low, high) = stats::range(tops.iter().flatten().map(|point| point[1]));
    let (bottom, top) = (low - 0.3 * (high - low), high + 0.08 * (high - low));
    // Thin layers need a taller frame than a tomogram does.
    let (size, exaggeration) = frame_size(width, 0.6 * (top - bottom));
    let size = [size[0], size[1] / 0.6];
    let mut chart = Chart::new(
        Axis::new("Distance", length).between(left, left + width),
        Axis::new("Elevation", length).between(bottom, top),
    )
    .size(size)
    .note((exaggeration != 1.0).then(|| {
        format!("Vertical exaggeration {}×", fixed(exaggeration, usize::from(exaggeration < 1.0)))
    }));
    for (layer, (top, &velocity)) in tops.iter().zip(velocities).enumerate() {
        let colour = if layer == interfaces.len() { ROCK } else { FILLS[layer % FILLS.len()] };
        let outline = top.iter().copied().chain([[left + width, bottom], [left, bottom]]).collect();
        let name = if velocity.is_finite() {
            picks.units.velocity.show(velocity)
        } else {
            "velocity unknown".into()
        };
        chart = chart.layer(
            Layer::areas(vec![outline], colour).named(&format!("Layer {}, {name}", layer + 1)),
        );
    }
    for one in interfaces {
        let edge = |side: f64| one.line(survey, &|node| one.depths[node] + side * one.errors[node]);
        let band = edge(-2.0).into_iter().chain(edge(2.0).into_iter().rev()).collect();
        chart = chart
            .layer(Layer::areas(vec![band], Colour::INK).opacity(0.12))
            .layers(one.lines(survey, Colour::INK));
    }
    let truth =
        Vec::from_iter(interfaces.iter().map(|one| one.line(survey, &|node| one.truth[node])));
    let has_truth = truth.iter().any(|line| !line.is_empty());
    let marks = |all: &[([f64; 3], Vec<usize>)]| all.iter().map(|&([x, _, z], _)| [x, z]).collect();
    chart
        .layers(has_truth.then(|| Layer::lines(truth, Colour::RED).dashed().named("Truth")))
        .layer(Layer::line(surface, Colour::INK))
        .layer(
            Layer::points(marks(&picks.receivers), Marker::Triangle, Colour::WHITE)
                .size(4.0)
                .named("Geophone"),
        )
        .layer(Layer::points(marks(&picks.sources), Marker::Star, Colour::RED).named("Shot"))
}

/// The depths of the classical methods, from the port `compared`.
pub fn classical(call: &Call, survey: &Survey, with_time_terms: bool) -> Result<Vec<Layer>> {
    let Some(table) = call.get::<Option<Table>>("compared")? else { return Ok(Vec::new()) };
    let (points, methods) = (rows(&table, ["x", "y", "z"])?, table.texts_or_empty("method"));
    let styles = [
        ("plus-minus", "Plus-minus", Marker::Dot, Colour::BLUE),
        ("intercept-times", "Intercept times", Marker::Cross, Colour::INK),
        ("time-terms", "Time-terms", Marker::Dot, Colour::ORANGE),
    ];
    let layer = |(method, name, marker, colour)| {
        let own = points.iter().zip(&methods).filter(|(_, own)| *own == method);
        let points = Vec::from_iter(own.map(|(&[x, y, z], _)| [local(survey, x, y)[0], z]));
        (!points.is_empty()).then(|| Layer::points(points, marker, colour).named(name))
    };
    Ok(styles.into_iter().take(2 + usize::from(with_time_terms)).filter_map(layer).collect())
}

/// Why a classical method gave nothing, from the port `remarks`.
pub fn remarks(call: &Call) -> Result<Vec<String>> {
    let table = call.get::<Option<Table>>("remarks")?.unwrap_or_default();
    let all = table.texts_or_empty("method").into_iter().zip(table.texts_or_empty("remark"));
    let new = all.filter(|(_, remark)| !call.upstream_warnings().contains(remark));
    Ok(new.map(|(method, remark)| format!("By {method}, {remark}.")).collect())
}
