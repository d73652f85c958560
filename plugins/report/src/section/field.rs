//! Any quantity at a model's nodes, as a section and, in 3-D, a map.

use super::Section;
use super::slices::picture;
use crate::figure::{Colour, ColourScale, Figure, Layer, Raster, trace};
use tomoflow_sdk::Result;

pub struct Field<'a> {
    pub values: &'a [f64],
    pub colours: &'a ColourScale,
    /// An outline is drawn where these values pass 1, under this name.
    pub outlined: Option<(&'a [f64], &'a str)>,
    /// That of the map, under the ground.
    pub depth: f64,
}

impl Section<'_> {
    /// The field, faded where no ray passes.
    pub fn field(&self, field: &Field, name: &str, caption: &str) -> Result<Vec<Figure>> {
        let Field { values, colours, outlined, depth } = *field;
        let outline = |sample: &dyn Fn(&[f64]) -> Raster| {
            let (values, name) = outlined?;
            let lines = trace(&sample(values), 1.0);
            (!lines.is_empty()).then(|| Layer::lines(lines, Colour::INK).size(1.3).named(name))
        };
        let layers = [self.faded(&self.sample(values), colours)].into_iter();
        let layers = layers.chain(outline(&|values| self.known(&self.sample(values), true)));
        let section = self.chart(layers).colour_bar(colours);
        if self.model.grid.dimensions() < 3 {
            return Ok(vec![section.figure(name, caption)?]);
        }
        let ((window, size), sampler) = (self.map_window(depth), self.model.grid.sampler());
        let sample = |values: &[f64]| window.map(|_, &point| sampler.sample(values, point));
        let layers = [picture(&sample(values), &self.on_plane(&window).1, colours)];
        let map = self.map_chart(size, layers.into_iter().chain(outline(&sample)).collect(), true);
        let [y, depth] = [self.y, depth].map(|length| self.units.length.show(length));
        Ok(vec![
            section.figure(name, format!("{caption} The model is cut at y = {y}."))?,
            map.colour_bar(colours)
                .figure(&format!("{name}-map"), format!("The same, {depth} under the ground."))?,
        ])
    }
}
