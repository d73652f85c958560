//! Well logs, and where the wells stand on a stacked section.

use tomoflow_sdk::anyhow::ensure;
use tomoflow_sdk::{Array, Result, record};

record! {
    /// One well, in SI units. Each curve has a value for each depth, NaN where it is missing.
    pub struct Well checked by Well::check {
        pub name: String,
        /// The log's file, for messages.
        pub file: String,
        /// Counted from 1, in the order of the section's file.
        pub trace: usize,
        /// Along the hole, rising.
        pub depth: Array,
        pub slowness: Array,
        pub shear_slowness: Option<Array>,
        /// Absent if it is to be estimated from the slowness.
        pub density: Option<Array>,
        pub checkshots: Option<Checkshots>,
    }
}

record! {
    /// A time-depth relation: two-way times at depths of the log. Both rise.
    pub struct Checkshots {
        pub file: String,
        pub depth: Array,
        pub time: Array,
    }
}

record! {
    /// The wells of one section.
    pub struct Wells as "wells" {
        pub wells: Vec<Well>,
    }
}

impl Well {
    fn check(&self) -> Result<()> {
        let mut curves =
            [&self.slowness].into_iter().chain(&self.shear_slowness).chain(&self.density);
        ensure!(
            self.depth.is_sorted() && curves.all(|curve| curve.len() == self.depth.len()),
            "a well needs rising depths, and a value of each curve at each"
        );
        ensure!(
            self.checkshots.iter().all(|of| of.depth.len() == of.time.len() && !of.time.is_empty()),
            "a time-depth relation needs a time for each depth"
        );
        Ok(())
    }
}
