//! On rank 0, an objective that is the sum of the ranks' shares.

use super::shares::{Install, LocalRank, Operation, RemoteId};
use crate::lock;
use anyhow::{Context, Result};
use std::sync::{Arc, Mutex};
use tomoflow_sdk::objective::{Evaluation, Objective, ObjectiveHandle};
use tomoflow_sdk::{Array, Operator, Value};

pub(super) struct DistributedObjective {
    whole: ObjectiveHandle,
    local: Arc<LocalRank>,
    install: Install,
    /// Made at the first use.
    shares: Mutex<Option<Arc<RemoteId>>>,
}

impl DistributedObjective {
    pub fn new(whole: ObjectiveHandle, local: Arc<LocalRank>, install: Install) -> Self {
        Self { whole, local, install, shares: Mutex::default() }
    }

    fn shares(&self) -> Result<Arc<RemoteId>> {
        let mut shares = lock(&self.shares);
        if let Some(shares) = &*shares {
            return Ok(shares.clone());
        }
        let remote = RemoteId::new(&self.local);
        self.local.keep(remote.id, self.whole.clone());
        (self.install)(remote.id)?;
        self.local.execute(&remote.operation("share-objective", Value::Null))?;
        Ok(shares.insert(remote.into()).clone())
    }

    fn evaluate(&self, method: &str, x: &[f64]) -> Result<Evaluation> {
        let shares = self.shares()?;
        let answer = self.local.execute(&shares.operation(method, Array::from(x.to_vec())))?;
        let mut sum = Evaluation::new(0.0);
        for piece in answer.pieces {
            sum.add(1.0, &piece.to()?);
        }
        Ok(Evaluation { gradient: answer.sum, ..sum })
    }
}

impl Objective for DistributedObjective {
    fn inputs(&self) -> usize {
        self.whole.inputs()
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        self.evaluate("value", x)
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        self.evaluate("gradient", x)
    }

    fn gauss_newton(&self, x: &[f64]) -> Result<Option<Operator>> {
        let (shares, hessians) = (self.shares()?, RemoteId::new(&self.local));
        let operation = shares.operation("gauss-newton", Array::from(x.to_vec()));
        let answer = self.local.execute(&Operation { keep_as: Some(hessians.id), ..operation })?;
        let offered: Vec<bool> = Value::List(answer.pieces).to()?;
        let product = move |change: &[f64]| {
            let operation = hessians.operation("summed-forward", Array::from(change.to_vec()));
            Ok(hessians.local.execute(&operation)?.sum.context("a rank gave no product")?.to_vec())
        };
        Ok((!offered.contains(&false)).then(|| Operator::symmetric(x.len(), product)))
    }

    fn diagonal(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let shares = self.shares()?;
        let answer = self.local.execute(&shares.operation("diagonal", Array::from(x.to_vec())))?;
        Ok(answer.sum.map(|sum| sum.to_vec()))
    }

    /// Other methods stay on rank 0. A node that hands this on must not have it distributed again.
    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method == "share" { Ok(None) } else { self.whole.call(method, arguments) }
    }
}
