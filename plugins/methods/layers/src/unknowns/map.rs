//! From the unknowns to each layer's slowness and each interface's depth.

use super::profile::{InterfaceUnknowns, LayerUnknowns, Stretch};
use crate::layers::Layers;
use tomoflow_sdk::prelude::*;

/// A layer closes smoothly over this share of the first interface's depth.
const ROUNDING: f64 = 0.05;

pub struct LayerMap {
    pub start: Layers,
    pub unknowns: usize,
    pub layers: Vec<LayerUnknowns>,
    pub interfaces: Vec<InterfaceUnknowns>,
    /// The slowness that it starts from, and the map.
    pub inside: Option<(Vec<f64>, MapHandle)>,
}

/// max(x, 0), rounded within ± width, and its slope.
fn positive(x: f64, width: f64) -> (f64, f64) {
    let slope = (0.5 + 0.5 * x / width).clamp(0.0, 1.0);
    (if x >= width { x } else { width * slope * slope }, slope)
}

impl LayerMap {
    fn slowness(
        &self,
        layer: usize,
        p: &[f64],
        out: &mut [f64],
        rows: &mut SparseRows,
    ) -> Result<()> {
        let own @ LayerUnknowns { offset, shape, .. } = &self.layers[layer];
        let levels: Vec<_> =
            self.start.grid.depth.iter().map(|&depth| own.factor(depth, p)).collect();
        let mut inside = None;
        if let Some((first, map)) = &self.inside {
            let (values, derivative) = map.linearise(&p[*offset..*shape])?;
            let lacking = || {
                bad_input!(
                    "the parameterisation inside the layers offers no matrix; choose another"
                )
            };
            inside = Some((first, values, derivative.matrix()?.ok_or_else(lacking)?));
        }
        for (node, (slowness, start)) in out.iter_mut().zip(self.start.slowness(layer)).enumerate()
        {
            let (column, (factor, slopes)) = (node / levels.len(), levels[node % levels.len()]);
            if let Some((first, values, derivative)) = &inside {
                let (scale, (columns, entries)) =
                    (start * factor / first[node], derivative.row(node));
                *slowness = scale * values[node];
                columns
                    .iter()
                    .zip(entries)
                    .for_each(|(&at, entry)| rows.add(offset + at as usize, scale * entry));
            } else {
                *slowness = start * factor * p[offset + column].exp();
                rows.add(offset + column, *slowness);
            }
            rows.push([(*shape, *slowness * slopes[0]), (shape + 1, *slowness * slopes[1])]);
        }
        Ok(())
    }

    /// An interface's depth in a column. It is cut off by those under it, and by the ground.
    fn depth(
        &self,
        interface: usize,
        column: usize,
        p: &[f64],
        stretches: &[Stretch],
        rows: &mut SparseRows,
    ) -> f64 {
        let (width, columns) = (ROUNDING * self.interfaces[0].depth, self.start.grid.x.len());
        let (mut depth, mut slopes) = (f64::NAN, Vec::<(usize, f64)>::new());
        for at in (interface..self.interfaces.len()).rev() {
            let (InterfaceUnknowns { offset, depth: unit, relief, .. }, shape) =
                (&self.interfaces[at], self.layers[at].shape);
            let ((own, by), [broad, fine]) =
                (stretches[at].depth(unit * p[offset + column], *unit), relief[column]);
            let own = own + broad * p[offset + columns] + fine * p[offset + columns + 1];
            let terms = [
                (offset + column, by[0]),
                (shape, by[1]),
                (shape + 1, by[2]),
                (offset + columns, broad),
                (offset + columns + 1, fine),
            ];
            let (thickness, open) =
                if slopes.is_empty() { (0.0, 1.0) } else { positive(depth - own, width) };
            depth = if slopes.is_empty() { own } else { depth - thickness };
            slopes.iter_mut().for_each(|slope| slope.1 *= 1.0 - open);
            slopes.extend(terms.map(|(at, factor)| (at, open * factor)));
        }
        let (depth, open) = positive(depth, width);
        rows.push(
            slopes.into_iter().map(|(at, slope)| (at, open * slope)).filter(|entry| entry.1 != 0.0),
        );
        depth
    }
}

impl Map for LayerMap {
    fn shape(&self) -> (usize, usize) {
        (self.start.values.len(), self.unknowns)
    }

    fn evaluate(&self, p: &[f64], values: &mut [f64]) -> Result<()> {
        self.linearise(p, values).map(drop)
    }

    fn linearise(&self, p: &[f64], values: &mut [f64]) -> Result<Operator> {
        let (grid, mut rows) = (&self.start.grid, SparseRows::new(self.unknowns));
        let (slowness, depths) = values.split_at_mut(self.layers.len() * grid.nodes());
        for (layer, slowness) in slowness.chunks_mut(grid.nodes()).enumerate() {
            self.slowness(layer, p, slowness, &mut rows)?;
        }
        let stretch = |(interface, above)| Stretch::new(interface, above, &grid.depth, p);
        let stretches: Vec<_> = self.interfaces.iter().zip(&self.layers).map(stretch).collect();
        for (at, depth) in depths.iter_mut().enumerate() {
            *depth = self.depth(at / grid.x.len(), at % grid.x.len(), p, &stretches, &mut rows);
        }
        Ok(rows.finish().into())
    }
}
