//! The search for the number of layers: which start to try next, and which result to keep.

use crate::boreholes::Tie;
use crate::column::{Column, Layer};
use crate::trial::Trial;
use tomoflow_sdk::prelude::*;

/// The most branches that first arrivals are taken to show.
const MOST_BRANCHES: usize = 5;
/// Another layer must lower the score by this share, and by this many picks' share.
const LEAST_GAIN: (f64, f64) = (0.03, 10.0);
/// A layer whose rays meet so wide a ratio of velocities may be two.
const WIDEST_RANGE: f64 = 1.5;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Attempt {
    /// Level layers from so many branches of the first arrivals.
    Branches(usize),
    /// An earlier trial, with one layer cut in two.
    Split(usize),
    /// An earlier trial, without the interface that has a flaw.
    Merge(usize),
}

/// The counts of layers that may be kept.
#[derive(Clone, Copy)]
pub struct Counts {
    /// As the boreholes show.
    pub fewest: usize,
    pub asked: Option<usize>,
}

impl Counts {
    pub fn param() -> Param {
        let help = "The number of layers. By default, as many as the picks support.";
        Param::integer("layers", help).min(1).max(crate::layers::MOST_LAYERS as f64).optional()
    }

    pub fn read(call: &Call, ties: &[Tie]) -> Result<Self> {
        let fewest = ties.iter().map(|tie| tie.interface + 1).max().unwrap_or(1);
        let asked: Option<usize> = call.get("layers")?;
        ensure_input!(
            asked.is_none_or(|asked| asked >= fewest),
            "a borehole names interface {}, which needs {fewest} layers; raise `layers`, or renumber it",
            fewest - 1
        );
        Ok(Self { fewest, asked })
    }
}

/// Whether a score is clearly lower than another, for so many picks.
pub fn betters(score: f64, other: f64, picks: f64) -> bool {
    (other / score).ln() > LEAST_GAIN.0.max(LEAST_GAIN.1 / picks)
}

fn is_better(one: &Trial, other: &Trial) -> bool {
    betters(one.score, other.score, one.picks.iter().sum())
}

/// Of some trials, the best: one with more layers must be clearly better. For the count that is
/// asked for, a gain past chance is enough, however small.
fn best(
    tried: &[Trial],
    is_allowed: &dyn Fn(&Trial) -> bool,
    asked: Option<usize>,
) -> Option<usize> {
    let count = |at: usize| tried[at].layers.count();
    let mut allowed: Vec<usize> = (0..tried.len()).filter(|&at| is_allowed(&tried[at])).collect();
    tomoflow_numerics::sort::by_key(&mut allowed, |&at| count(at));
    allowed.into_iter().reduce(|best, next| {
        let ([old, new], picks) =
            ([best, next].map(|at| tried[at].score), tried[next].picks.iter().sum::<f64>());
        let wins = match count(next) {
            same if same == count(best) => new < old,
            more if Some(more) == asked => (old / new).ln() > LEAST_GAIN.1 / picks,
            _ => betters(new, old, picks),
        };
        if wins { next } else { best }
    })
}

/// The trial to keep. It has no flaw, unless boreholes or a start prove layers that the picks do not show.
pub fn kept(tried: &[Trial], Counts { fewest, asked }: Counts) -> Result<usize> {
    let first =
        tried.first().ok_or_else(|| bad_input!("no layers have been tried"))?.layers.count();
    ensure_input!(
        asked.is_none_or(|asked| asked >= first),
        "the reflections need {first} layers; raise `layers`, or fit fewer `phases`"
    );
    let (resumed, search) = match tried.split_last() {
        Some((last, search)) if last.start.reached.is_some() => (Some(last), search),
        _ => (None, tried),
    };
    let has = |trial: &Trial, most: usize| (fewest..=most).contains(&trial.layers.count());
    let sound = best(
        search,
        &|trial| trial.flaw.is_none() && has(trial, asked.unwrap_or(usize::MAX)),
        asked,
    );
    let kept = sound.or_else(|| best(search, &|trial| has(trial, fewest.max(first)), None)).ok_or_else(|| {
        bad_input!("a borehole names interface {}, but no model has so many; renumber it, or give a `start` that has it", fewest - 1)
    })?;
    let holds =
        |last: &Trial| !is_better(&search[kept], last) && (last.flaw.is_none() || sound.is_none());
    Ok(if resumed.is_some_and(holds) { search.len() } else { kept })
}

/// The best so far that has no flaw, whatever the boreholes and the user ask.
pub fn leader(tried: &[Trial]) -> Option<usize> {
    best(tried, &|trial| trial.flaw.is_none(), None)
}

/// What to try after these trials, given what was attempted for each; `None` at the end.
fn next(tried: &[Trial], done: &[Attempt], counts: Counts) -> Option<Attempt> {
    let Some(front) = best(tried, &|_| true, None) else { return Some(Attempt::Branches(1)) };
    let (leader, count) = (leader(tried).unwrap_or(0), |at: usize| tried[at].layers.count());
    let most_tried = (1..=MOST_BRANCHES).rfind(|&most| done.contains(&Attempt::Branches(most)));
    let one_more = match done[front] {
        Attempt::Branches(own) => own + 1,
        // The interfaces that only reflections show are in every trial.
        _ => count(front).saturating_sub(count(0)) + 2,
    };
    let may_grow = counts.asked.is_none_or(|asked| count(leader) < asked);
    let is_needed =
        (0..tried.len()).all(|at| count(at) < counts.fewest.max(counts.asked.unwrap_or(0)));
    let options = [
        (tried[front].flaw.is_some() && count(front) > 2).then_some(Attempt::Merge(front)),
        may_grow.then_some(Attempt::Branches(one_more)),
        (may_grow && widest(&tried[leader]).1 > WIDEST_RANGE).then_some(Attempt::Split(leader)),
        most_tried.filter(|_| is_needed).map(|most| Attempt::Branches(most + 1)),
    ];
    let is_new = |attempt: &Attempt| {
        !done.contains(attempt)
            && !matches!(*attempt, Attempt::Branches(count) if count > MOST_BRANCHES)
    };
    let is_refracted = tried[0].layers.waves().any(|wave| wave.enters > wave.reaches);
    options.into_iter().flatten().find(is_new).filter(|_| is_refracted)
}

/// The attempts that led to some trials, and the next.
pub fn replay(tried: &[Trial], counts: Counts) -> Option<Attempt> {
    let mut done = Vec::new();
    for count in 0..=tried.len() {
        done.push(next(&tried[..count], &done, counts)?);
    }
    done.pop()
}

/// The layer in which rays meet the widest ratio of velocities, and that ratio.
fn widest(trial: &Trial) -> (usize, f64) {
    let ratios = trial.velocity_ranges.chunks(2).map(|range| range[1] / range[0]);
    ratios
        .enumerate()
        .filter(|(_, ratio)| ratio.is_finite())
        .fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a })
}

/// A trial's mean column, with the slow part of its most varied layer over the fast part.
pub fn split(trial: &Trial) -> Column {
    let (mut column, at) = (Column::of(&trial.layers), widest(trial).0);
    let (own, is_last) = (column.layers[at], at + 1 == column.layers.len());
    let [slow, fast] = [0, 1].map(|end| trial.velocity_ranges[2 * at + end]);
    let thickness = (column.base_of(at) - own.top) * if is_last { 0.15 } else { 0.3 };
    // The lower part of a layer that has a base is not all as fast as that base.
    let fast = if is_last { fast } else { slow * (fast / slow).powf(0.7) };
    column.layers[at] = Layer { top: own.top + thickness, velocity: fast, gradient: 0.0 };
    column.layers.insert(at, Layer { top: own.top, velocity: slow, gradient: 0.0 });
    column
}

/// A trial's mean column, with the layers on each side of its flawed interface as one.
pub fn merge(trial: &Trial) -> Column {
    let mut column = Column::of(&trial.layers);
    let interface = trial.flaw.as_ref().map_or(1, |flaw| flaw.interface);
    let (lower, base) = (column.layers[interface], column.base_of(interface));
    let (upper, is_unseen) = (
        &mut column.layers[interface - 1],
        trial.picks[interface] < trial.picks[interface - 1] / 4.0,
    );
    if !is_unseen && base > upper.top {
        upper.gradient = ((lower.velocity_at(base) - upper.velocity) / (base - upper.top)).max(0.0);
    }
    column.layers.remove(interface);
    column
}
