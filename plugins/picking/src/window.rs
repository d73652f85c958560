//! The times that the ground's velocities allow a first arrival.

use tomoflow_geo::stats::{median, quantile};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// A first arrival's time over its distance is at most this many times that near the sources.
pub const SLOWER: f64 = 2.0;
/// The picks nearest a source that give the slowness there.
const NEAREST: usize = 3;

/// The limits of time over distance, in s/m.
#[derive(Clone, Copy, Default)]
pub struct Window {
    pub least: Option<f64>,
    pub most: Option<f64>,
    /// Seconds before which no pick is too late.
    pub open_until: f64,
}

impl Window {
    pub fn params() -> [Param; 2] {
        let velocity = |name, help| Param::number(name, help).unit("m/s").positive().optional();
        [
            velocity(
                "slowest",
                "No pick is later than its distance over this. If unset, half the velocity of \
                 the picks near the sources.",
            ),
            velocity("fastest", "No pick is earlier than its distance over this."),
        ]
    }

    pub fn read(call: &Call) -> Result<Self> {
        let [slowest, fastest]: [Option<f64>; 2] = [call.get("slowest")?, call.get("fastest")?];
        ensure_input!(
            slowest.zip(fastest).is_none_or(|(slowest, fastest)| slowest < fastest),
            "`slowest` must be less than `fastest`"
        );
        Ok(Self { least: fastest.map(f64::recip), most: slowest.map(f64::recip), open_until: 0.0 })
    }

    pub fn is_set(self) -> bool {
        self.least.or(self.most).is_some()
    }

    /// The earliest and the latest time at a distance, which may be NaN. They leave room for the
    /// error of a pick on a wave of this period.
    pub fn times(self, distance: f64, period: f64) -> [f64; 2] {
        let time = |slowness: Option<f64>| distance * slowness.unwrap_or(f64::NAN);
        [
            (time(self.least) - period / 4.0).max(f64::NEG_INFINITY),
            (time(self.most) + period / 2.0).min(f64::INFINITY).max(self.open_until),
        ]
    }
}

/// For each shot, from the distance and time of its picks: the time over distance near its source,
/// or that of the survey's slower shots if it is more. NaN where there are no picks.
///
/// A delay that all times share raises it, so such picks stay inside the window and show the fault.
pub fn near_slowness(mut shots: Vec<Vec<[f64; 2]>>) -> Vec<f64> {
    let slowness = |&[distance, time]: &[f64; 2]| time / distance;
    let own = |picks: &mut Vec<[f64; 2]>| {
        picks.retain(|pick| pick[0] > 0.0);
        sort::by_number(picks, |pick| pick[0]);
        median(picks.iter().take(NEAREST).map(slowness))
    };
    let own: Vec<f64> = shots.iter_mut().map(own).collect();
    // Times that are all too early are near 0 at the sources, and only the far ones tell.
    let usual = quantile(shots.iter().flatten().map(slowness), 0.75);
    let usual = usual.max(quantile(own.iter().copied(), 0.75));
    own.into_iter().map(|own| own.max(usual)).collect()
}
