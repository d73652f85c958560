//! What the objective's inputs stand for: the medium's fields, the wavelets' modes, and the
//! logarithms of factors on the stations' strengths, in that order.

use super::band::Band;
use super::compare::Calibration;
use super::taps::Estimate;
use crate::Gradient;
use crate::recording::Properties;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Property {
    Slowness,
    Damping,
    Impedance,
}

pub struct Setup {
    pub band: Band,
    pub held: Properties,
    /// The medium's fields that are sought.
    pub unknown: Vec<Property>,
    pub calibration: Calibration,
}

/// A change in the slowness, and in any damping and density.
pub type Change = (Vec<f64>, Option<Vec<f64>>, Option<Vec<f64>>);

impl Setup {
    pub fn medium_len(&self) -> usize {
        self.unknown.len() * self.held.slowness.len()
    }

    fn modes_before(&self, wavelet: usize) -> usize {
        self.calibration.wavelets.iter().take(wavelet).map(Estimate::mode_count).sum()
    }

    /// A shot's wavelet, and the place of its modes.
    pub fn wavelet(&self, shot: usize) -> (&Estimate, Range<usize>) {
        let own = shot.min(self.calibration.wavelets.len() - 1);
        let [first, end] = [own, own + 1].map(|at| self.medium_len() + self.modes_before(at));
        (&self.calibration.wavelets[own], first..end)
    }

    /// The place of the strengths: one for each shot, and then one for each shared receiver.
    pub fn strengths(&self) -> Range<usize> {
        let first = self.medium_len() + self.modes_before(usize::MAX);
        first..first + self.calibration.gains.len() + self.calibration.shared_receivers
    }

    fn field<'a>(&self, property: Property, x: &'a [f64]) -> Option<&'a [f64]> {
        let at = self.unknown.iter().position(|own| *own == property)?;
        x.chunks(self.held.slowness.len()).nth(at)
    }

    pub fn properties(&self, x: &[f64]) -> Properties {
        let own = |property| self.field(property, x).map(<[f64]>::to_vec);
        Properties {
            slowness: own(Property::Slowness).unwrap_or_else(|| self.held.slowness.clone()),
            damping: own(Property::Damping).or_else(|| self.held.damping.clone()),
            impedance: own(Property::Impedance).or_else(|| self.held.impedance.clone()),
        }
    }

    /// What a change in the inputs does to the medium, with density = impedance · slowness.
    pub fn to_medium(&self, change: &[f64], at: &Properties) -> Change {
        let (least, nodes) = (self.band.recording.least_slowness, 0..at.slowness.len());
        let of = |property, node: usize| self.field(property, change).map_or(0.0, |all| all[node]);
        let slowness =
            |node: usize| f64::from(at.slowness[node] >= least) * of(Property::Slowness, node);
        let density = at.impedance.as_ref().map(|impedance| {
            let by_impedance = |node| of(Property::Impedance, node) * at.slowness[node].max(least);
            nodes
                .clone()
                .map(|node| slowness(node) * impedance[node] + by_impedance(node))
                .collect()
        });
        let damping = self.field(Property::Damping, change).map(<[f64]>::to_vec);
        (nodes.map(slowness).collect(), damping, density)
    }

    /// The transpose.
    pub fn by_fields(&self, gradient: &Gradient, at: &Properties) -> Vec<f64> {
        let least = self.band.recording.least_slowness;
        let of =
            |field: &Option<Vec<f64>>, node: usize| field.as_ref().map_or(0.0, |all| all[node]);
        let slope = |property: Property, node: usize| match property {
            Property::Slowness if at.slowness[node] < least => 0.0,
            Property::Slowness => {
                gradient.slowness[node] + of(&gradient.density, node) * of(&at.impedance, node)
            }
            Property::Damping => of(&gradient.damping, node),
            Property::Impedance => of(&gradient.density, node) * at.slowness[node].max(least),
        };
        let mut slopes = Vec::with_capacity(self.strengths().end);
        for &property in &self.unknown {
            slopes.extend((0..at.slowness.len()).map(|node| slope(property, node)));
        }
        slopes
    }
}
