//! Errors of depth that the posterior does not hold, as the picks say nothing of their causes.

use crate::boreholes::Tie;
use crate::layers::Wave;
use crate::trial::Trial;
use tomoflow_geo::{Survey, stats};
use tomoflow_sdk::prelude::*;

/// The standard deviation of a layer's mean velocity, as a share. First arrivals turn in its upper
/// part, under which it is only extrapolated. Wide reflections cross it. Direct waves at one offset
/// may be head waves already, and only bound it.
const EXTRAPOLATED: f64 = 0.035;
const CROSSED: f64 = 0.01;
const BOUNDED: f64 = 0.3;
/// Offsets within this factor count as one.
const ONE_OFFSET: f64 = 1.5;
/// That of the slope of a refractor that one shot sees. Its rays meet the refractor about a
/// depth away, so not even the depth under the shot is free of this.
const UNKNOWN_SLOPE: f64 = 0.1;
/// A borehole removes these within about so many depths of it.
const TIE_REACH: f64 = 4.0;

/// The trial's errors with those added, and a warning of each that is large.
pub fn widened(call: &Call, survey: &Survey, trial: &Trial, ties: &[Tie]) -> Array {
    let (Trial { layers, deepest, .. }, mut errors) = (trial, trial.errors.to_vec());
    let (count, x) = (layers.count(), &layers.grid.x);
    let fitted = || (0..survey.count()).filter(|&pick| deepest[pick].is_finite());
    let refracted = |layer: usize| {
        fitted().filter(move |&pick| {
            deepest[pick] == layer as f64 && layers.wave(pick) != Wave::reflection(layer + 1)
        })
    };
    let is_crossed = |layer: usize| {
        let is_wide = |pick: usize, below: usize| {
            layers.wave(pick) == Wave::reflection(below)
                && survey.offset(pick) > layers.mean_top(below)
        };
        (layer + 1..count)
            .any(|below| layers.has_reflections(below) && fitted().any(|pick| is_wide(pick, below)))
    };
    let mut shares = Vec::from_iter(
        (1..count).map(|base| if is_crossed(base - 1) { CROSSED } else { EXTRAPOLATED }),
    );
    let (nearest, farthest) = stats::range(refracted(0).map(|pick| survey.offset(pick)));
    if count > 1 && shares[0] != CROSSED && farthest < ONE_OFFSET * nearest {
        shares[0] = BOUNDED;
        call.warn(
            "the direct wave is recorded at one offset at most, so the top layer may be slower and thinner than is \
             drawn; its error allows for that. Closer geophones or `boreholes` would settle it",
        );
    }
    let (first, last) = stats::range(refracted(count - 1).map(|pick| survey.source(pick)[0]));
    let lone_shot =
        (count > 1 && first == last && !layers.has_reflections(count - 1)).then_some(first);
    if lone_shot.is_some() {
        call.warn(
            "doubtful depths: one shot alone sees the deepest layer, so its dip cannot be told from its velocity. \
             The interface is drawn with no dip, and holds only near the shot; add a reversed shot",
        );
    }
    for (column, &place) in x.iter().enumerate() {
        let mut variance = 0.0;
        for interface in 1..count {
            let thickness = layers.top(interface, column) - layers.top(interface - 1, column);
            let dip = lone_shot.filter(|_| interface + 1 == count).map_or(0.0, |shot| {
                UNKNOWN_SLOPE * (place - shot).hypot(layers.mean_top(interface))
            });
            let reach = TIE_REACH * layers.mean_top(interface);
            let own = ties.iter().filter(|tie| tie.interface == interface);
            let untied: f64 = own.map(|tie| 1.0 - (-(tie.x - place).abs() / reach).exp()).product();
            variance =
                untied * (variance + (shares[interface - 1] * thickness).powi(2) + dip * dip);
            let error = &mut errors[layers.first_depth(interface) + column];
            *error = error.hypot(variance.sqrt());
        }
    }
    errors.into()
}
