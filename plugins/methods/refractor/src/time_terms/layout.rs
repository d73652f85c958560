//! The unknowns of time-terms, and the fields that they give.

use crate::lattice::Lattice;
use crate::top_layer::Gradient;
use std::ops::Range;
use tomoflow_geo::Point;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::prelude::*;

record! {
    /// The depth of each interface on a fine lattice, each layer's slowness on a broad one, and
    /// each shot's delay, without which a late trigger would be a pit in the refractor.
    pub struct Layout as "time-terms" {
        pub layers: usize,
        pub fine: Lattice,
        pub broad: Lattice,
        /// The top layer's, which is not solved for. That layer's slowness is the one at the ground.
        pub gradient: Gradient,
        /// For the wave along each layer, the time that a metre of a sensor's depth saves.
        pub burial_slowness: Vec<f64>,
        pub shots: usize,
        /// The usual size of a shot's delay, which is the unit of its unknown.
        pub shot_error: f64,
    }
}

impl Layout {
    pub fn port() -> Input {
        Input::of::<Self>("terms", "From `refractor.time-terms`.")
    }

    /// Where the depths of an interface, from 1, lie among the values.
    pub fn depths(&self, interface: usize) -> Range<usize> {
        (interface - 1) * self.fine.nodes()..interface * self.fine.nodes()
    }

    pub fn slownesses(&self, layer: usize) -> Range<usize> {
        let first = (self.layers - 1) * self.fine.nodes() + layer * self.broad.nodes();
        first..first + self.broad.nodes()
    }

    /// In the order of the survey's `by_source`.
    pub fn shot_delays(&self) -> Range<usize> {
        let first = self.slownesses(self.layers).start;
        first..first + self.shots
    }

    pub fn len(&self) -> usize {
        self.shot_delays().end
    }

    pub fn depth(&self, fields: &[f64], interface: usize, point: Point) -> f64 {
        if interface == 0 { 0.0 } else { self.fine.at(&fields[self.depths(interface)], point) }
    }

    pub fn slowness(&self, fields: &[f64], layer: usize, point: Point) -> f64 {
        self.broad.at(&fields[self.slownesses(layer)], point)
    }

    /// The fields, with these values for tests.
    pub fn fields(&self, typical: &[f64]) -> Vec<Field> {
        let (first, delays) = (self.slownesses(0).start, self.shot_delays());
        let parts = [
            ("interface-depths", "m", 0..first),
            ("layer-slowness", "s/m", first..delays.start),
            ("delays", "s", delays),
        ];
        let field = |(name, unit, range): (_, _, Range<usize>)| {
            Field::new(name, unit, range.len()).typical(typical[range].to_vec())
        };
        parts.into_iter().filter(|part| !part.2.is_empty()).map(field).collect()
    }

    /// The unknowns that add up to a value, each with its term and that term's derivative. A depth
    /// is a sum of thicknesses.
    fn terms<'a>(
        &'a self,
        unknowns: &'a [f64],
        value: usize,
    ) -> impl Iterator<Item = (usize, f64, f64)> + 'a {
        let first =
            if value < self.slownesses(0).start { value % self.fine.nodes() } else { value };
        (first..=value).step_by(self.fine.nodes()).map(|at| {
            match self.shot_delays().contains(&at) {
                true => (at, unknowns[at] * self.shot_error, self.shot_error),
                false => (at, unknowns[at].exp(), unknowns[at].exp()),
            }
        })
    }
}

/// From the unknowns, which for thickness and slowness are logarithms, to the fields.
impl Map for Layout {
    fn shape(&self) -> (usize, usize) {
        (self.len(), self.len())
    }

    fn evaluate(&self, unknowns: &[f64], fields: &mut [f64]) -> Result<()> {
        for (at, value) in fields.iter_mut().enumerate() {
            *value = self.terms(unknowns, at).map(|term| term.1).sum();
        }
        Ok(())
    }

    fn linearise(&self, unknowns: &[f64], fields: &mut [f64]) -> Result<Operator> {
        self.evaluate(unknowns, fields)?;
        let mut rows = SparseRows::new(self.len());
        (0..self.len())
            .for_each(|at| rows.push(self.terms(unknowns, at).map(|term| (term.0, term.2))));
        Ok(rows.finish().into())
    }
}
