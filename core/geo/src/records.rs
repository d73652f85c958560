//! Seismic records, passed a gather at a time so that memory does not grow with the file.
//!
//! A gather's header table has a row for each trace. Lengths are metres, times seconds, z is up,
//! and an unknown value is NaN. The standard columns are:
//!
//! | Column | Holds |
//! | --- | --- |
//! | `delay` | The time of the first sample after the shot. Always present |
//! | `shot`, `channel`, `cdp` | The recorder's numbers |
//! | `sx`, `sy`, `sz`, `rx`, `ry`, `rz` | The source and the receiver, as in a pick table |
//! | `offset` | From source to receiver; it may carry a sign |
//! | `file` | The name of the file that held the trace |

use tomoflow_sdk::anyhow::ensure;
use tomoflow_sdk::ndarray::{Array2, ArrayView2};
use tomoflow_sdk::{Array, Handle, Object, Result, Table, Value, handle_type, host, record};

record! {
    /// Traces of one length and sample interval.
    pub struct Gather checked by Gather::check {
        pub headers: Table,
        /// Trace by sample.
        pub samples: Array<f32>,
        /// The samples as a file stores them, where single precision would round them.
        pub exact: Option<Array>,
        /// Seconds between samples.
        pub interval: f64,
    }
}

impl Gather {
    /// A gather from its traces, laid end to end.
    pub fn new(headers: Table, samples: Vec<f32>, interval: f64) -> Result<Self> {
        let traces = headers.rows();
        let shape = [traces, samples.len().checked_div(traces).unwrap_or(0)];
        Self::checked(headers, Array::from(samples).reshaped(&shape)?, interval)
    }

    /// A gather from an array of trace by sample.
    pub fn from_array(headers: Table, samples: Array2<f32>, interval: f64) -> Result<Self> {
        Self::checked(headers, samples.into(), interval)
    }

    fn checked(headers: Table, samples: Array<f32>, interval: f64) -> Result<Self> {
        let gather = Self { headers, samples, exact: None, interval };
        gather.check().map(|()| gather)
    }

    fn check(&self) -> Result<()> {
        ensure!(
            matches!(self.samples.shape(), &[traces, _] if traces == self.headers.rows())
                && self.exact.as_ref().is_none_or(|exact| exact.len() == self.samples.len()),
            "a gather needs a row of samples for each row of its headers"
        );
        ensure!(
            self.interval.is_finite() && self.interval > 0.0,
            "a gather's sample interval is {} s",
            self.interval
        );
        self.headers.numbers("delay").map(drop)
    }

    /// The number of traces.
    pub fn trace_count(&self) -> usize {
        self.headers.rows()
    }

    /// The number of samples in a trace.
    pub fn sample_count(&self) -> usize {
        self.samples.shape()[1]
    }

    /// The samples, indexed `[trace, sample]`, with no copy.
    pub fn view(&self) -> Result<ArrayView2<'_, f32>> {
        self.samples.view2()
    }

    /// One trace's samples.
    pub fn trace(&self, trace: usize) -> &[f32] {
        &self.samples[trace * self.sample_count()..][..self.sample_count()]
    }

    /// A trace's number in a header column; NaN if there is none.
    pub fn header(&self, column: &str, trace: usize) -> f64 {
        let numbers = self.headers.optional_numbers(column).ok().flatten();
        numbers.map_or(f64::NAN, |numbers| numbers[trace])
    }

    /// The horizontal distance from source to receiver: by their positions where those differ,
    /// otherwise by the `offset` column. NaN if neither tells.
    pub fn offset(&self, trace: usize) -> f64 {
        let apart = |source, receiver| self.header(receiver, trace) - self.header(source, trace);
        let across = Some(apart("sy", "ry")).filter(|across| across.is_finite());
        let (by_position, stated) =
            (apart("sx", "rx").hypot(across.unwrap_or(0.0)), self.header("offset", trace));
        if by_position > 0.0 || stated.is_nan() { by_position } else { stated.abs() }
    }

    /// The given traces, in the given order.
    pub fn select(&self, traces: &[usize]) -> Result<Self> {
        let length = self.sample_count();
        let places = || traces.iter().flat_map(|trace| trace * length..(trace + 1) * length);
        let samples: Array<f32> = places().map(|at| self.samples[at]).collect();
        Ok(Self {
            headers: self.headers.select(traces),
            samples: samples.reshaped(&[traces.len(), length])?,
            exact: self.exact.as_ref().map(|exact| places().map(|at| exact[at]).collect()),
            interval: self.interval,
        })
    }
}

/// Reads or computes gathers on demand, in any order and from any thread.
pub trait GatherSource: Send + Sync + 'static {
    /// The number of gathers.
    fn count(&self) -> usize;

    /// One gather.
    fn gather(&self, index: usize) -> Result<Gather>;

    /// One gather's headers. Override it if they cost less than the samples.
    fn headers(&self, index: usize) -> Result<Table> {
        Ok(self.gather(index)?.headers)
    }
}

impl GatherSource for Vec<Gather> {
    fn count(&self) -> usize {
        self.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        Ok(self[index].clone())
    }
}

/// A handle to a [`GatherSource`]. Its methods are `"count"`, `"gather"` and `"headers"`.
#[derive(Clone, Debug)]
pub struct Records(Handle);

handle_type!(Records as "records");

struct Shared<T>(T);

impl<T: GatherSource> Object for Shared<T> {
    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        let index = || {
            let (index, count): (usize, usize) = (arguments.to()?, self.0.count());
            ensure!(index < count, "there is no gather {index} among {count}");
            Ok(index)
        };
        Ok(match method {
            "count" => Some(self.0.count().into()),
            "gather" => Some(self.0.gather(index()?)?.into()),
            "headers" => Some(self.0.headers(index()?)?.into()),
            _ => None,
        })
    }
}

impl Records {
    /// Shares a source of gathers.
    pub fn new(source: impl GatherSource) -> Self {
        Self(Handle::new(Shared(source)))
    }

    /// The number of gathers.
    pub fn count(&self) -> Result<usize> {
        self.0.require("count", Value::Null)?.to()
    }

    /// One gather, counted from 0.
    pub fn gather(&self, index: usize) -> Result<Gather> {
        host::check_cancelled()?;
        self.0.require("gather", index)?.to()
    }

    /// One gather's headers.
    pub fn headers(&self, index: usize) -> Result<Table> {
        self.0.require("headers", index)?.to()
    }

    /// These records with each gather's samples changed as it is asked for. The headers stay.
    pub fn filtered(
        &self,
        filter: impl Fn(&Gather) -> Result<Vec<f32>> + Send + Sync + 'static,
    ) -> Result<Self> {
        self.with_filter(Box::new(filter))
    }

    /// Not generic, so that it is compiled once.
    fn with_filter(&self, filter: Filter) -> Result<Self> {
        Ok(Self::new(Filtered { count: self.count()?, records: self.clone(), filter }))
    }

    /// Runs a task on each gather in parallel, and returns the results in order.
    pub fn each<T: Send>(
        &self,
        task: impl Fn(usize, Gather) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        host::parallel_map(self.count()?, |index| task(index, self.gather(index)?))
            .into_iter()
            .collect()
    }
}

type Filter = Box<dyn Fn(&Gather) -> Result<Vec<f32>> + Send + Sync>;

struct Filtered {
    records: Records,
    count: usize,
    filter: Filter,
}

impl GatherSource for Filtered {
    fn count(&self) -> usize {
        self.count
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let gather = self.records.gather(index)?;
        let samples = (self.filter)(&gather)?;
        Gather::new(gather.headers, samples, gather.interval)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        self.records.headers(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::ndarray::array;

    #[test]
    fn an_array_of_traces_is_a_gather_if_each_has_a_header() -> Result<()> {
        let headers = Table::new().with("delay", vec![0.0; 2])?;
        let traces = array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
        let gather = Gather::from_array(headers.clone(), traces.clone(), 0.004)?;
        assert_eq!((gather.trace(1), gather.view()?), (&[4.0, 5.0, 6.0][..], traces.view()));
        assert!(Gather::from_array(headers, traces.reversed_axes(), 0.004).is_err());
        Ok(())
    }
}
