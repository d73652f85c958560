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
pub use contour::contours;
pub use layer::{Layer, Marker};
pub use raster::Raster;
pub use svg::escape;

/// A point of a chart: across, then up.
pub type Xy = [f64; 2];

/// A finished figure.
#[derive(Clone, Debug)]
pub struct Figure {
    /// The file's name without `.svg`, unique in its report.
    pub name: String,
    pub caption: String,
    pub svg: String,
    /// In pixels.
    pub width: f64,
}
