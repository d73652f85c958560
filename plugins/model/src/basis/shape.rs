//! The three bases: where their unknowns lie, and how much of each a node of the grid takes.

use super::axis::{Edges, Weights, node_span};
use super::weighted_mean::Quantity;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Squares,
    Triangles,
    Splines,
}

impl Shape {
    /// What varies linearly with the unknowns.
    pub fn quantity(self) -> Quantity {
        match self {
            Self::Squares => Quantity::Slowness,
            Self::Triangles => Quantity::Velocity,
            Self::Splines => Quantity::LogSlowness,
        }
    }

    /// Where the unknowns lie along an axis.
    pub fn places(self, edges: &Edges) -> Vec<f64> {
        match self {
            _ if edges.cells() == 0 => edges.vertices(),
            Self::Squares => edges.centres(),
            Self::Triangles => edges.vertices(),
            Self::Splines => edges.spline_places(),
        }
    }

    /// A row for each node and a column for each unknown. Axes are y, x and depth.
    pub fn weights(self, nodes: [&[f64]; 3], edges: &[Edges; 3]) -> SparseMatrix {
        let counts = edges.each_ref().map(|edges| self.places(edges).len());
        let strides = [counts[1] * counts[2], counts[2], 1];
        let mut rows = SparseRows::new(counts.iter().product());
        let mut push = |row: Weights| rows.push(row.into_iter().filter(|share| share.1 > 1e-12));
        let all = indices(nodes.map(<[f64]>::len));
        if self == Self::Triangles {
            let position = |node: [usize; 3]| [0, 1, 2].map(|axis| nodes[axis][node[axis]]);
            all.for_each(|node| push(simplex(edges, strides, position(node))));
        } else {
            let along = [0, 1, 2].map(|axis| self.along(nodes[axis], &edges[axis]));
            all.for_each(|node| {
                push(tensor([0, 1, 2].map(|axis| &along[axis][node[axis]]), strides));
            });
        }
        rows.finish()
    }

    /// A node takes the mean of the squares over its own span, so the edge of a square need not lie
    /// on a node.
    fn along(self, nodes: &[f64], edges: &Edges) -> Vec<Weights> {
        let shares = |node: usize| match self {
            _ if edges.cells() == 0 => vec![(0, 1.0)],
            Self::Squares => edges.overlaps(node_span(nodes, node)),
            _ => edges.splines(nodes[node]),
        };
        (0..nodes.len()).map(shares).collect()
    }
}

/// Every index of a lattice, last axis fastest.
pub fn indices([slabs, columns, levels]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..slabs * columns * levels)
        .map(move |at| [at / (columns * levels), at / levels % columns, at % levels])
}

fn tensor(along: [&Weights; 3], strides: [usize; 3]) -> Weights {
    along.into_iter().zip(strides).fold(vec![(0, 1.0)], |so_far, (shares, stride)| {
        let times = |(first, weight): (usize, f64)| {
            shares.iter().map(move |(index, share)| (first + index * stride, weight * share))
        };
        so_far.into_iter().flat_map(times).collect()
    })
}

/// Barycentric weights. A square is two triangles and a cube six tetrahedra, all on one diagonal.
/// Each cell mirrors its neighbours, so faces match and no dip is favoured.
fn simplex(edges: &[Edges; 3], strides: [usize; 3], position: [f64; 3]) -> Weights {
    let (mut vertex, mut moves) = (0, Vec::new());
    for axis in (0..3).filter(|&axis| edges[axis].cells() > 0) {
        let ((cell, across), stride) = (edges[axis].locate(position[axis]), strides[axis] as isize);
        vertex += cell.next_multiple_of(2) * strides[axis];
        moves.push(if cell % 2 == 0 { (across, stride) } else { (1.0 - across, -stride) });
    }
    sort::by_number(&mut moves, |step| -step.0);
    let (mut shares, mut rest) = (Weights::new(), 1.0);
    for (across, stride) in moves {
        shares.push((vertex, rest - across));
        (vertex, rest) = (vertex.wrapping_add_signed(stride), across);
    }
    shares.push((vertex, rest));
    shares
}
