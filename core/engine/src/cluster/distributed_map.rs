//! On rank 0, a map and its derivative whose rows lie on all the ranks.

use super::shares::{Answer, Install, LocalRank, Operation, RemoteId};
use crate::lock;
use anyhow::{Result, ensure};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use tomoflow_sdk::{Array, LengthQuery, LinearOperator, Map, MapHandle, Operator, Value};
use tomoflow_sdk::{SparseMatrix, SparseRows};

/// Which rows each rank has.
struct Layout(Vec<Array<i64>>);

impl Layout {
    fn new(pieces: Vec<Value>, outputs: usize) -> Result<Self> {
        let layout = Self(Value::List(pieces).to()?);
        let mut rows: Vec<i64> = layout.0.iter().flat_map(|rows| rows.iter().copied()).collect();
        rows.sort_unstable();
        ensure!(
            rows.into_iter().eq(0..outputs as i64),
            "the shares of a map must name each of its {outputs} rows once"
        );
        Ok(layout)
    }

    fn split(&self, whole: &[f64]) -> Vec<Value> {
        let piece = |rows: &Array<i64>| rows.iter().map(|&row| whole[row as usize]).collect();
        self.0.iter().map(piece).map(|piece: Array| piece.into()).collect()
    }

    fn join(&self, answer: Answer, mut put: impl FnMut(usize, f64)) -> Result<()> {
        for (rows, piece) in self.0.iter().zip(answer.pieces) {
            let piece: Array = piece.to()?;
            rows.iter().zip(piece.iter()).for_each(|(&row, &value)| put(row as usize, value));
        }
        Ok(())
    }
}

pub(super) struct DistributedMap {
    whole: MapHandle,
    local: Arc<LocalRank>,
    install: Install,
    gather_below: usize,
    /// Made at the first use, as many a map has none.
    shares: Mutex<Option<(Arc<RemoteId>, Arc<Layout>)>>,
}

impl DistributedMap {
    pub fn new(
        whole: MapHandle,
        local: Arc<LocalRank>,
        install: Install,
        gather_below: usize,
    ) -> Self {
        Self { whole, local, install, gather_below, shares: Mutex::default() }
    }

    fn shares(&self) -> Result<(Arc<RemoteId>, Arc<Layout>)> {
        let mut shares = lock(&self.shares);
        if let Some(shares) = &*shares {
            return Ok(shares.clone());
        }
        let remote = RemoteId::new(&self.local);
        self.local.keep(remote.id, self.whole.clone());
        (self.install)(remote.id)?;
        let rows = self.local.execute(&remote.operation("share", Value::Null))?.pieces;
        let layout = Layout::new(rows, self.whole.outputs())?;
        Ok(shares.insert((remote.into(), layout.into())).clone())
    }
}

impl Map for DistributedMap {
    fn shape(&self) -> (usize, usize) {
        (self.whole.outputs(), self.whole.inputs())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let (map, layout) = self.shares()?;
        let answer = self.local.execute(&map.operation("evaluate", Array::from(x.to_vec())))?;
        layout.join(answer, |row, value| y[row] = value)
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        let ((map, layout), remote) = (self.shares()?, RemoteId::new(&self.local));
        let operation = Operation {
            keep_as: Some(remote.id),
            ..map.operation("linearise", Array::from(x.to_vec()))
        };
        let answer = self.local.execute(&operation)?;
        let small =
            answer.sum.as_ref().is_some_and(|entries| entries[0] < self.gather_below as f64);
        layout.join(answer, |row, value| y[row] = value)?;
        let distributed = DistributedOperator { remote, layout, shape: self.shape() };
        Ok(if small { distributed.gathered()?.into() } else { Operator::new(distributed) })
    }

    /// Other methods stay on rank 0. A node that hands this map on must not have it distributed again.
    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method == "share" { Ok(None) } else { self.whole.call(method, arguments) }
    }
}

struct DistributedOperator {
    remote: RemoteId,
    layout: Arc<Layout>,
    shape: (usize, usize),
}

impl DistributedOperator {
    /// The very matrix that one process would have made.
    fn gathered(&self) -> Result<SparseMatrix> {
        let pieces =
            self.remote.local.execute(&self.remote.operation("matrix", Value::Null))?.pieces;
        let pieces: Vec<SparseMatrix> = Value::List(pieces).to()?;
        let mut places = vec![(0, 0); self.shape.0];
        for (rank, rows) in self.layout.0.iter().enumerate() {
            rows.iter().enumerate().for_each(|(own, &row)| places[row as usize] = (rank, own));
        }
        let mut whole = SparseRows::new(self.shape.1);
        places.into_iter().for_each(|(rank, own)| whole.copy(&pieces[rank], own, 1.0));
        let whole = whole.finish();
        self.remote.local.counters.gathered_entries.fetch_max(whole.entries(), SeqCst);
        Ok(whole)
    }

    /// The sum of the ranks' answers, each for its own rows of `y`.
    fn sum(&self, method: &str, y: &[f64], common: Value) -> Result<Option<Array>> {
        let operation =
            Operation { pieces: self.layout.split(y), ..self.remote.operation(method, common) };
        Ok(self.remote.local.execute(&operation)?.sum)
    }
}

impl LinearOperator for DistributedOperator {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let operation = self.remote.operation("forward", Array::from(x.to_vec()));
        self.layout.join(self.remote.local.execute(&operation)?, |row, value| y[row] += value)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let sum: Array = Value::from(self.sum("adjoint", y, Value::Null)?).to()?;
        x.iter_mut().zip(sum.iter()).for_each(|(x, term)| *x += term);
        Ok(())
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "squared_lengths" {
            return Ok(None);
        }
        let LengthQuery { factors, right } = arguments.to()?;
        ensure!(factors.len() == self.shape.0, "the lengths need a factor for each row");
        Ok(self.sum(method, &factors, right.into())?.map(Value::from))
    }
}
