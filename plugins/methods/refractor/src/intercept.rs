//! `refractor.intercept-times`: a plane refractor under each shot.

use crate::answer::{self, Estimate, Line, Refractor, Shot};
use crate::lattice::Regression;
use crate::picks::{Pick, vertical_slowness};
use tomoflow_geo::stats;
use tomoflow_sdk::prelude::*;

/// The usual dip of a refractor against the ground, in radians. It steadies a short branch.
const DIP: f64 = 0.02;
/// A branch is used up to this many times its first offset, as far picks say little of the shot.
const REACH: f64 = 2.0;
const LEAST_PICKS: usize = 3;

pub fn node() -> Node {
    let help = "Depths under each shot of a line, from the intercepts of straight lines through its \
                head waves, corrected for the ground's small relief.";
    let run = |call: &Call| answer::run_on_line(call, "intercept-times", refractor);
    answer::line_node(Node::new("refractor.intercept-times", help, run))
}

/// A shot's intercept time, over a plane whose dip adds to the slope on one side what it takes from the other.
fn intercept(line: &Line, layer: usize, shot: &Shot) -> Option<Estimate> {
    let slowness = &line.curves.slowness;
    let per_metre = vertical_slowness(slowness[0], slowness[layer]);
    let nearest = [false, true].map(|side| {
        stats::range(shot.iter().filter(|pick| pick.is_forward() == side).map(|pick| pick.along)).0
    });
    let side = |pick: &Pick| usize::from(pick.is_forward());
    let reach = |pick: &Pick| (REACH * nearest[side(pick)]).max(8.0 * line.arrivals.spacing);
    let picks = Vec::from_iter(shot.iter().filter(|pick| pick.along <= reach(pick)));
    if picks.len() < LEAST_PICKS {
        return None;
    }
    // Less the time along the refractor, and as if the ground ran through the shot, parallel to the broad ground.
    let time = |pick: &Pick| {
        pick.time
            - slowness[layer] * pick.along
            - per_metre * (line.relief(pick.ends[1]) - line.relief(pick.ends[0]))
    };
    let terms =
        |pick: &Pick| [(0, 1.0), (1, if pick.is_forward() { pick.along } else { -pick.along })];
    let (mut errors, mut found) = (Vec::from_iter(picks.iter().map(|pick| pick.error)), None);
    for _ in 0..4 {
        let mut regression = Regression::new(2);
        picks
            .iter()
            .zip(&errors)
            .for_each(|(pick, &error)| regression.add(&terms(pick), time(pick), error));
        regression.add(&[(1, 1.0)], 0.0, DIP * per_metre);
        let (fit, error) = regression.solve(0)?;
        let residuals = Vec::from_iter(
            picks.iter().map(|pick| time(pick) - fit[0] - fit[1] * terms(pick)[1].1),
        );
        // What the picks leave beyond their errors is relief that a plane cannot follow.
        let noise = stats::median(picks.iter().map(|pick| pick.error));
        let relief = (stats::robust_deviation(residuals.iter().copied()).powi(2) - noise * noise)
            .max(0.0)
            .sqrt();
        found = Some((fit[0], error.hypot(2.0 * relief)));
        errors = picks
            .iter()
            .zip(residuals)
            .map(|(pick, residual)| pick.error.hypot(residual / 2.0))
            .collect();
    }
    found
}

fn refractor(line: &Line, layer: usize) -> Result<Refractor, String> {
    let (first, last) = stats::range(line.arrivals.used().map(|pick| pick.ends[1][0]));
    // The line of a shot far off the end would be continued under ground that no geophone sees.
    let margin = (0.05 * (last - first)).max(2.01 * line.arrivals.spacing);
    let delay = |shot: &Shot| {
        let x = Some(shot[0].ends[0][0]).filter(|x| (first - margin..last + margin).contains(x))?;
        intercept(line, layer, shot).map(|(time, error)| (x, (time / 2.0, error / 2.0)))
    };
    let delays = Vec::from_iter(line.shots(layer).iter().filter_map(delay));
    if delays.is_empty() {
        return Err(format!("no shot at the spread has {LEAST_PICKS} picks of its head wave"));
    }
    Ok(Refractor {
        slowness: (line.curves.slowness[layer], line.curves.slowness_errors[layer]),
        delays,
    })
}
