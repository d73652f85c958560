//! Which columns a file fills. Formats store "unknown" as 0, so only a whole file can tell.

use super::trace::*;

/// A source at 0 is believed if a receiver is this near, in metres: across, and in height.
const NEAR: f64 = 10_000.0;
const NEAR_IN_HEIGHT: f64 = 30.0;

pub struct Presence {
    /// The least and the greatest size of each column's values.
    least: Row,
    most: Row,
    /// Every trace's `offset` is the distance between its positions.
    offsets_agree: bool,
    pub traces: usize,
}

impl Presence {
    pub fn new() -> Self {
        let (least, most) = ([f64::INFINITY; COLUMNS.len()], [0.0; COLUMNS.len()]);
        Self { least, most, offsets_agree: true, traces: 0 }
    }

    pub fn add(&mut self, row: &Row) {
        self.traces += 1;
        for (column, value) in row.iter().enumerate() {
            self.least[column] = self.least[column].min(value.abs());
            self.most[column] = self.most[column].max(value.abs());
        }
        self.offsets_agree = self.offsets_agree
            && ((row[RX] - row[SX]).hypot(row[RY] - row[SY]) - row[OFFSET].abs()).abs() <= 1.0;
    }

    pub fn has(&self, column: usize) -> bool {
        self.most[column] > 0.0
    }

    pub fn greatest(&self, column: usize) -> f64 {
        self.most[column]
    }

    /// The shot's number, if the file holds just one.
    pub fn only_shot(&self) -> Option<f64> {
        (self.has(SHOT) && self.least[SHOT] == self.most[SHOT]).then_some(self.most[SHOT])
    }

    /// The columns whose zeros mean "unknown". `has_y` says whether any file of the set has a y,
    /// and `states_zero` that the format could have left a position out.
    pub fn unknown(&self, has_y: bool, states_zero: bool) -> Vec<usize> {
        let placed = |x: usize| self.has(x) || self.has(x + 1);
        let by_offset = self.offsets_agree && self.has(OFFSET) && (placed(SX) || placed(RX));
        let is_near = |column: usize| !self.has(column) || self.least[column] < NEAR;
        let is_one_shot = !self.has(SHOT) || self.only_shot().is_some();
        // A recorder that is told nothing puts every channel at 0, but a borehole has depths, and
        // a lone sensor has at most three channels.
        let is_lone = self.traces <= 3 && (placed(SX) || self.has(SZ));
        let stated_origin = states_zero && (self.has(RZ) || is_lone) && is_near(SX) && is_near(SY);
        let receiver = placed(RX) || by_offset || stated_origin;
        let at_origin = receiver && is_one_shot && is_near(RX) && is_near(RY);
        let source = placed(SX) || by_offset || at_origin;
        let level_with =
            |other| self.has(other) && (states_zero || self.least[other] < NEAR_IN_HEIGHT);
        let is_known = |column| match column {
            DELAY | DEAD | AUXILIARY => true,
            SX => source,
            SY => source && has_y,
            RX => receiver,
            RY => receiver && has_y,
            SZ => self.has(SZ) || level_with(RZ),
            RZ => self.has(RZ) || level_with(SZ),
            CDP_X | CDP_Y => placed(CDP_X),
            _ => self.has(column),
        };
        (0..COLUMNS.len()).filter(|&column| !is_known(column)).collect()
    }
}
