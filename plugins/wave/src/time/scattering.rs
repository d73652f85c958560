//! What passes between a stored wavefield and a running one, in one column.
//!
//! Snapshots keep the top 16 bits of each number. Their rounding is random, and averages out.

use super::scheme::Scheme;
use crate::cells::Terms;
use crate::lattice::DEPTH;

#[inline(always)]
pub fn pack(field: &[f32], snapshot: &mut [u16]) {
    for (packed, value) in snapshot.iter_mut().zip(field) {
        *packed = (value.to_bits().wrapping_add(0x8000) >> 16) as u16;
    }
}

#[inline(always)]
pub fn unpack(packed: u16) -> f32 {
    f32::from_bits(u32::from(packed) << 16)
}

/// One column's part of the sums of a gradient. Those that are not wanted are empty.
pub struct Sums<'a> {
    pub inertia: &'a mut [f32],
    pub friction: &'a mut [f32],
    pub potential: &'a mut [f32],
}

/// Adds the snapshot times the adjoint field's second difference, first difference and value.
///
/// The equation is symmetric once it is multiplied by the stretches of the absorbing layers, so
/// there the differences carry them too. Terms that would need the field's integral are left out.
#[inline(always)]
pub fn correlate(
    scheme: &Scheme,
    [iy, ix]: [usize; 2],
    snapshot: &[u16],
    fields: [&[f32]; 3],
    sums: Sums,
) {
    let levels = snapshot.len();
    let [before, now, next] = [&fields[0][..levels], &fields[1][..levels], &fields[2][..levels]];
    let (across, along) = (scheme.layers[0].rate[iy], scheme.layers[1].rate[ix]);
    let (sideways, down) = (across + along, &scheme.layers[DEPTH].rate[..levels]);
    let inertia = &mut sums.inertia[..levels];
    for at in 0..levels {
        let (stored, rise) = (unpack(snapshot[at]), next[at] - now[at]);
        let stretched =
            (sideways + down[at]) * rise + (across * along + sideways * down[at]) * next[at];
        inertia[at] += stored * (rise - (now[at] - before[at]) + stretched);
    }
    if let Some(friction) = sums.friction.get_mut(..levels) {
        for at in 0..levels {
            let stretched = (sideways + down[at]) * (next[at] + now[at]);
            friction[at] += unpack(snapshot[at]) * (next[at] - before[at] + stretched);
        }
    }
    if let Some(potential) = sums.potential.get_mut(..levels) {
        for at in 0..levels {
            potential[at] += unpack(snapshot[at]) * now[at];
        }
    }
}

/// The transpose of `correlate`: adds the force that a snapshot scatters from changes in M, C and
/// V, at the step `offset` after its own.
#[inline(always)]
pub fn scatter(
    scheme: &Scheme,
    first: usize,
    snapshot: &[u16],
    (change, offset): (&Terms, isize),
    next: &mut [f32],
) {
    let levels = snapshot.len();
    let (gain, next) = (&scheme.gain.values()[first..][..levels], &mut next[..levels]);
    let (second, centre) = if offset == 0 { (-2.0, 1.0) } else { (1.0, 0.0) };
    for (term, factor) in [
        (&change.inertia, second * scheme.inertia),
        (&change.friction, -offset as f32 * scheme.friction),
        (&change.potential, centre),
    ] {
        let Some(term) = term.get(first..first + levels) else { continue };
        for at in 0..levels {
            next[at] -= gain[at] * (factor * term[at]) * unpack(snapshot[at]);
        }
    }
}
