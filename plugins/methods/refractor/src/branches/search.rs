//! How many layers the picks show, and whether they show layers at all.

use super::curves::{Sorted, Sorter};
use crate::picks::Pick;
use tomoflow_geo::stats;
use tomoflow_sdk::host;

/// The least ratio of velocities at an interface that is found, and at one that is asked for.
const CONTRAST_FOUND: f64 = 1.35;
pub const CONTRAST_ASKED: f64 = 1.05;
/// The second, third and fourth layers must leave at most this share of the misfit, and less if the
/// picks are few. A step in a refractor bends its branch, so that a fourth is easily invented.
const MISFIT_LEFT: [f64; 3] = [0.9, 0.9, 0.75];
/// The least of picks × ln(misfit before / misfit after) for a layer, and for a gradient.
const GAIN_OF_LAYER: f64 = 12.0;
const GAIN_OF_GRADIENT: f64 = 6.0;
/// Where a branch is tried for a bend, as shares of its picks by offset.
const SPLITS: [f64; 4] = [0.05, 0.2, 0.45, 0.75];

/// The best curves with `wanted` layers, or with as many as the picks show. It may have fewer.
pub fn search(sorter: &Sorter, wanted: Option<usize>) -> Option<Sorted> {
    let uniform = Sorter { is_graded: false, ..*sorter };
    let mut best = uniform.sort(vec![0; sorter.picks.len()], 1, false)?;
    let gain = |before: &Sorted, after: &Sorted| {
        sorter.picks.len() as f64 * (before.misfit / after.misfit).ln()
    };
    while best.curves.layers() < wanted.unwrap_or(MISFIT_LEFT.len() + 1) {
        let least = if wanted.is_some() { CONTRAST_ASKED } else { CONTRAST_FOUND };
        let Some(next) = with_another_layer(sorter, &best, least) else { break };
        // Residuals of a tenth of their errors are rounding, which any further layer would fit.
        let helps = || {
            best.misfit > 0.1
                && next.misfit < MISFIT_LEFT[best.curves.layers() - 1] * best.misfit
                && gain(&best, &next) > GAIN_OF_LAYER
        };
        if wanted.is_none() && !helps() {
            break;
        }
        best = next;
    }
    // A gradient that the picks do not demand counts only as an error.
    let plain = uniform.sort(best.layers.clone(), best.curves.layers(), true);
    let is_enough = |plain: &Sorted| {
        gain(plain, &best) < GAIN_OF_GRADIENT && plain.curves.contrast() > CONTRAST_ASKED
    };
    let Some(mut plain) = plain.filter(is_enough) else { return Some(best) };
    plain.curves.gradient.error = best.curves.gradient.rise.hypot(best.curves.gradient.error);
    Some(plain)
}

fn with_another_layer(sorter: &Sorter, from: &Sorted, least_contrast: f64) -> Option<Sorted> {
    let (count, picks) = (from.curves.layers(), || sorter.picks.iter().zip(&from.layers));
    let tried = host::parallel_map(count * SPLITS.len(), |trial| {
        let (branch, share) = (trial / SPLITS.len(), SPLITS[trial % SPLITS.len()]);
        let own = picks().filter(|(_, layer)| **layer == branch);
        let bend = stats::quantile(own.map(|(pick, _)| pick.offset), share);
        let split = |(pick, &layer): (&Pick, &usize)| {
            layer + usize::from(layer > branch || layer == branch && pick.offset > 1.001 * bend)
        };
        sorter.sort(picks().map(split).collect(), count + 1, true)
    });
    let sound = tried.into_iter().flatten().filter(|one| one.curves.contrast() >= least_contrast);
    sound.min_by(|one, other| one.misfit.total_cmp(&other.misfit))
}

/// Ground whose velocity rises evenly with depth, and changes along the line.
pub fn smooth_ground(sorter: &Sorter) -> Option<Sorted> {
    Sorter { top: None, is_graded: true, ..*sorter }.sort(vec![0; sorter.picks.len()], 1, false)
}
