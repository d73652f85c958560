//! Some of the traces of other records, perhaps with new headers.

use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_sdk::prelude::*;

/// Given a gather's headers, the traces to keep and their new headers.
type Rule = dyn Fn(&Table) -> Result<(Vec<usize>, Table)> + Send + Sync;

/// Holds only the numbers of the gathers that keep a trace.
pub struct Subset {
    records: Records,
    gathers: Vec<usize>,
    rule: Box<Rule>,
}

impl Subset {
    pub fn new(
        records: Records,
        rule: impl Fn(&Table) -> Result<(Vec<usize>, Table)> + Send + Sync + 'static,
    ) -> Result<Self> {
        let mut gathers = Vec::new();
        for index in 0..records.count()? {
            if !rule(&records.headers(index)?)?.0.is_empty() {
                gathers.push(index);
            }
        }
        Ok(Self { records, gathers, rule: Box::new(rule) })
    }
}

impl GatherSource for Subset {
    fn count(&self) -> usize {
        self.gathers.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let whole = self.records.gather(self.gathers[index])?;
        let (traces, headers) = (self.rule)(&whole.headers)?;
        let kept =
            if traces.len() == whole.trace_count() { whole } else { whole.select(&traces)? };
        Ok(Gather { headers, ..kept })
    }

    fn headers(&self, index: usize) -> Result<Table> {
        Ok((self.rule)(&self.records.headers(self.gathers[index])?)?.1)
    }
}
