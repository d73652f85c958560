//! Cosine tapers.

use std::f64::consts::PI;

/// 0 up to x = 0, 1 from x = 1, and (1 − cos πx) / 2 between.
#[inline]
pub fn ramp(x: f64) -> f64 {
    if x >= 1.0 {
        1.0
    } else if x > 0.0 {
        0.5 - 0.5 * (PI * x).cos()
    } else {
        0.0
    }
}

/// The Tukey window: 1 out to x = ±`flat`, then a [`ramp`] down to 0 at ±1.
#[inline]
pub fn tukey(x: f64, flat: f64) -> f64 {
    ramp((1.0 - x.abs()) / (1.0 - flat))
}

/// The Hann window: (1 + cos πx) / 2 within x = ±1, and 0 outside.
#[inline]
pub fn hann(x: f64) -> f64 {
    tukey(x, 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tapers_take_their_known_values() {
        let near = |found: f64, expected: f64| (found - expected).abs() < 1e-15;
        assert_eq!([-1.0, 0.0, 1.0, 2.0].map(ramp), [0.0, 0.0, 1.0, 1.0]);
        assert_eq!([-0.6, 0.0, 1.0, -3.0].map(|x| tukey(x, 0.6)), [1.0, 1.0, 0.0, 0.0]);
        assert!(near(ramp(1.0 / 3.0), 0.25) && near(tukey(-0.8, 0.6), 0.5));
        assert!(near(hann(1.0 / 3.0), 0.75));
    }
}
