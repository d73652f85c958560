//! A ray as a chain of arcs, and its bending.
//!
//! A path through the network is late by up to a few per cent of a thin layer's time, and by a
//! different share at each depth. Bending frees its crossings from the nodes, which removes that.

use crate::section::{MOST_PIECES, Node, Place, Sample, Section};

/// Passes over a path's crossings.
const SWEEPS: usize = 2;
/// The longest piece of an arc that replaces several, in the grid's columns.
const LONGEST_PIECE: f64 = 1.5;

/// An arc to a node, from the one before.
#[derive(Clone, Copy)]
pub struct Step {
    pub to: Node,
    pub layer: usize,
    pub pieces: usize,
    pub time: f64,
    /// Whether the ray crosses an interface at the node, or is reflected there.
    pub turns: bool,
}

/// The first step has no arc, and holds only the node at which the ray starts.
#[derive(Clone, Default)]
pub struct Path(pub Vec<Step>);

pub type Buffer = [Sample; MOST_PIECES + 1];

impl Step {
    /// The arc's time and points.
    pub fn trace<'a>(
        &self,
        from: Node,
        section: &Section,
        buffer: &'a mut Buffer,
    ) -> (f64, &'a [Sample]) {
        let (ends, points) =
            ([from, self.to].map(|end| section.locate(end)), &mut buffer[..=self.pieces]);
        (section.arc(self.layer, [&ends[0], &ends[1]], points), points)
    }

    /// The interface that the ray meets here.
    pub fn interface(&self) -> Option<usize> {
        match self.to.place {
            Place::Within { layer, .. } if self.turns => Some(layer),
            _ => None,
        }
    }
}

impl Path {
    /// NaN if there is no path.
    pub fn time(&self) -> f64 {
        if self.0.is_empty() { f64::NAN } else { self.0.iter().map(|step| step.time).sum() }
    }

    /// Each arc, and the node that it starts from.
    pub fn arcs(&self) -> impl Iterator<Item = (Node, &Step)> {
        self.0.windows(2).map(|pair| (pair[0].to, &pair[1]))
    }

    /// `column` is the width of the grid's columns. No change is kept unless it saves time.
    pub fn bend(&mut self, section: &Section, column: f64, buffer: &mut Buffer) {
        self.straighten(section, column, buffer);
        for _ in 0..SWEEPS {
            let mut has_moved = false;
            for at in 1..self.0.len().saturating_sub(1) {
                has_moved |= self.0[at].turns && self.slide(at, section, column, buffer);
            }
            if !has_moved {
                break;
            }
        }
    }

    /// Tries one arc in place of those between two crossings.
    fn straighten(&mut self, section: &Section, column: f64, buffer: &mut Buffer) {
        let Some((first, others)) = self.0.split_first() else { return };
        let mut steps = vec![*first];
        for leg in others.split_inclusive(|step| step.turns) {
            let (from, last) = (steps[steps.len() - 1].to, leg[leg.len() - 1]);
            let columns = (last.to.x - from.x).abs() / column;
            let pieces = leg.iter().map(|step| step.pieces).sum::<usize>().min(MOST_PIECES);
            if leg.len() > 1 && columns <= LONGEST_PIECE * MOST_PIECES as f64 {
                let time = Step { pieces, ..last }.trace(from, section, buffer).0;
                if time < leg.iter().map(|step| step.time).sum() {
                    steps.push(Step { pieces, time, ..last });
                    continue;
                }
            }
            steps.extend(leg);
        }
        self.0 = steps;
    }

    /// Moves a crossing along its interface, by a step of Newton's method towards Snell's law.
    /// True if it moved far enough for its neighbours to need another step.
    fn slide(&mut self, at: usize, section: &Section, column: f64, buffer: &mut Buffer) -> bool {
        let [before, here, after] = [at - 1, at, at + 1].map(|at| self.0[at]);
        let mut moved = |by: f64| {
            let here = Step { to: Node { x: here.to.x + by, ..here.to }, ..here };
            let times =
                [here.trace(before.to, section, buffer).0, after.trace(here.to, section, buffer).0];
            (times[0] + times[1], Step { time: times[0], ..here }, Step { time: times[1], ..after })
        };
        let (probe, now) = (0.08 * column, here.time + after.time);
        let [left, right] = [-probe, probe].map(&mut moved);
        let bend = (left.0 + right.0 - 2.0 * now).max(1e-12 * now);
        let by = (0.5 * probe * (left.0 - right.0) / bend).clamp(-column, column);
        let tried = [left, right, moved(if by.is_finite() { by } else { 0.0 })];
        let Some(best) =
            tried.into_iter().filter(|one| one.0 < now).min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return false;
        };
        (self.0[at], self.0[at + 1]) = (best.1, best.2);
        (best.1.to.x - here.to.x).abs() > 2.0 * probe
    }
}
