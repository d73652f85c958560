//! The first arrival through level layers, from a source on the ground to a receiver in a hole.

use tomoflow_numerics::vector::dot;

/// Layers from the ground down.
#[derive(Clone, Copy)]
pub struct Ground<'a> {
    pub thickness: &'a [f64],
    pub slowness: &'a [f64],
}

impl Ground<'_> {
    /// The time, and the ray's length in each layer, which is ∂t/∂slowness by Fermat's principle.
    pub fn first_arrival(&self, offset: f64, depth: f64) -> (f64, Vec<f64>) {
        let (mut above, mut top) = (Vec::new(), 0.0);
        for thickness in self.thickness {
            above.push((depth - top).clamp(0.0, *thickness));
            top += thickness;
        }
        let crossed = above.iter().take_while(|&&height| height > 1e-9 * depth).count();
        let timed = |lengths: Vec<f64>| (dot(&lengths, &self.slowness[..lengths.len()]), lengths);
        let direct = (crossed > 0).then(|| self.direct(offset, &above[..crossed]));
        let heads = (crossed..above.len()).filter_map(|on| self.head_wave(offset, &above[..on]));
        let first = direct.into_iter().chain(heads).map(timed).min_by(|a, b| a.0.total_cmp(&b.0));
        first.unwrap_or((f64::NAN, Vec::new()))
    }

    /// With u the tangent of the angle in the fastest layer, and r a layer's velocity over that
    /// layer's, Snell's law gives tan = r u / √(1 + (1 − r²) u²). The offset Σ h tan is concave in
    /// u, so Newton's method rises to it from u = 0.
    fn direct(&self, offset: f64, heights: &[f64]) -> Vec<f64> {
        let least = self.slowness[..heights.len()].iter().copied().fold(f64::INFINITY, f64::min);
        let layers =
            || heights.iter().zip(self.slowness).map(|(&h, slowness)| (h, least / slowness));
        let root = |r: f64, u: f64| (1.0 + (1.0 - r * r) * u * u).sqrt();
        let mut u = 0.0;
        for _ in 0..100 {
            let short = offset - layers().map(|(h, r)| h * r * u / root(r, u)).sum::<f64>();
            if short <= 1e-13 * offset {
                break;
            }
            u += short / layers().map(|(h, r)| h * r / root(r, u).powi(3)).sum::<f64>();
        }
        layers().map(|(h, r)| h.hypot(h * r * u / root(r, u))).collect()
    }

    /// The wave that runs along the top of the next layer and comes up to the receiver, if there is
    /// one. `above` has the part of each layer that lies over the receiver.
    fn head_wave(&self, offset: f64, above: &[f64]) -> Option<Vec<f64>> {
        let (p, mut left, mut lengths) = (self.slowness[above.len()], offset, Vec::new());
        for ((above, thickness), &s) in above.iter().zip(self.thickness).zip(self.slowness) {
            let (height, q) = (2.0 * thickness - above, ((s - p) * (s + p)).sqrt());
            left -= height * p / q;
            (left >= 0.0).then_some(())?;
            lengths.push(height * s / q);
        }
        lengths.push(left);
        Some(lengths)
    }
}
