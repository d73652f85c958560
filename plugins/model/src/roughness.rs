//! How much the ground changes from one geophone to the next, from the picks alone.
//!
//! In each shot, a pick's bump is its time less the straight line between its two neighbours'.
//! Noise and the bends of the curve differ from shot to shot, and the ground under the geophone
//! does not. So the covariance C of one geophone's bumps in different shots measures that ground.

use crate::surface_line::{first_arrivals, is_surface_line, is_surface_pick};
use std::collections::{BTreeMap, BTreeSet};
use tomoflow_geo::{Survey, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// C counts only if it is this many times its standard error under noise alone.
const SIGNIFICANT: f64 = 6.0;
/// Cells are finer if C is at least this share of the bumps' variance, at this contrast or more.
const FINE_SHARE: f64 = 0.4;
const FINE_CONTRAST: f64 = 0.05;
/// Between these contrasts, the anisotropy falls from that of layered ground to that of rough.
const CONTRASTS: [f64; 2] = [0.12, 0.25];
const ANISOTROPIES: [f64; 2] = [3.0, 1.2];

record! {
    /// What the picks say of the ground under single geophones.
    #[derive(Copy, Default)]
    pub struct Roughness as "roughness" {
        /// C over the bumps' variance.
        pub share: f64,
        /// √C over the time that the direct wave takes from one geophone to the next.
        pub contrast: f64,
    }
}

impl Roughness {
    pub fn port(help: &str) -> Input {
        Input::of::<Self>("roughness", help).optional()
    }

    /// That of smooth ground if the port is not connected.
    pub fn read(call: &Call) -> Result<Self> {
        Ok(call.get::<Option<Self>>("roughness")?.unwrap_or_default())
    }

    pub fn cells_per_spacing(self) -> f64 {
        if self.share >= FINE_SHARE && self.contrast >= FINE_CONTRAST { 3.0 } else { 2.0 }
    }

    /// Lowers the anisotropy of layered ground, and leaves any other as it was chosen.
    pub fn anisotropy(self, stated: f64) -> f64 {
        let ([smooth, rough], [layered, least]) = (CONTRASTS, ANISOTROPIES);
        let part = ((self.contrast - smooth) / (rough - smooth)).clamp(0.0, 1.0);
        if stated == layered { layered * (least / layered).powf(part) } else { stated }
    }
}

pub fn node() -> Node {
    let help = "Measures how much the ground changes from one geophone to the next along a surface \
                line. Where it changes much, a grid gets finer cells, and an anisotropy of 3 is lowered.";
    Node::new("model.roughness", help, run)
        .input(Input::of::<Survey>("survey", "The sensors."))
        .input(Input::of::<Observations>("observations", "The times."))
        .output(Output::of::<Roughness>("roughness", "For `model.grid` and the parameterisations."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("survey")?, call.get("observations")?);
    let rows = first_arrivals(&survey, &data)?;
    let is_line = survey.dimensions == 2 && is_surface_line(&survey);
    let pick = |row: usize| [survey.source(row)[0], survey.receiver(row)[0], data.values[row]];
    let found = measure(
        rows.into_iter()
            .filter(|&row| is_line && is_surface_pick(&survey, row))
            .map(pick)
            .collect(),
    );
    let (cells, anisotropy) = (found.cells_per_spacing(), found.anisotropy(ANISOTROPIES[0]));
    if cells > 2.0 || anisotropy < ANISOTROPIES[0] {
        call.note(format!(
            "the ground changes from one geophone to the next, so the defaults become {cells} cells to a \
             spacing and a smoothing ratio of {anisotropy:.1}"
        ));
    }
    Ok(outputs! { "roughness" => found })
}

/// From picks as the x of the source, that of the receiver, and the time.
fn measure(mut picks: Vec<[f64; 3]>) -> Roughness {
    let distinct =
        |end: usize| BTreeSet::from_iter(picks.iter().map(|pick| pick[end].to_bits())).len();
    // By reciprocity, whichever end is sampled more densely can serve as the geophones.
    if distinct(0) > distinct(1) {
        picks.iter_mut().for_each(|pick| pick.swap(0, 1));
    }
    sort::by(&mut picks, |one, other| one.partial_cmp(other).unwrap_or(std::cmp::Ordering::Equal));
    picks.dedup_by(|one, other| one[..2] == other[..2]);
    let mut bumps: BTreeMap<u64, Vec<f64>> = BTreeMap::new();
    let (mut spacings, mut slownesses) = (Vec::new(), Vec::new());
    for shot in picks.chunk_by(|one, other| one[0] == other[0]) {
        let offset = |pick: &[f64; 3]| (pick[1] - pick[0]).abs();
        for three in shot.windows(3) {
            let (before, [_, x, time], after) = (three[0], three[1], three[2]);
            let width = after[1] - before[1];
            // Near the shot, the curve bends too much.
            if offset(&before).min(offset(&after)) >= width {
                let line = before[2] + (after[2] - before[2]) * (x - before[1]) / width;
                bumps.entry(x.to_bits()).or_default().push(time - line);
                spacings.push(width / 2.0);
            }
        }
        let mut nearest: Vec<_> = shot.iter().filter(|pick| offset(pick) > 0.0).collect();
        sort::by_number(&mut nearest, |pick| offset(pick));
        slownesses.extend(nearest.iter().take(2).map(|pick| pick[2] / offset(pick)));
    }
    let sizes = || bumps.values().flatten().map(|bump| bump.abs());
    // Bad picks are clipped.
    let limit = (5.0 * stats::median(sizes())).max(stats::quantile(sizes(), 0.95));
    let (mut products, mut pairs, mut squares) = (0.0, 0.0, 0.0);
    for own in bumps.values() {
        let clipped = || own.iter().map(|bump| bump.min(limit).max(-limit));
        let (sum, own_squares): (f64, f64) = (clipped().sum(), clipped().map(|x| x * x).sum());
        products += (sum * sum - own_squares) / 2.0;
        pairs += (own.len() * (own.len() - 1)) as f64 / 2.0;
        squares += own_squares;
    }
    let covariance = products / pairs;
    let share = covariance / (squares / spacings.len() as f64);
    if share * pairs.sqrt() >= SIGNIFICANT {
        let crossing = stats::median(spacings) * stats::median(slownesses);
        return Roughness { share, contrast: covariance.sqrt() / crossing };
    }
    Roughness::default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::testing::noise;

    /// 13 shots into 48 geophones 2 m apart, over 500 and 2,500 m/s, with delays and noise of these sizes.
    fn line(at_shots: f64, at_geophones: f64, scatter: f64) -> Vec<[f64; 3]> {
        let [shots, geophones, each] = [1, 2, 3].map(|seed| noise(13 * 48, seed));
        let pick = |at: usize| {
            let (source, receiver) = (8.0 * (at / 48) as f64 - 1.0, 2.0 * (at % 48) as f64);
            let offset = (receiver - source).abs();
            let delays = at_shots * shots[at / 48] + at_geophones * geophones[at % 48];
            let time = (offset / 500.0).min(0.02 + offset / 2500.0);
            [source, receiver, time + delays + scatter * each[at]]
        };
        (0..13 * 48).map(pick).collect()
    }

    #[test]
    fn noise_and_late_triggers_are_not_rough_ground() {
        for picks in [line(0.0, 0.0, 0.0), line(1e-3, 0.0, 1.5e-3), Vec::new()] {
            let found = measure(picks);
            assert_eq!((found.cells_per_spacing(), found.anisotropy(3.0)), (2.0, 3.0), "{found:?}");
        }
    }

    #[test]
    fn delays_under_geophones_are_measured_from_either_end() {
        let picks = line(0.0, 2e-3, 2e-4);
        let found = measure(picks.clone());
        // Independent delays of variance s² give bumps of variance 1.5 s².
        let variance = noise(48, 2).iter().map(|delay| (2e-3 * delay).powi(2)).sum::<f64>() / 48.0;
        assert!((found.contrast * 0.004 / (1.5 * variance).sqrt() - 1.0).abs() < 0.25, "{found:?}");
        assert!(found.cells_per_spacing() == 3.0 && found.anisotropy(3.0) < 1.5, "{found:?}");
        assert_eq!(found.anisotropy(5.0), 5.0);
        let reversed =
            measure(picks.iter().rev().map(|&[from, to, time]| [to, from, time]).collect());
        assert_eq!(reversed.contrast, found.contrast);
    }
}
