//! Rays reflected from the base of a stack of level layers.

/// Layers, by thickness and slowness.
#[derive(Clone, Copy)]
pub struct LayerStack<'a> {
    pub thickness: &'a [f64],
    pub slowness: &'a [f64],
}

impl LayerStack<'_> {
    /// Each layer's thickness z, slowness s and vertical slowness q = √(s² − p²).
    pub fn layers(&self, p: f64) -> impl Iterator<Item = (f64, f64, f64)> {
        let layers = self.thickness.iter().zip(self.slowness);
        layers.map(move |(&z, &s)| (z, s, ((s - p) * (s + p)).sqrt()))
    }

    /// X = 2 Σ z p / q and T = 2 Σ z s² / q; NaN past the critical angle.
    pub fn offset_and_time(&self, p: f64) -> (f64, f64) {
        let add = |(x, t): (f64, f64), (z, s, q): (f64, f64, f64)| {
            (x + 2.0 * z * p / q, t + 2.0 * z * s * s / q)
        };
        self.layers(p).fold((0.0, 0.0), add)
    }

    /// The ray parameter and time at an offset, by bisection.
    pub fn ray_to(&self, offset: f64) -> (f64, f64) {
        let (mut low, mut high) = (0.0, self.slowness.iter().copied().fold(f64::MAX, f64::min));
        for _ in 0..52 {
            let middle = 0.5 * (low + high);
            *(if self.offset_and_time(middle).0 < offset { &mut low } else { &mut high }) = middle;
        }
        // T = pX + 2 Σ z q is stationary in p.
        (low, low * offset + self.layers(low).map(|(z, _, q)| 2.0 * z * q).sum::<f64>())
    }
}
