//! Lays out a chart: frame, axes, layers, legend and colour bar.

use super::axis::{Scale, Tick, widest};
use super::legend::{Legend, ROW, draw_colour_bar};
use super::svg::{Path, Svg, text_width};
use super::{Axis, Colour, ColourScale, Figure, Layer, Xy};
use tomoflow_sdk::Result;

/// A colour bar is as tall as the frame, within these limits.
const BAR_HEIGHTS: (f64, f64) = (120.0, 360.0);
/// The room under the frame for tick labels and the axis's title.
const FOOT: f64 = 46.0;

/// Two axes and the layers between them, lowest first.
#[derive(Clone, Debug)]
pub struct Chart {
    axes: [Axis; 2],
    size: Xy,
    layers: Vec<Layer>,
    colour_bar: Option<ColourScale>,
    note: Option<String>,
}

impl Chart {
    /// The size of a frame that fills the page's width.
    pub const WIDE: Xy = [900.0, 380.0];
    /// The size of a frame of which two stand side by side.
    pub const HALF: Xy = [410.0, 270.0];

    /// An empty chart of half the page's width.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { axes: [x, y], size: Self::HALF, layers: Vec::new(), colour_bar: None, note: None }
    }

    /// The width and height of the frame, in pixels.
    pub fn size(self, size: Xy) -> Self {
        Self { size: size.map(f64::round), ..self }
    }

    /// Adds a layer on top.
    pub fn layer(self, layer: Layer) -> Self {
        self.layers([layer])
    }

    /// Adds layers on top.
    pub fn layers(mut self, layers: impl IntoIterator<Item = Layer>) -> Self {
        self.layers.extend(layers);
        self
    }

    /// Shows a colour scale on the right.
    pub fn colour_bar(self, colours: &ColourScale) -> Self {
        Self { colour_bar: Some(colours.clone()), ..self }
    }

    /// A remark under the chart that must travel with it, such as the vertical exaggeration.
    pub fn note(self, note: Option<String>) -> Self {
        Self { note, ..self }
    }

    /// Draws the chart. The name is that of its file.
    pub fn figure(&self, name: &str, caption: impl Into<String>) -> Result<Figure> {
        let [width, height] = self.size;
        let scales = [0, 1].map(|axis| {
            self.axes[axis].fit(self.layers.iter().flat_map(|layer| layer.extent(axis)))
        });
        let ticks = [scales[0].level_ticks(width), scales[1].upright_ticks(height)];
        let legend =
            Legend::new(&self.layers, width + if self.colour_bar.is_some() { 70.0 } else { 0.0 });
        let left = (widest(&ticks[1]).max(24.0) + 34.0).round() + 0.5;
        let plot = Plot { scales, corner: [left, legend.height() + 14.5], size: self.size };
        let [right, bottom] = plot.far_corner();

        let mut svg = Svg::default();
        legend.draw(&mut svg, [left, 3.0]);
        if self.colour_bar.is_none() {
            plot.draw_grid(&mut svg, &ticks);
        }
        self.draw_layers(&mut svg, &plot, name)?;
        plot.draw_axes(&mut svg, &ticks);
        let mut whole = [right + (widest(&ticks[0]) / 2.0).max(14.0), bottom + FOOT];
        if let Some(colours) = &self.colour_bar {
            let (top, height) = (plot.corner[1], height.clamp(BAR_HEIGHTS.0, BAR_HEIGHTS.1));
            whole[0] =
                right + 18.0 + draw_colour_bar(&mut svg, colours, [right + 18.0, top], height)?;
            whole[1] = whole[1].max(top + height + 12.0);
        }
        if let Some(note) = &self.note {
            let beside_title = 2.0 * text_width(note) + text_width(plot.scales[0].title()) < width;
            let drop = if beside_title { 0.0 } else { ROW };
            svg.text([right.max(text_width(note)), bottom + 34.0 + drop], "end", note);
            whole[1] += drop;
        }
        let (whole, caption) = (whole.map(f64::ceil), caption.into());
        Ok(Figure {
            name: name.into(),
            svg: svg.document(whole, &caption),
            caption,
            width: whole[0],
        })
    }

    fn draw_layers(&self, svg: &mut Svg, plot: &Plot, name: &str) -> Result<()> {
        let ([x, y], [width, height], id) = (plot.corner, plot.size, super::escape(name));
        svg.raw(&format!(
            "<clipPath id=\"frame-{id}\"><rect x=\"{x}\" y=\"{y}\" width=\"{width}\" \
             height=\"{height}\"/></clipPath>\n"
        ));
        for run in self.layers.chunk_by(|one, next| one.is_clipped() == next.is_clipped()) {
            let clip = format!("<g clip-path=\"url(#frame-{id})\">\n");
            svg.raw(if run[0].is_clipped() { &clip } else { "<g>\n" });
            run.iter().try_for_each(|layer| layer.draw(svg, plot))?;
            svg.raw("</g>\n");
        }
        Ok(())
    }
}

/// The frame of a chart, which turns data into pixels.
pub struct Plot {
    scales: [Scale; 2],
    /// The top left.
    pub corner: Xy,
    size: Xy,
}

impl Plot {
    /// Where a point of data is drawn.
    #[inline]
    pub fn pixel(&self, [x, y]: Xy) -> Xy {
        self.at([self.scales[0].fraction(x), self.scales[1].fraction(y)])
    }

    /// The bottom right.
    pub fn far_corner(&self) -> Xy {
        self.at([1.0, 0.0])
    }

    /// Whether a pixel lies within the frame, by a margin.
    pub fn holds(&self, pixel: Xy, margin: Xy) -> bool {
        (0..2).all(|axis| {
            (margin[axis]..=self.size[axis] - margin[axis])
                .contains(&(pixel[axis] - self.corner[axis]))
        })
    }

    fn at(&self, [across, up]: Xy) -> Xy {
        [self.corner[0] + across * self.size[0], self.corner[1] + (1.0 - up) * self.size[1]]
    }

    fn draw_grid(&self, svg: &mut Svg, ticks: &[Vec<Tick>; 2]) {
        let mut path = Path::default();
        for (axis, ticks) in ticks.iter().enumerate() {
            for &(fraction, _) in ticks.iter().filter(|(_, label)| !label.is_empty()) {
                let end = |side: f64| if axis == 0 { [fraction, side] } else { [side, fraction] };
                path.polyline(&[self.at(end(0.0)), self.at(end(1.0))]);
            }
        }
        svg.stroke(&path, Colour::PALE.faded(0.7));
    }

    fn draw_axes(&self, svg: &mut Svg, [level, upright]: &[Vec<Tick>; 2]) {
        svg.frame(self.corner, self.size);
        let mut marks = Path::default();
        for (fraction, label) in level {
            let [x, y] = self.at([*fraction, 0.0]);
            marks.stamp([x, y], if label.is_empty() { "v2.5" } else { "v5" });
            if !label.is_empty() {
                svg.text([x, y + 15.0], "middle", label);
            }
        }
        for (fraction, label) in upright {
            let [x, y] = self.at([0.0, *fraction]);
            marks.stamp([x, y], if label.is_empty() { "h-2.5" } else { "h-5" });
            if !label.is_empty() {
                svg.text([x - 8.0, y], "end", label);
            }
        }
        svg.stroke(&marks, Colour::INK);
        let [middle, centre] = self.at([0.5, 0.5]);
        svg.text([middle, self.far_corner()[1] + 34.0], "middle", self.scales[0].title());
        svg.upright_text([12.0, centre], self.scales[1].title());
    }
}
