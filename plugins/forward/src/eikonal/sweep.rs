//! Fast sweeping for the factored eikonal equation, one source in each vector lane.
//!
//! With T = r τ, where r is the distance from the source, τ is smooth there and upwind differences
//! are exact in a uniform medium. Each sweep takes its differences from one quadrant and keeps the
//! least τ; together the four give Godunov's scheme. A tile is swept again only if it or a
//! neighbour has changed.

use super::field::slowness_at;
use super::lanes::{LANES, Lanes, choose, least, most};
use super::lattice::{Lattice, Medium, TILE};
use super::{second_order, slope};
use tomoflow_geo::{Point, between};

/// τ where no wave has come. A real τ is of order 1.
pub const UNREACHED: f32 = 1e12;

/// A tile's nodes by anti-diagonals. Those on one diagonal do not depend on each other, so the
/// processor overlaps their roots and divisions.
const WAVEFRONT: [(u8, u8); TILE * TILE] = {
    let (mut order, mut filled, mut step) = ([(0, 0); TILE * TILE], 0, 0);
    while filled < order.len() {
        let (diagonal, column) = (step / TILE, step % TILE);
        if column <= diagonal && diagonal - column < TILE {
            order[filled] = (column as u8, (diagonal - column) as u8);
            filled += 1;
        }
        step += 1;
    }
    order
};

/// The sources of a batch, in units of the lattice's step in x.
pub struct Sources {
    /// From each source to each column, and to each level.
    pub offsets: [Vec<Lanes>; 2],
    pub steps: [f32; 2],
    /// Nodes this near a source, squared, keep their first values: differences fail there.
    pub near: f32,
}

/// How well to solve.
#[derive(Clone, Copy)]
pub struct Accuracy {
    pub second_order: bool,
    /// The relative fall in τ that makes a tile's neighbours worth another sweep.
    pub tolerance: f32,
}

/// The fields of several origins.
pub struct Batch {
    pub tau: Vec<Lanes>,
    /// Empty unless rays are to be traced.
    pub slopes: Vec<[Lanes; 2]>,
}

pub fn solve(
    lattice: &Lattice,
    medium: &Medium,
    origins: [Point; LANES],
    accuracy: Accuracy,
    for_rays: bool,
) -> Batch {
    let steps = [1.0, lattice.steps[1] / lattice.steps[0]];
    let located = origins.map(|origin| lattice.locate(origin));
    let offsets = [0, 1].map(|axis| {
        let offset = |node: usize| {
            Lanes::from_fn(|lane| ((node as f64 - located[lane][axis]) * steps[axis]) as f32)
        };
        (0..lattice.tiles[axis] * TILE).map(offset).collect()
    });
    let near = 1.1 * (1.0 + steps[1] * steps[1]);
    let sources = Sources { offsets, steps: steps.map(|step| step as f32), near: near as f32 };
    let sweeper = Sweeper { lattice, medium, sources: &sources, origins, accuracy, for_rays };
    pulp::Arch::new().dispatch(sweeper)
}

/// Everything under this is inlined, so that it is compiled for each set of vector instructions.
impl pulp::WithSimd for Sweeper<'_> {
    type Output = Batch;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Batch {
        let Self { lattice, medium, sources, .. } = self;
        let mut tau = self.settle(None);
        if self.accuracy.second_order {
            let corrected = second_order::squared_slowness(lattice, medium, sources, &tau);
            drop(tau);
            tau = self.settle(Some(&corrected));
        }
        let slopes =
            if self.for_rays { slope::upwind_slopes(lattice, sources, &tau) } else { Vec::new() };
        Batch { tau, slopes }
    }
}

struct Sweeper<'a> {
    lattice: &'a Lattice,
    medium: &'a Medium,
    sources: &'a Sources,
    origins: [Point; LANES],
    accuracy: Accuracy,
    for_rays: bool,
}

/// Bit `1 << quadrant` marks a tile as due. Bit 0 of a quadrant reverses x, and bit 1 depth.
const ALL_QUADRANTS: u8 = 0b1111;

impl Sweeper<'_> {
    /// Near each source, τ is the mean slowness along the straight line.
    fn start(&self, due: &mut [u8]) -> Vec<Lanes> {
        let Self { lattice, medium, sources, .. } = self;
        let mut tau = vec![Lanes::splat(UNREACHED); lattice.len()];
        let reach = sources.steps.map(|step| (sources.near.sqrt() / step) as usize + 1);
        for (lane, &origin) in self.origins.iter().enumerate() {
            for (column, level) in lattice.nodes_near(origin, reach) {
                let (dx, dz) =
                    (sources.offsets[0][column].0[lane], sources.offsets[1][level].0[lane]);
                if dx * dx + dz * dz <= sources.near {
                    let node = lattice.position(column, level);
                    let along = |piece: u32| {
                        slowness_at(
                            lattice,
                            medium,
                            between(origin, node, (f64::from(piece) + 0.5) / 4.0),
                        )
                    };
                    tau[lattice.index(column, level)].0[lane] =
                        ((0..4).map(along).sum::<f64>() / 4.0) as f32;
                }
                due[column / TILE * lattice.tiles[1] + level / TILE] = ALL_QUADRANTS;
            }
        }
        tau
    }

    /// Sweeps until no tile is due. It ends, as each tile that makes another due has lowered τ.
    #[inline(always)]
    fn settle(&self, corrected: Option<&[Lanes]>) -> Vec<Lanes> {
        let [across, down] = self.lattice.tiles;
        let mut due = vec![0; across * down];
        let mut tau = self.start(&mut due);
        while due.iter().any(|&quadrants| quadrants != 0) {
            // Downwards first: most sources lie near the top.
            for quadrant in 0..4 {
                let reversed = [quadrant & 1 != 0, quadrant & 2 != 0];
                for step in 0..across * down {
                    let column = if reversed[0] { across - 1 - step / down } else { step / down };
                    let level = if reversed[1] { down - 1 - step % down } else { step % down };
                    let tile = column * down + level;
                    if due[tile] & (1 << quadrant) == 0 {
                        continue;
                    }
                    if self.sweep_tile(&mut tau, [column, level], reversed, corrected) {
                        due[tile] = ALL_QUADRANTS;
                        let neighbours = [
                            (column + 1 < across, tile + down, 0b0101),
                            (column > 0, tile.wrapping_sub(down), 0b1010),
                            (level + 1 < down, tile + 1, 0b0011),
                            (level > 0, tile.wrapping_sub(1), 0b1100),
                        ];
                        for (_, neighbour, downwind) in
                            neighbours.into_iter().filter(|(exists, ..)| *exists)
                        {
                            due[neighbour] |= downwind;
                        }
                    }
                    due[tile] &= !(1 << quadrant);
                }
            }
        }
        tau
    }

    /// Returns whether τ fell anywhere by more than the tolerance.
    #[inline(always)]
    fn sweep_tile(
        &self,
        tau: &mut [Lanes],
        tile: [usize; 2],
        reversed: [bool; 2],
        corrected: Option<&[Lanes]>,
    ) -> bool {
        let Self { lattice, medium, sources, .. } = self;
        // Each line of the tile, in the sweep's order.
        let lines = [0, 1].map(
            #[inline(always)]
            |axis| -> [Line; TILE] {
                std::array::from_fn(
                    #[inline(always)]
                    |step| {
                        let line =
                            tile[axis] * TILE + if reversed[axis] { TILE - 1 - step } else { step };
                        let (offset, sign) = (
                            sources.offsets[axis][line].0,
                            if reversed[axis] { -1.0 } else { 1.0 },
                        );
                        let half_step = 0.5 * sources.steps[axis];
                        Line {
                            offset: Lanes::from_fn(|lane| sign * offset[lane]),
                            astride: Lanes::from_fn(|lane| {
                                choose(offset[lane].abs() <= half_step, offset[lane].abs(), 0.0)
                            }),
                            index: if axis == 0 { lattice.index(line, 0) } else { line },
                        }
                    },
                )
            },
        );
        let back = |axis: usize, stride: usize| {
            if reversed[axis] { stride } else { stride.wrapping_neg() }
        };
        let (behind, above) = (back(0, lattice.stride), back(1, 1));
        let stencil = Stencil { per_depth_step: sources.steps[1].recip(), near: sources.near };
        let (keep, mut fall) = (1.0 - self.accuracy.tolerance, Lanes::splat(0.0));
        for &(column, level) in &WAVEFRONT {
            let (x, z) =
                (&lines[0][usize::from(column) % TILE], &lines[1][usize::from(level) % TILE]);
            let node = x.index + z.index;
            let slowness = medium.slowness[node];
            if slowness == 0.0 {
                continue;
            }
            let squared = match corrected {
                Some(corrected) => corrected[node],
                None => Lanes::splat(slowness * slowness),
            };
            let old = tau[node];
            let upwind = [tau[node.wrapping_add(behind)], tau[node.wrapping_add(above)]];
            let new = Lanes::from_fn(
                #[inline(always)]
                |lane| {
                    let both = |pair: [&Lanes; 2]| [pair[0].0[lane], pair[1].0[lane]];
                    let (offsets, astride) =
                        (both([&x.offset, &z.offset]), both([&x.astride, &z.astride]));
                    least(
                        stencil.update(
                            both([&upwind[0], &upwind[1]]),
                            offsets,
                            astride,
                            squared.0[lane],
                        ),
                        old.0[lane],
                    )
                },
            );
            fall = Lanes::from_fn(|lane| most(old.0[lane] * keep - new.0[lane], fall.0[lane]));
            tau[node] = new;
        }
        fall.0.iter().any(|&fall| fall > 0.0)
    }
}

/// A column or a level, as one sweep sees it.
struct Line {
    /// From the source, positive along the sweep.
    offset: Lanes,
    /// The size of the offset if this is the line nearest the source, else 0.
    astride: Lanes,
    index: usize,
}

struct Stencil {
    per_depth_step: f32,
    near: f32,
}

impl Stencil {
    /// τ at a node, from its two upwind neighbours.
    ///
    /// With τ = base + δ, the slopes of T over r are α δ − a and β δ − b, and their squares sum to
    /// s²/r². Solving for the small δ keeps the digits of single precision. A slope that would be
    /// negative is dropped; on the line nearest the source, that of r is kept in its place.
    #[inline(always)]
    fn update(
        &self,
        upwind: [f32; 2],
        offsets: [f32; 2],
        astride: [f32; 2],
        squared_slowness: f32,
    ) -> f32 {
        let squared_distance = offsets[0] * offsets[0] + offsets[1] * offsets[1];
        let inverse = 1.0 / squared_distance;
        let (base, target) = (least(upwind[0], upwind[1]), squared_slowness * inverse);
        let (radial_x, radial_z) = (offsets[0] * inverse, offsets[1] * inverse);
        let (alpha, a) = (1.0 + radial_x, (upwind[0] - base) - radial_x * base);
        let (beta, b) = (
            self.per_depth_step + radial_z,
            (upwind[1] - base) * self.per_depth_step - radial_z * base,
        );
        let cross = alpha * b - beta * a;
        let signed_square = cross * cross.abs();
        let (drop_x, drop_z) =
            (-signed_square >= alpha * alpha * target, signed_square >= beta * beta * target);
        let (kept_x, kept_z) = (astride[0] * inverse, astride[1] * inverse);
        let (alpha, a) = (choose(drop_x, kept_x, alpha), choose(drop_x, -kept_x * base, a));
        let (beta, b) = (choose(drop_z, kept_z, beta), choose(drop_z, -kept_z * base, b));
        let (cross, norm) = (alpha * b - beta * a, alpha * alpha + beta * beta);
        let root = most(norm * target - cross * cross, 0.0).sqrt();
        let tau = base + (alpha * a + beta * b + root) / norm;
        choose((squared_distance > self.near) & (base < UNREACHED), tau, UNREACHED)
    }
}
