//! The velocities that ground can have.

use crate::speed;

pub const FOOT: f64 = 0.3048;
/// The velocity of sound in fresh or salt water, with room for the errors of picks.
pub const WATER: std::ops::Range<f64> = 1350.0..1650.0;

/// The least and the greatest velocity of one kind of wave, in m/s.
#[derive(Clone, Copy, PartialEq)]
pub struct Limits {
    pub slowest: f64,
    pub fastest: f64,
}

impl Limits {
    /// From S waves in peat to P waves in the upper mantle.
    pub const GROUND: Self = Self { slowest: 20.0, fastest: 9000.0 };
    /// A specimen may be a crystal or a ceramic.
    const SPECIMEN: Self = Self { fastest: 13_000.0, ..Self::GROUND };
    /// From under the velocity in water to a little over that of light, for rays through air.
    pub const RADAR: Self = Self { slowest: 2e7, fastest: 3.5e8 };

    /// The limits for a survey with this usual velocity and this longest path, in metres.
    pub fn of(usual: f64, longest: f64) -> Self {
        if (2e7..=3.5e8).contains(&usual) {
            Self::RADAR
        } else if longest < 2.0 {
            Self::SPECIMEN
        } else {
            Self::GROUND
        }
    }

    pub fn hold(self, velocity: f64) -> bool {
        (self.slowest..=self.fastest).contains(&velocity)
    }

    /// Why a velocity outside the limits is impossible.
    pub fn against(self, velocity: f64) -> String {
        let medium = if self == Self::RADAR { "no radar wave" } else { "no ground" };
        if velocity > self.fastest {
            format!("{medium} is faster than {}", speed(self.fastest))
        } else {
            format!("{medium} is slower than {}", speed(self.slowest))
        }
    }
}
