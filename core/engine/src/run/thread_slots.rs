//! Where a job may run: on this process's pool or, for a step of a sweep, on any rank.

use std::collections::{HashMap, HashSet};
use tomoflow_flow::Step;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ThreadSlot {
    /// A thread of this rank's pool. Rank 0 is this process.
    Rank(usize),
    /// A thread beside the pool, for the quick jobs between a sweep's long ones. Behind a long job
    /// here, they would keep the other ranks waiting.
    Extra,
}

#[derive(Clone, Copy)]
pub(super) enum Need {
    Here,
    Anywhere,
    Quick,
}

pub(super) struct ThreadSlots {
    /// The free threads of each rank.
    free: Vec<usize>,
    extra: usize,
}

impl ThreadSlots {
    pub fn new(threads: &[usize]) -> Self {
        Self { free: threads.to_vec(), extra: if threads.len() > 1 { threads[0] } else { 0 } }
    }

    pub fn any_free(&self) -> bool {
        self.extra > 0 || self.free.iter().any(|&free| free > 0)
    }

    pub fn take(&mut self, need: Need) -> Option<ThreadSlot> {
        let thread_slot = match need {
            Need::Here => ThreadSlot::Rank(0),
            // Of equals the last is taken, which spares rank 0.
            Need::Anywhere => {
                ThreadSlot::Rank((0..self.free.len()).max_by_key(|&rank| self.free[rank])?)
            }
            Need::Quick => ThreadSlot::Extra,
        };
        let free = self.count(thread_slot);
        *free = free.checked_sub(1)?;
        Some(thread_slot)
    }

    pub fn give_back(&mut self, thread_slot: ThreadSlot) {
        *self.count(thread_slot) += 1;
    }

    fn count(&mut self, thread_slot: ThreadSlot) -> &mut usize {
        match thread_slot {
            ThreadSlot::Rank(rank) => &mut self.free[rank],
            ThreadSlot::Extra => &mut self.extra,
        }
    }
}

/// The loops round a step, and its round in each: `a[2]/b[1]/c` is in `a` and in `a[2]/b`.
fn rounds(id: &str) -> impl Iterator<Item = (&str, &str)> {
    id.match_indices('[').filter_map(|(at, _)| Some((&id[..at], id[at..].split(']').next()?)))
}

/// For each step, whether it is in a sweep: a loop of several rounds, none of which reads another.
pub(super) fn in_sweeps(steps: &[Step], edges: impl Iterator<Item = (usize, usize)>) -> Vec<bool> {
    let mut loops: HashMap<&str, HashSet<&str>> = HashMap::new();
    for (name, round) in steps.iter().flat_map(|step| rounds(&step.id)) {
        loops.entry(name).or_default().insert(round);
    }
    for (from, to) in edges {
        for (from, to) in rounds(&steps[from].id).zip(rounds(&steps[to].id)) {
            if from.0 == to.0 && from.1 != to.1 {
                loops.remove(from.0);
            }
        }
    }
    let is_sweep = |(name, _)| loops.get(name).is_some_and(|rounds| rounds.len() > 1);
    steps.iter().map(|step| rounds(&step.id).any(is_sweep)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_independent_rounds_are_a_sweep() {
        let ids = ["read", "a[1]/b[1]", "a[1]/b[2]", "a[2]/b[1]", "c[1]/d", "c[2]/d", "e[1]"];
        let steps = ids.map(|id| Step { id: id.into(), ..Step::default() });
        let swept = in_sweeps(&steps, [(0, 1), (1, 2), (3, 4), (4, 5)].into_iter());
        assert_eq!(swept, [false, true, true, true, false, false, false]);
    }

    #[test]
    fn sweeps_fill_every_rank_and_no_more() {
        let mut thread_slots = ThreadSlots::new(&[1, 2, 1]);
        let taken: Vec<_> = std::iter::from_fn(|| thread_slots.take(Need::Anywhere)).collect();
        assert_eq!(taken, [1, 2, 1, 0].map(ThreadSlot::Rank));
        assert_eq!(thread_slots.take(Need::Here), None);
        assert_eq!(thread_slots.take(Need::Quick), Some(ThreadSlot::Extra));
        assert!(!thread_slots.any_free());
    }
}
