//! Colours, and perceptual scales of them.

use super::Axis;
use super::axis::Scale;
use std::fmt;

/// Red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub [u8; 3]);

impl Colour {
    pub const INK: Self = Self([0x22, 0x22, 0x22]);
    pub const GREY: Self = Self([0x8c, 0x8c, 0x8c]);
    pub const PALE: Self = Self([0xe4, 0xe4, 0xe4]);
    pub const WHITE: Self = Self([0xff, 0xff, 0xff]);
    pub const BLUE: Self = Self([0x1f, 0x68, 0xa8]);
    pub const WATER: Self = Self([0xd3, 0xe9, 0xf7]);
    pub const ORANGE: Self = Self([0xe6, 0x9f, 0x00]);
    pub const RED: Self = Self([0xd0, 0x2f, 0x27]);

    /// One of a cycle of colours that are easy to tell apart.
    pub fn nth(index: usize) -> Self {
        Self(colorous::CATEGORY10[index % colorous::CATEGORY10.len()].as_array())
    }

    /// The colour on white paper, at a strength from 0 to 1.
    #[inline]
    pub fn faded(self, strength: f32) -> Self {
        Self(self.0.map(|part| 255 - (f32::from(255 - part) * strength) as u8))
    }

    /// Whether white shows better on it than black.
    pub fn is_dark(self) -> bool {
        let [red, green, blue] = self.0.map(f64::from);
        0.3 * red + 0.59 * green + 0.11 * blue < 115.0
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(formatter, "#{red:02x}{green:02x}{blue:02x}")
    }
}

/// Colours for the values along an axis. Past its limits the end colours hold.
#[derive(Clone, Debug)]
pub struct ColourScale {
    pub(super) scale: Scale,
    pub(super) colours: Vec<Colour>,
}

impl ColourScale {
    fn new(axis: Axis, colour_at: impl Fn(f64) -> colorous::Color) -> Self {
        let colours = (0..256).map(|step| Colour(colour_at(f64::from(step) / 255.0).as_array()));
        Self { scale: axis.fit(std::iter::empty()), colours: colours.collect() }
    }

    /// Viridis, between the limits of the axis.
    pub fn sequential(axis: Axis) -> Self {
        Self::new(axis, |fraction| colorous::VIRIDIS.eval_continuous(fraction))
    }

    /// From pale to dark, for amounts of something.
    pub fn density(axis: Axis) -> Self {
        Self::new(axis, |fraction| colorous::MAGMA.eval_continuous(1.0 - 0.92 * fraction))
    }

    /// Red below 0 and blue above, out to `± limit`.
    pub fn diverging(axis: Axis, limit: f64) -> Self {
        let axis = axis.between(-limit, limit);
        Self::new(axis, |fraction| colorous::RED_BLUE.eval_continuous(fraction))
    }

    /// The same scale at a strength from 0 to 1, as a ground for lines.
    pub fn faded(self, strength: f32) -> Self {
        Self { colours: self.colours.iter().map(|colour| colour.faded(strength)).collect(), ..self }
    }

    /// The colour of an SI value, if it has a place on the axis.
    #[inline]
    pub fn colour(&self, value: f64) -> Option<Colour> {
        let fraction = self.scale.fraction(value);
        fraction.is_finite().then(|| self.colours[usize::from((fraction * 255.0 + 0.5) as u8)])
    }
}
