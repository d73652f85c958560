//! Cells along one axis of a grid, and the weights of their unknowns at the grid's nodes.

/// An end cell narrower than this share of the size joins its neighbour.
const NARROWEST_END_CELL: f64 = 0.25;

/// Unknowns along an axis, each with its weight at one node. The weights sum to 1.
pub type Weights = Vec<(usize, f64)>;

/// The stretch of the axis that lies nearer to a node than to any other.
pub fn node_span(nodes: &[f64], node: usize) -> (f64, f64) {
    let midway = |other: usize| 0.5 * (nodes[node] + nodes[other]);
    (midway(node.saturating_sub(1)), midway((node + 1).min(nodes.len() - 1)))
}

pub fn extent(nodes: &[f64]) -> f64 {
    nodes[nodes.len() - 1] - nodes[0]
}

/// The cells' edges, from the first node to the last. A section's y has one edge and no cell.
pub struct Edges(Vec<f64>);

impl Edges {
    /// Edges `size` apart, moved by `shift` cells. A size that spans the axis gives one cell.
    pub fn new(nodes: &[f64], size: f64, shift: f64) -> Self {
        let cells = extent(nodes) / size;
        let inner = (0..=cells as usize)
            .map(|edge| edge as f64 + shift.rem_euclid(1.0))
            .filter(|place| {
                cells > 1.0 + 1e-9
                    && (NARROWEST_END_CELL..=cells - NARROWEST_END_CELL).contains(place)
            })
            .map(|place| nodes[0] + place * size);
        let last = nodes[1..].last().copied();
        Self(std::iter::once(nodes[0]).chain(inner).chain(last).collect())
    }

    pub fn cells(&self) -> usize {
        self.0.len() - 1
    }

    pub fn vertices(&self) -> Vec<f64> {
        self.0.clone()
    }

    pub fn centres(&self) -> Vec<f64> {
        self.0.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect()
    }

    /// The cell that holds a position, and how far across it that lies.
    pub fn locate(&self, position: f64) -> (usize, f64) {
        let cell = self.0.partition_point(|&edge| edge <= position).clamp(1, self.cells()) - 1;
        (cell, (position - self.0[cell]) / (self.0[cell + 1] - self.0[cell]))
    }

    /// The share of a stretch that each cell covers.
    pub fn overlaps(&self, (from, to): (f64, f64)) -> Weights {
        let share = |cell: usize| (to.min(self.0[cell + 1]) - from.max(self.0[cell])) / (to - from);
        (self.locate(from).0..=self.locate(to).0).map(|cell| (cell, share(cell))).collect()
    }

    /// The knots of cubic splines are the edges, with each end four times.
    fn knot(&self, index: usize) -> f64 {
        self.0[index.saturating_sub(3).min(self.cells())]
    }

    /// Where each spline's coefficient belongs: the values of a straight line at these places
    /// give that line (Greville's abscissae).
    pub fn spline_places(&self) -> Vec<f64> {
        let mean = |first: usize| (1..=3).map(|step| self.knot(first + step)).sum::<f64>() / 3.0;
        (0..self.cells() + 3).map(mean).collect()
    }

    /// The four cubic B-splines that reach a position, by the recursion of Cox and de Boor.
    pub fn splines(&self, position: f64) -> Weights {
        let cell = self.locate(position).0;
        let mut values = [1.0, 0.0, 0.0, 0.0];
        for degree in 1..=3 {
            let mut carried = 0.0;
            for (at, value) in values[..degree].iter_mut().enumerate() {
                let (low, high) = (self.knot(cell + 4 + at - degree), self.knot(cell + 4 + at));
                let rising = *value * (position - low) / (high - low);
                (*value, carried) = (carried + *value - rising, rising);
            }
            values[degree] = carried;
        }
        (cell..).zip(values).collect()
    }
}
