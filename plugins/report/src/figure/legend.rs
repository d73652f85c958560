//! The keys to a chart. Both stand outside the frame, so they never hide data.

use super::axis::widest;
use super::raster::png;
use super::svg::{Path, Svg, text_width};
use super::{Colour, ColourScale, Layer, Xy};
use tomoflow_sdk::Result;

/// The height of a row of the legend.
pub const ROW: f64 = 19.0;
const KEY_WIDTH: f64 = 24.0;
const BAR_WIDTH: f64 = 14.0;

/// The named layers, in rows.
pub struct Legend<'a>(Vec<(&'a Layer, &'a str, Xy)>);

impl<'a> Legend<'a> {
    /// Lays the entries out within a width.
    pub fn new(layers: &'a [Layer], width: f64) -> Self {
        let (mut entries, mut x, mut y) = (Vec::new(), 0.0, 0.0);
        for layer in layers {
            let Some(name) = layer.name.as_deref() else { continue };
            let length = KEY_WIDTH + 0.92 * text_width(name);
            if x > 0.0 && x + length > width {
                (x, y) = (0.0, y + ROW);
            }
            entries.push((layer, name, [x, y]));
            x += length + 10.0;
        }
        Self(entries)
    }

    /// In pixels.
    pub fn height(&self) -> f64 {
        self.0.last().map_or(0.0, |(_, _, [_, y])| y + ROW)
    }

    /// Draws from the top left corner.
    pub fn draw(&self, svg: &mut Svg, [left, top]: Xy) {
        for &(layer, name, [x, y]) in &self.0 {
            let middle = top + y + ROW / 2.0;
            layer.draw_key(svg, [left + x + 10.0, middle]);
            svg.text([left + x + KEY_WIDTH, middle], "start", name);
        }
    }
}

/// Draws an upright colour bar from its top left corner, and returns the width that it takes.
pub fn draw_colour_bar(
    svg: &mut Svg,
    colours: &ColourScale,
    [left, top]: Xy,
    height: f64,
) -> Result<f64> {
    let size = [BAR_WIDTH, height];
    svg.image([left, top], size, &png(1, colours.colours.chunks(1).rev())?, false);
    svg.frame([left, top], size);
    let (ticks, right) = (colours.scale.upright_ticks(height), left + BAR_WIDTH);
    for (fraction, label) in &ticks {
        let (y, length) =
            (top + height * (1.0 - fraction), if label.is_empty() { 2.0 } else { 4.0 });
        svg.stroke(&Path::through(&[[right, y], [right + length, y]]), Colour::INK);
        if !label.is_empty() {
            svg.text([right + 7.0, y], "start", label);
        }
    }
    let title = right + widest(&ticks) + 20.0;
    svg.upright_text([title, top + height / 2.0], colours.scale.title());
    Ok(title + 12.0 - left)
}
