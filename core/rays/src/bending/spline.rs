//! Smooth curves through uneven samples: straight lines between them, with each corner rounded by
//! a cubic. On even steps that is the cubic B-spline. It has two continuous derivatives, keeps
//! a straight line exactly, and does not overshoot a step.

use tomoflow_geo::Knots;

pub struct Axis {
    places: Vec<f64>,
    knots: Knots,
}

/// The samples round a place.
pub struct Basis {
    /// At an end of the axis, one is repeated with no weight.
    pub samples: [usize; 4],
    /// Their weights in the value, and in its first and second derivatives.
    pub weights: [[f64; 4]; 3],
}

impl Axis {
    pub fn new(places: &[f64]) -> Self {
        Self { places: places.to_vec(), knots: Knots::new(places) }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    pub fn clamp(&self, at: f64) -> f64 {
        at.clamp(self.places[0], self.places[self.len() - 1])
    }

    /// Beyond the ends the curve runs straight on.
    pub fn basis(&self, at: f64) -> Basis {
        let (places, last) = (&self.places, self.len() - 1);
        if last == 0 {
            return Basis { samples: [0; 4], weights: [[0.0, 1.0, 0.0, 0.0], [0.0; 4], [0.0; 4]] };
        }
        let first = self.knots.locate(at).0.min(last - 1);
        let rate = (places[first + 1] - places[first]).recip();
        let share = (at - places[first]) * rate;
        let mut weights = [[0.0, 1.0 - share, share, 0.0], [0.0, -rate, rate, 0.0], [0.0; 4]];
        for (side, towards) in [(0, -1.0), (1, 1.0)] {
            let corner = first + side;
            if corner == 0 || corner == last {
                continue;
            }
            let steps = [places[corner] - places[corner - 1], places[corner + 1] - places[corner]];
            let width = steps[0].min(steps[1]);
            let near = (1.0 - (at - places[corner]).abs() / width).max(0.0);
            let rounding = [width * near.powi(3) / 6.0, towards * near * near / 2.0, near / width];
            // The change of slope at the corner, from its three samples.
            let [before, after] = steps.map(f64::recip);
            for (weights, rounding) in weights.iter_mut().zip(rounding) {
                weights[side] += rounding * before;
                weights[side + 1] -= rounding * (before + after);
                weights[side + 2] += rounding * after;
            }
        }
        Basis {
            samples: [first.saturating_sub(1), first, first + 1, (first + 2).min(last)],
            weights,
        }
    }
}

impl Basis {
    /// The curve's value and its two derivatives, from the value at each sample.
    #[inline]
    pub fn apply(&self, value: impl Fn(usize) -> f64) -> [f64; 3] {
        let [a, b, c, d] = self.samples.map(value);
        self.weights.map(|of| of[0] * a + of[1] * b + of[2] * c + of[3] * d)
    }
}
