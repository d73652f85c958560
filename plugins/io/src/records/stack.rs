//! Records as one array, trace by sample.

use tomoflow_geo::Records;
use tomoflow_sdk::{Axis, prelude::*};

/// Every trace of the call's `path`, in the files' order.
pub fn read(call: &Call, file: &str) -> Result<Sampled> {
    let records: Records = super::run(call)?.get("records")?;
    let (mut values, mut layout) = (Vec::new(), None);
    for index in 0..records.count()? {
        let gather = records.gather(index)?;
        for trace in 0..gather.trace_count() {
            let own = (gather.sample_count(), gather.interval, gather.header("delay", trace));
            let first = *layout.get_or_insert(own);
            ensure_input!(
                own == first,
                "{file}: trace {} differs from the first in length, interval or delay; a section \
                 needs them all alike",
                values.len() / first.0.max(1) + 1
            );
            values.extend(gather.trace(trace).iter().map(|&sample| f64::from(sample)));
        }
    }
    let (length, interval, delay) = layout.ok_or_else(|| bad_input!("{file}: it has no traces"))?;
    let shape = [values.len() / length.max(1), length];
    Ok(Sampled {
        values: Array::from(values).reshaped(&shape)?,
        axes: vec![Axis::new("Trace", "", 1.0, 1.0), Axis::new("Time", "s", delay, interval)],
        label: "Amplitude".into(),
        unit: String::new(),
    })
}
