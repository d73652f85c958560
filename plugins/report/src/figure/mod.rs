//! Figures as SVG. They know nothing of seismology.
//!
//! Every figure is a [`Chart`]: two [`Axis`] values and a stack of [`Layer`]s, whose data are in
//! SI units. A chart with a [`Raster`] under its lines is a section.

mod axis;
mod chart;
mod colour;
mod contour;
mod layer;
mod legend;
mod raster;
mod svg;
mod thin;

pub use axis::Axis;
pub use chart::Chart;
pub use colour::{Colour, ColourScale};
pub use contour::{contours, trace};
pub use layer::{Layer, Marker};
pub use raster::Raster;
pub use svg::escape;

/// A point of a chart: across, then up.
pub type Xy = [f64; 2];

tomoflow_sdk::record! {
    /// A finished figure.
    pub struct Figure {
        /// The file's name without `.svg`. A page numbers the names that repeat.
        pub name: String,
        pub caption: String,
        pub svg: String,
        /// In pixels.
        pub width: f64,
    }
}

impl Figure {
    /// The drawing under another name, so that its frame's id stays unique in a page.
    pub fn svg_named(&self, name: &str) -> String {
        let (old, new) = (escape(&self.name), escape(name));
        self.svg
            .replace(&format!("id=\"frame-{old}\""), &format!("id=\"frame-{new}\""))
            .replace(&format!("\"url(#frame-{old})"), &format!("\"url(#frame-{new})"))
    }
}
