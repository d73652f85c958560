//! One rank's shares of maps and objectives, and the work that all ranks do together.
//!
//! An operation goes down a binary tree from rank 0, and sums come up it in a fixed order. No rank
//! therefore sends a model more than twice, and a result depends on the number of ranks alone.

use super::messages::Messenger;
use crate::lock;
use anyhow::{Context, Result, bail};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use tomoflow_sdk::cluster::{MapShare, Share};
use tomoflow_sdk::objective::{Evaluation, ObjectiveHandle};
use tomoflow_sdk::{Array, FromValue, LengthQuery, MapHandle, Operator, Record, Value, record};

record! {
    /// Work for a range of ranks, sent to the first of them.
    pub(super) struct Operation {
        pub method: String,
        /// The map, the objective or the operator.
        pub object: usize,
        /// The name under which to keep what the method makes.
        pub keep_as: Option<usize>,
        /// What every rank needs.
        pub common: Value,
        /// What each rank of the range needs.
        pub pieces: Vec<Value>,
    }
}

record! {
    pub(super) struct Answer {
        /// From each rank of the range.
        pub pieces: Vec<Value>,
        pub sum: Option<Array>,
    }
}

/// What a rank has done, for run.json.
#[derive(Default)]
pub(super) struct Counters {
    /// Of its largest share.
    pub rows: AtomicUsize,
    pub jacobian_entries: AtomicUsize,
    /// Of the largest derivative that it collected from all the ranks.
    pub gathered_entries: AtomicUsize,
    pub linearisations: AtomicUsize,
    pub products: AtomicUsize,
}

pub(super) struct LocalRank {
    pub messenger: Arc<Messenger>,
    pub counters: Counters,
    objects: Mutex<HashMap<usize, Value>>,
}

/// A name under which every rank keeps something, until this is dropped.
pub(super) struct RemoteId {
    pub local: Arc<LocalRank>,
    pub id: usize,
}

impl RemoteId {
    pub fn new(local: &Arc<LocalRank>) -> Self {
        Self { local: local.clone(), id: local.messenger.fresh_id() }
    }

    pub fn operation(&self, method: &str, common: impl Into<Value>) -> Operation {
        let (method, pieces) = (method.into(), vec![Value::Null; self.local.share().count]);
        Operation { method, object: self.id, keep_as: None, common: common.into(), pieces }
    }
}

impl Drop for RemoteId {
    fn drop(&mut self) {
        self.local.forget(self.id);
        for rank in 1..self.local.share().count {
            // This fails only once the job is ending.
            let _ = self.local.messenger.tell(rank, "forget", self.id);
        }
    }
}

/// Has each other rank make the whole object, and keep it under a name.
pub(super) type Install = Box<dyn Fn(usize) -> Result<()> + Send + Sync>;

/// The ranks under the first of a range, in two ranges, by their places in it.
fn branches(len: usize) -> impl Iterator<Item = Range<usize>> {
    let middle = 1 + len / 2;
    [1..middle, middle..len].into_iter().filter(|branch| !branch.is_empty())
}

impl LocalRank {
    pub fn new(messenger: Arc<Messenger>) -> Self {
        Self { messenger, counters: Counters::default(), objects: Mutex::default() }
    }

    pub fn share(&self) -> Share {
        Share { index: self.messenger.transport.rank(), count: self.messenger.transport.size() }
    }

    pub fn keep(&self, id: usize, object: impl Into<Value>) {
        lock(&self.objects).insert(id, object.into());
    }

    pub fn forget(&self, id: usize) {
        lock(&self.objects).remove(&id);
    }

    #[cfg(test)]
    pub fn objects_kept(&self) -> usize {
        lock(&self.objects).len()
    }

    fn object<T: FromValue>(&self, id: usize) -> Result<T> {
        lock(&self.objects).get(&id).context("a rank has lost its share")?.to()
    }

    /// Passes an operation on, does this rank's part, and joins the answers.
    pub fn execute(&self, operation: &Operation) -> Result<Answer> {
        let pass_on = |branch: Range<usize>| {
            let to = self.share().index + branch.start;
            self.messenger.ask(
                to,
                "operation",
                Operation { pieces: operation.pieces[branch].into(), ..operation.clone() },
            )
        };
        let pending = branches(operation.pieces.len()).map(pass_on).collect::<Result<Vec<_>>>()?;
        let own = self.own_part(operation);
        // Even after an error, so that no rank still works on what the caller then frees.
        let answers: Vec<Result<Answer>> = pending.into_iter().map(|one| one.wait()).collect();
        let (piece, mut sum) = own?;
        let mut pieces = vec![piece];
        for answer in answers {
            let answer = answer?;
            pieces.extend(answer.pieces);
            sum = sum.zip(answer.sum).map(|(mut sum, terms)| {
                sum.iter_mut().zip(terms.iter()).for_each(|(sum, term)| *sum += term);
                sum
            });
        }
        Ok(Answer { pieces, sum: sum.map(Array::from) })
    }

    /// This rank's piece of the answer, and its term of the sum.
    fn own_part(&self, operation: &Operation) -> Result<(Value, Option<Vec<f64>>)> {
        let (common, piece, counters) = (&operation.common, &operation.pieces[0], &self.counters);
        let (map, derivative) = (
            || self.object::<MapHandle>(operation.object),
            || self.object::<Operator>(operation.object),
        );
        let objective = || self.object::<ObjectiveHandle>(operation.object);
        let rows = |rows: Vec<f64>| (Array::from(rows).into(), None);
        Ok(match operation.method.as_str() {
            "share" => {
                let share = map()?.call("share", &self.share().into())?;
                let share: MapShare = share.context("the map gives no share")?.to()?;
                counters.rows.fetch_max(share.rows.len(), SeqCst);
                self.keep(operation.object, share.map);
                (share.rows.into(), None)
            }
            "evaluate" => rows(map()?.evaluate(&common.to::<Array>()?)?),
            "linearise" => {
                let (values, derivative) = map()?.linearise(&common.to::<Array>()?)?;
                let entries = derivative.matrix()?.map(|matrix| matrix.entries());
                counters.jacobian_entries.fetch_max(entries.unwrap_or(0), SeqCst);
                counters.linearisations.fetch_add(1, SeqCst);
                self.keep(operation.keep_as.context("the derivative has no name")?, derivative);
                (Array::from(values).into(), entries.map(|entries| vec![entries as f64]))
            }
            "matrix" => (derivative()?.matrix()?.into(), None),
            "forward" => {
                counters.products.fetch_add(1, SeqCst);
                rows(derivative()?.forward(&common.to::<Array>()?)?)
            }
            "adjoint" => {
                counters.products.fetch_add(1, SeqCst);
                (Value::Null, Some(derivative()?.adjoint(&piece.to::<Array>()?)?))
            }
            "squared_lengths" => {
                let query = LengthQuery { factors: piece.to()?, right: common.to()? };
                (Value::Null, derivative()?.squared_lengths(query)?)
            }
            "share-objective" => {
                let share = objective()?.share(self.share())?;
                self.keep(operation.object, share.context("the objective gives no share")?);
                (Value::Null, None)
            }
            "value" => (objective()?.value(&common.to::<Array>()?)?.into(), None),
            "gradient" => {
                counters.linearisations.fetch_add(1, SeqCst);
                let (found, gradient) = objective()?.gradient(&common.to::<Array>()?)?;
                (Evaluation { gradient: None, ..found }.into(), Some(gradient.to_vec()))
            }
            "gauss-newton" => {
                let hessian = objective()?.gauss_newton(&common.to::<Array>()?)?;
                let offered = hessian.is_some();
                self.keep(operation.keep_as.context("the Hessian has no name")?, hessian);
                (offered.into(), None)
            }
            "diagonal" => (Value::Null, objective()?.diagonal(&common.to::<Array>()?)?),
            "summed-forward" => {
                counters.products.fetch_add(1, SeqCst);
                (Value::Null, Some(derivative()?.forward(&common.to::<Array>()?)?))
            }
            unknown => bail!("no rank can `{unknown}`"),
        })
    }

    /// The counters, the traffic, and the most memory that the process has held.
    pub fn report(&self) -> Record {
        let counts = [
            ("rows", &self.counters.rows),
            ("jacobian_entries", &self.counters.jacobian_entries),
            ("gathered_entries", &self.counters.gathered_entries),
            ("linearisations", &self.counters.linearisations),
            ("products", &self.counters.products),
            ("messages_sent", &self.messenger.messages_sent),
            ("bytes_sent", &self.messenger.bytes_sent),
        ];
        let counts = counts.map(|(name, count)| (name.to_owned(), count.load(SeqCst).into()));
        Record::from_iter(counts).with("peak_bytes", peak_bytes())
    }
}

fn peak_bytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(1024 * kibibytes.parse::<usize>().ok()?)
}
