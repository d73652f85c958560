//! What a plugin needs for long runs and for runs on several ranks. All of it is optional.

use crate::{Array, Call, Handle, MapHandle, Record, Value, record};
use anyhow::{Result, ensure};
use std::ops::Range;

/// The argument in which a host passes a node its [`Surroundings`]. No port can have this name.
pub const SURROUNDINGS: &str = "@host";

record! {
    /// The argument of a map's method `"share"`: which of how many ranks asks.
    pub struct Share checked by Share::check {
        pub index: usize,
        pub count: usize,
    }
}

impl Share {
    fn check(&self) -> Result<()> {
        ensure!(self.index < self.count, "there is no share {} of {}", self.index, self.count);
        Ok(())
    }

    /// This share's run of `len` items. Runs differ in length by one at most, and may be empty.
    pub fn of(&self, len: usize) -> Range<usize> {
        len * self.index / self.count..len * (self.index + 1) / self.count
    }
}

record! {
    /// The reply to `"share"`. Each output of the whole map must be in exactly one share.
    pub struct MapShare checked by MapShare::check {
        /// From the whole map's input to the outputs in `rows`.
        pub map: MapHandle,
        /// The place of each of its outputs among those of the whole map.
        pub rows: Array<i64>,
    }
}

impl MapShare {
    /// The map that gives these outputs of a whole one, in this order.
    pub fn new(map: MapHandle, rows: impl IntoIterator<Item = usize>) -> Self {
        Self { map, rows: rows.into_iter().map(|row| row as i64).collect() }
    }

    fn check(&self) -> Result<()> {
        let (outputs, rows) = (self.map.outputs(), self.rows.len());
        ensure!(outputs == rows, "a share has {outputs} outputs, but names {rows} rows");
        Ok(())
    }
}

record! {
    /// Where a node runs.
    pub struct Surroundings {
        /// The number of ranks over which the host will spread the node's maps.
        pub ranks: usize,
        /// An object with the methods `"load"` and `"save"`, if there is a cache.
        pub checkpoint: Option<Handle>,
    }
}

impl Call<'_> {
    fn surroundings(&self) -> Surroundings {
        self.get(SURROUNDINGS).unwrap_or(Surroundings { ranks: 1, checkpoint: None })
    }

    /// The number of ranks over which a map that answers `"share"` will be spread. It is for
    /// estimates of memory, and must not change a result.
    pub fn ranks(&self) -> usize {
        self.surroundings().ranks
    }

    /// The state that an unfinished run of this same call last saved.
    pub fn load_checkpoint(&self) -> Result<Option<Record>> {
        let checkpoint = self.surroundings().checkpoint;
        checkpoint.map_or(Ok(None), |checkpoint| checkpoint.require("load", Value::Null)?.to())
    }

    /// Offers a state to resume from, which holds no handle. The host writes one every few
    /// seconds, and removes it when the node succeeds.
    pub fn save_checkpoint(&self, state: Record) -> Result<()> {
        let checkpoint = self.surroundings().checkpoint;
        checkpoint.map_or(Ok(()), |checkpoint| checkpoint.require("save", state).map(drop))
    }
}
