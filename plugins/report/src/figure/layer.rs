//! What a chart draws between its axes. Points that are NaN are left out, and break a line.

use super::chart::Plot;
use super::raster::png;
use super::svg::{Path, Svg, text_width};
use super::thin::{simplified, visible};
use super::{Colour, Raster, Xy};
use tomoflow_sdk::Result;

/// The shape of a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    Dot,
    Ring,
    Cross,
    /// Standing on its tip, so that it hides nothing under the point.
    Triangle,
    Star,
}

#[derive(Clone, Debug)]
enum Shape {
    Lines(Vec<Vec<Xy>>),
    Points(Vec<Xy>, Marker),
    Areas(Vec<Vec<Xy>>),
    /// A line right across the chart, where the given axis has a value.
    Rule(usize, f64),
    Image {
        pixels: Raster<Colour>,
        smooth: bool,
    },
    /// Each text with the places where it may stand, best first.
    Labels(Vec<(String, Vec<Xy>)>),
}

/// Marks of one kind and style.
#[derive(Clone, Debug)]
pub struct Layer {
    shape: Shape,
    colour: Colour,
    size: f64,
    opacity: f64,
    dashed: bool,
    pub(super) name: Option<String>,
}

impl Layer {
    fn new(shape: Shape, colour: Colour, size: f64) -> Self {
        Self { shape, colour, size, opacity: 1.0, dashed: false, name: None }
    }

    /// One line.
    pub fn line(points: Vec<Xy>, colour: Colour) -> Self {
        Self::lines(vec![points], colour)
    }

    /// Several lines.
    pub fn lines(lines: Vec<Vec<Xy>>, colour: Colour) -> Self {
        Self::new(Shape::Lines(lines), colour, 1.4)
    }

    /// A marker at each point.
    pub fn points(points: Vec<Xy>, marker: Marker, colour: Colour) -> Self {
        Self::new(
            Shape::Points(points, marker),
            colour,
            if marker == Marker::Dot { 4.0 } else { 7.0 },
        )
    }

    /// A bar through each point, reaching as far to each side as the error paired with it.
    pub fn error_bars(points: impl IntoIterator<Item = (Xy, Xy)>, colour: Colour) -> Self {
        let bar = |([x, y], [dx, dy]): (Xy, Xy)| vec![[x - dx, y - dy], [x + dx, y + dy]];
        Self::lines(points.into_iter().map(bar).collect(), colour).size(0.8)
    }

    /// Filled polygons.
    pub fn areas(outlines: Vec<Vec<Xy>>, colour: Colour) -> Self {
        Self::new(Shape::Areas(outlines), colour, 0.0)
    }

    /// Bars that count the values in equal bins. Values outside the limits are left out.
    pub fn histogram(
        values: impl IntoIterator<Item = f64>,
        (low, high): (f64, f64),
        bins: usize,
        colour: Colour,
    ) -> Self {
        let (mut counts, width) = (vec![0.0; bins], (high - low) / bins as f64);
        for value in values.into_iter().filter(|value| (low..=high).contains(value)) {
            counts[(((value - low) / width) as usize).min(bins - 1)] += 1.0;
        }
        let bar = |(bin, count): (usize, f64)| {
            let [left, right] = [0.05, 0.95].map(|side| low + (bin as f64 + side) * width);
            vec![[left, 0.0], [left, count], [right, count], [right, 0.0]]
        };
        Self::areas(counts.into_iter().enumerate().map(bar).collect(), colour)
    }

    /// A dashed upright line at an x.
    pub fn at_x(x: f64, colour: Colour) -> Self {
        Self::new(Shape::Rule(0, x), colour, 1.0).dashed()
    }

    /// A dashed level line at a y.
    pub fn at_y(y: f64, colour: Colour) -> Self {
        Self::new(Shape::Rule(1, y), colour, 1.0).dashed()
    }

    /// A picture of a smooth field.
    pub fn image(pixels: Raster<Colour>) -> Self {
        Self::new(Shape::Image { pixels, smooth: true }, Colour::WHITE, 0.0)
    }

    /// A picture of separate cells, such as a matrix.
    pub fn cells(pixels: Raster<Colour>) -> Self {
        Self::new(Shape::Image { pixels, smooth: false }, Colour::WHITE, 0.0)
    }

    /// Each text at the first of its places that is clear of the frame and of the other texts.
    pub fn labels(labels: Vec<(String, Vec<Xy>)>) -> Self {
        Self::new(Shape::Labels(labels), Colour::INK, 0.0)
    }

    /// The width of lines or markers, in pixels.
    pub fn size(self, size: f64) -> Self {
        Self { size, ..self }
    }

    /// From 0, unseen, to 1.
    pub fn opacity(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    /// Lines are dashed.
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    /// Puts the layer in the legend.
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Whether the layer holds [labels](Self::labels), which belong on top.
    pub fn is_text(&self) -> bool {
        matches!(self.shape, Shape::Labels(_))
    }

    /// Whether it is made of lines.
    pub fn is_lines(&self) -> bool {
        matches!(self.shape, Shape::Lines(_))
    }

    /// The coordinates along an axis that the chart should make room for.
    pub(super) fn extent(&self, axis: usize) -> Box<dyn Iterator<Item = f64> + '_> {
        match &self.shape {
            Shape::Lines(all) | Shape::Areas(all) => {
                Box::new(all.iter().flatten().map(move |point| point[axis]))
            }
            Shape::Points(points, _) => Box::new(points.iter().map(move |point| point[axis])),
            Shape::Rule(along, value) if *along == axis => Box::new(std::iter::once(*value)),
            Shape::Image { pixels, .. } => {
                Box::new([pixels.low[axis], pixels.high[axis]].into_iter())
            }
            Shape::Rule(..) | Shape::Labels(_) => Box::new(std::iter::empty()),
        }
    }

    /// Markers may overhang the frame, so that a sensor on the edge shows whole.
    pub(super) fn is_clipped(&self) -> bool {
        !matches!(self.shape, Shape::Points(..))
    }

    pub(super) fn draw(&self, svg: &mut Svg, plot: &Plot) -> Result<()> {
        let mut path = Path::default();
        let place =
            |line: &[Xy]| -> Vec<Xy> { line.iter().map(|&point| plot.pixel(point)).collect() };
        match &self.shape {
            Shape::Lines(lines) | Shape::Areas(lines) => {
                for line in lines {
                    for run in place(line).split(|[x, y]| !(x + y).is_finite()) {
                        path.polyline(&simplified(run));
                    }
                }
            }
            Shape::Points(points, marker) => {
                let outline = outline(*marker, self.size);
                for point in visible(points, plot) {
                    path.stamp(point, &outline);
                }
            }
            Shape::Rule(axis, value) => {
                let (mut from, mut to) = (plot.corner, plot.far_corner());
                let place = plot.pixel([*value; 2])[*axis];
                (from[*axis], to[*axis]) = (place, place);
                if place.is_finite() {
                    path.polyline(&[from, to]);
                }
            }
            Shape::Image { pixels, smooth } => {
                let (low, high) = (plot.pixel(pixels.low), plot.pixel(pixels.high));
                let mut rows: Vec<_> = pixels.cells.chunks(pixels.columns).collect();
                if low[1] < high[1] {
                    rows.reverse();
                }
                let size = [high[0] - low[0], (high[1] - low[1]).abs()];
                let picture = png(pixels.columns, rows.into_iter())?;
                svg.image([low[0], low[1].min(high[1])], size, &picture, *smooth);
            }
            Shape::Labels(labels) => draw_labels(svg, plot, labels),
        }
        svg.path(&path, &self.style());
        Ok(())
    }

    /// Draws the layer's sign in the legend.
    pub(super) fn draw_key(&self, svg: &mut Svg, [x, y]: Xy) {
        let mut path = Path::default();
        match self.shape {
            Shape::Points(_, marker) => {
                let drop = if marker == Marker::Triangle { self.size / 2.0 } else { 0.0 };
                path.stamp([x, y + drop], &outline(marker, self.size.max(4.0)));
            }
            Shape::Areas(_) => path.stamp([x - 7.0, y - 5.0], "h14v10h-14z"),
            _ => path.polyline(&[[x - 9.0, y], [x + 9.0, y]]),
        }
        svg.path(&path, &self.style());
    }

    fn style(&self) -> String {
        let (colour, size) = (self.colour, self.size);
        let stroke =
            |width: f64| format!(r#"fill="none" stroke="{colour}" stroke-width="{width}""#);
        let mut style = match self.shape {
            Shape::Points(_, Marker::Dot) => stroke(size) + r#" stroke-linecap="round""#,
            Shape::Points(_, Marker::Ring | Marker::Cross) => stroke(1.2),
            Shape::Points(..) => {
                format!(r#"fill="{colour}" stroke="{}" stroke-width=".6""#, Colour::INK)
            }
            Shape::Areas(_) => format!(r#"fill="{colour}""#),
            _ => stroke(size),
        };
        if self.opacity < 1.0 {
            style += &format!(r#" opacity="{}""#, self.opacity);
        }
        if self.dashed {
            style += r#" stroke-dasharray="5 4""#;
        }
        style
    }
}

/// A marker as relative path commands from its point.
fn outline(marker: Marker, size: f64) -> String {
    let half = size / 2.0;
    match marker {
        Marker::Dot => "h.01".into(),
        Marker::Ring => {
            format!("m-{half},0a{half},{half} 0 1 0 {size},0a{half},{half} 0 1 0 -{size},0")
        }
        Marker::Cross => format!("m-{half},-{half}l{size},{size}m0,-{size}l-{size},{size}"),
        Marker::Triangle => format!("l-{half},-{size}h{size}z"),
        Marker::Star => {
            let corner = |index: u8| {
                let (sin, cos) = (f64::from(index) * std::f64::consts::PI / 5.0).sin_cos();
                let radius = if index.is_multiple_of(2) { half } else { 0.42 * half };
                [radius * sin, -radius * cos]
            };
            let side = |index: u8| {
                let (from, to) = (corner(index), corner(index + 1));
                format!("l{:.2},{:.2}", to[0] - from[0], to[1] - from[1])
            };
            format!("m0,-{half}{}z", (0..9).map(side).collect::<String>())
        }
    }
}

fn draw_labels(svg: &mut Svg, plot: &Plot, labels: &[(String, Vec<Xy>)]) {
    let mut placed: Vec<Xy> = Vec::new();
    for (text, places) in labels {
        let width = text_width(text);
        let is_clear = |&[x, y]: &Xy| {
            plot.holds([x, y], [width / 2.0, 8.0])
                && placed
                    .iter()
                    .all(|at| (at[0] - x).abs() > width + 6.0 || (at[1] - y).abs() > 14.0)
        };
        if let Some(place) = places.iter().map(|&place| plot.pixel(place)).find(is_clear) {
            svg.haloed_text(place, text);
            placed.push(place);
        }
    }
}
