//! The queue of the fast-sweeping method: which tiles need another sweep, in which direction and
//! for which sources.
//!
//! A direction has a bit for each axis, which is set if the sweep runs against that axis. Most
//! tiles are crossed by one wavefront, and converge in the one sweep that runs with it.

use super::lanes::LaneSet;

/// What a sweep of one tile found.
pub struct Outcome<const D: usize> {
    /// The sources whose times fell.
    pub changed: LaneSet,
    /// For each axis, those whose time does not rise along the sweep everywhere.
    pub turning: [LaneSet; D],
}

pub struct SweepQueue<const D: usize> {
    tiles: [usize; D],
    due: Vec<[LaneSet; 8]>,
    /// The directions that have lowered a tile's times before, and so may again.
    useful: Vec<[LaneSet; 8]>,
}

impl<const D: usize> SweepQueue<D> {
    pub fn new(tiles: [usize; D]) -> Self {
        let none = vec![[0; 8]; tiles.iter().product()];
        Self { tiles, due: none.clone(), useful: none }
    }

    pub fn tiles(&self) -> usize {
        self.due.len()
    }

    pub fn is_done(&self) -> bool {
        self.due.iter().all(|directions| *directions == [0; 8])
    }

    fn index(&self, tile: [usize; D]) -> usize {
        (0..D).fold(0, |index, axis| index * self.tiles[axis] + tile[axis])
    }

    /// Makes a tile due in every direction.
    pub fn seed(&mut self, tile: [usize; D], sources: LaneSet) {
        let index = self.index(tile);
        self.due[index][..1 << D].iter_mut().for_each(|due| *due |= sources);
    }

    /// The tile that comes at a place in a sweep's order, and the sources for which it was due.
    pub fn take(&mut self, mut place: usize, direction: usize) -> ([usize; D], LaneSet) {
        let mut tile = [0; D];
        for axis in (0..D).rev() {
            let (count, step) = (self.tiles[axis], place % self.tiles[axis]);
            tile[axis] = if direction >> axis & 1 == 0 { step } else { count - 1 - step };
            place /= count;
        }
        let index = self.index(tile);
        (tile, std::mem::take(&mut self.due[index][direction]))
    }

    /// Queues the sweeps, of this tile and of its neighbours, that could lower times further after
    /// a sweep has lowered some.
    pub fn requeue(&mut self, tile: [usize; D], direction: usize, outcome: &Outcome<D>) {
        let (here, changed) = (self.index(tile), outcome.changed);
        self.useful[here][direction] |= changed;
        for other in 0..1 << D {
            let reversed = (0..D).filter(|axis| (other ^ direction) >> axis & 1 != 0);
            let heading = reversed.fold(changed, |lanes, axis| lanes & outcome.turning[axis]);
            if other != direction {
                self.due[here][other] |= heading | (changed & self.useful[here][other]);
            }
            for axis in 0..D {
                let mut next = tile;
                next[axis] = tile[axis].wrapping_add_signed(1 - 2 * (other >> axis & 1) as isize);
                if next[axis] < self.tiles[axis] {
                    let onward = (other ^ direction) >> axis & 1 == 0;
                    let reaching = if onward { changed } else { changed & outcome.turning[axis] };
                    let next = self.index(next);
                    self.due[next][other] |= heading | (reaching & self.useful[next][other]);
                }
            }
        }
    }
}
