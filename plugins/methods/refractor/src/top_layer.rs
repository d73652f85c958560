//! The top layer, whose velocity may rise with depth as v₀ (1 + rise · depth).

use tomoflow_sdk::record;

record! {
    #[derive(Copy, Default)]
    pub struct Gradient {
        /// The gradient over the velocity at the ground, in 1/m.
        pub rise: f64,
        /// One standard deviation of it, upwards.
        pub error: f64,
    }
}

impl Gradient {
    /// The direct wave's time over the slowness at the ground.
    pub fn path(self, offset: f64) -> f64 {
        let bend = 0.5 * self.rise * offset;
        if bend > 1e-9 { offset * bend.asinh() / bend } else { offset }
    }

    /// The derivative of [`Self::path`] with respect to the square of the rise.
    pub fn path_slope(self, offset: f64) -> f64 {
        let bend = 0.5 * self.rise * offset;
        let series = -offset.powi(3) / 24.0;
        if bend < 1e-2 {
            series
        } else {
            (offset / bend.hypot(1.0) - self.path(offset)) / (2.0 * self.rise.powi(2))
        }
    }

    /// The mean slowness down to a depth, over that at the ground, and its derivative with depth.
    pub fn mean(self, depth: f64) -> (f64, f64) {
        let gain = self.rise * depth;
        if gain < 1e-6 {
            return (1.0, -0.5 * self.rise);
        }
        let mean = gain.ln_1p() / gain;
        (mean, ((1.0 + gain).recip() - mean) / depth)
    }

    /// The error that the rise's error gives to the layer's thickness, at a fixed delay. A greater
    /// rise also lowers the velocity found for the ground, which takes back about a third.
    pub fn thickness_error(self, thickness: f64) -> f64 {
        let greater = Self { rise: self.rise + self.error, ..self };
        0.7 * thickness * (self.mean(thickness).0 / greater.mean(thickness).0 - 1.0)
    }
}
