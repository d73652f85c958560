//! Sources and receivers between the nodes.
//!
//! A receiver is a weighted sum of the 8 nodes on each axis round it, and a source is the
//! transpose. The weights are those that best predict a random wavefield of the lattice's band
//! (kriging). Under a free surface that field is odd about the ground, and only buried nodes count.

use crate::ground::LEAST_BURIAL;
use crate::lattice::{DEPTH, Lattice};
use std::sync::LazyLock;
use tomoflow_geo::Point;
use tomoflow_numerics::dense::{Factors, Matrix};
use tomoflow_sdk::prelude::*;

pub const WIDTH: usize = 8;
/// The wavenumber, in radians a cell, up to which the weights are fitted.
const BAND: f64 = 1.6;
/// Under a free surface: the field's correlation length in shortest wavelengths, the most cells
/// that one is taken to span, and the variance of the field's errors.
const CORRELATION: f64 = 0.5;
const MOST_POINTS: f64 = 6.0;
const NUGGET: f64 = 1e-5;
/// The step, in cells, of the difference that gives a vertical derivative.
const NUDGE: f64 = 1e-3;

/// The weights of consecutive nodes in one column.
#[derive(Clone, Copy)]
pub struct Tap {
    pub node: usize,
    pub station: usize,
    pub weights: [f32; WIDTH],
}

/// The taps of stations that give the field, or with `downward` its derivative with depth.
pub fn taps(lattice: &Lattice, stations: &[Point], downward: bool) -> Result<Vec<Tap>> {
    let mut taps = Vec::new();
    let [across, along, _] = lattice.strides();
    for (station, &point) in stations.iter().enumerate() {
        let places = place_in_ground(lattice, point, downward)?;
        let mut corner = [0; 3];
        for axis in lattice.used_axes() {
            let (first, live) = (places[axis].floor() - 3.0, lattice.axes[axis].live());
            let inside = first >= live.start as f64 && first + WIDTH as f64 <= live.end as f64;
            tomoflow_sdk::anyhow::ensure!(inside, "the station at {point:?} is off the lattice");
            corner[axis] = first as usize;
        }
        let rows = if lattice.dimensions() == 3 { WIDTH } else { 1 };
        let columns: Vec<[usize; 2]> =
            (0..rows * WIDTH).map(|at| [corner[0] + at / WIDTH, corner[1] + at % WIDTH]).collect();
        let levels: Vec<f64> =
            columns.iter().map(|column| lattice.ground_level(column.map(|at| at as f64))).collect();
        let weights = if levels.iter().any(|level| corner[DEPTH] as f64 - level < 1.0) {
            under_surface(lattice, places, corner[DEPTH], (&columns, &levels), downward)?
        } else {
            in_the_open(places, corner, rows, downward)
        };
        let scale = if downward { lattice.cell.recip() } else { 1.0 };
        for ([iy, ix], weights) in columns.into_iter().zip(weights) {
            if weights.iter().any(|weight| weight.abs() > 1e-7) {
                let node = iy * across + ix * along + corner[DEPTH];
                taps.push(Tap {
                    node,
                    station,
                    weights: weights.map(|weight| (scale * weight) as f32),
                });
            }
        }
    }
    Ok(taps)
}

/// A station's places on the axes. One just above a free surface is put on it.
pub fn place_in_ground(lattice: &Lattice, point: Point, downward: bool) -> Result<[f64; 3]> {
    let [across, along, level] = lattice.places(point);
    let ground = lattice.ground_level([across, along]);
    let ([x, _, z], height) = (point, (ground - level) * lattice.cell);
    ensure_input!(
        ground - level < 0.5,
        "the station at x = {x:.2} m, z = {z:.2} m is {height:.2} m above the free surface; give \
         the topography, or set `surface` to absorbing"
    );
    ensure_input!(
        downward || level - ground > LEAST_BURIAL,
        "the station at x = {x:.2} m, z = {z:.2} m is on the free surface, where there is no \
         pressure; bury it, make it a geophone or a force, or set `surface` to absorbing"
    );
    Ok([across, along, level.max(ground)])
}

/// A function of a shift in depth, or its derivative.
fn value_or_slope(downward: bool, value: impl Fn(f64) -> f64) -> f64 {
    if downward { (value(NUDGE) - value(-NUDGE)) / (2.0 * NUDGE) } else { value(0.0) }
}

fn in_the_open(
    places: [f64; 3],
    corner: [usize; 3],
    rows: usize,
    downward: bool,
) -> Vec<[f64; WIDTH]> {
    fn covariance(cells: f64) -> f64 {
        if cells == 0.0 { 1.0 } else { (BAND * cells).sin() / (BAND * cells) }
    }
    static INVERSE: LazyLock<Matrix> = LazyLock::new(|| {
        let among =
            Matrix::from_fn(WIDTH, WIDTH, |row, column| covariance(row as f64 - column as f64));
        Factors::cholesky(&among).expect("a covariance is definite").solve(&Matrix::identity(WIDTH))
    });
    let [across, along, down] = [0, 1, DEPTH].map(|axis| -> [f64; WIDTH] {
        let with_station: [f64; WIDTH] = std::array::from_fn(|node| {
            let apart = places[axis] - (corner[axis] + node) as f64;
            value_or_slope(downward && axis == DEPTH, |shift| covariance(apart + shift))
        });
        std::array::from_fn(|node| tomoflow_sdk::vector::dot(INVERSE.row(node), &with_station))
    });
    let across = if rows > 1 { &across[..] } else { &[1.0] };
    across.iter().flat_map(|y| along.map(|x| down.map(|z| x * y * z))).collect()
}

/// `levels` is the ground's in each of the `columns`, whose nodes start at the level `top`.
fn under_surface(
    lattice: &Lattice,
    places: [f64; 3],
    top: usize,
    (columns, levels): (&[[usize; 2]], &[f64]),
    downward: bool,
) -> Result<Vec<[f64; WIDTH]>> {
    let level =
        |across: f64, along: f64| lattice.ground_level([places[0] + across, places[1] + along]);
    let normal = [level(-1.0, 0.0) - level(1.0, 0.0), level(0.0, -1.0) - level(0.0, 1.0), 2.0];
    let length = tomoflow_geo::distance([0.0; 3], normal);
    let normal = normal.map(|part| part / length);
    let correlation = CORRELATION * lattice.stencil.points.min(MOST_POINTS);
    // A point is its places and its distance from the ground.
    let covariance = |(one, burial): ([f64; 3], f64), (other, other_burial): ([f64; 3], f64)| {
        let normally: f64 = (0..3).map(|axis| normal[axis] * (one[axis] - other[axis])).sum();
        let sideways = tomoflow_geo::distance(one, other).powi(2) - normally.powi(2);
        let bell = |apart: f64| (-0.5 * (sideways + apart * apart) / correlation.powi(2)).exp();
        bell(burial - other_burial) - bell(burial + other_burial)
    };
    let mut nodes = Vec::new();
    for (column, (&[iy, ix], level)) in columns.iter().zip(levels).enumerate() {
        for iz in 0..WIDTH {
            let at = [iy, ix, top + iz].map(|index| index as f64);
            if at[DEPTH] - level >= LEAST_BURIAL && tomoflow_geo::distance(at, places) < 4.0 {
                nodes.push((column, iz, (at, (at[DEPTH] - level) * normal[DEPTH])));
            }
        }
    }
    let among = Matrix::from_fn(nodes.len(), nodes.len(), |row, column| {
        covariance(nodes[row].2, nodes[column].2) + if row == column { NUGGET } else { 0.0 }
    });
    let station = |shift: f64| {
        let depth = places[DEPTH] + shift;
        ([places[0], places[1], depth], (depth - level(0.0, 0.0)) * normal[DEPTH])
    };
    let with_station = Matrix::from_fn(nodes.len(), 1, |row, _| {
        value_or_slope(downward, |shift| covariance(nodes[row].2, station(shift)))
    });
    let factors = Factors::cholesky(&among).context("a station has no weights under the ground")?;
    let mut weights = vec![[0.0; WIDTH]; columns.len()];
    for (&(column, iz, _), &weight) in nodes.iter().zip(factors.solve(&with_station).values()) {
        weights[column][iz] = weight;
    }
    Ok(weights)
}
