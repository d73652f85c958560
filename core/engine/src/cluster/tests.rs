//! Ranks as threads, joined by channels.

use super::*;
use crate::lock;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::mpsc::{self, Sender};
use std::thread;
use tomoflow_sdk::cluster::{MapShare, Share};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::objective::{Evaluation, Objective};
use tomoflow_sdk::{LengthQuery, Map, Operator, SparseMatrix, SparseRows, bad_input, testing};

type Message = (usize, Vec<u8>);

struct Channels {
    rank: usize,
    all: Vec<Sender<Message>>,
    inbox: Mutex<Receiver<Message>>,
    aborts: Sender<String>,
}

impl Transport for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.all.len()
    }

    fn send(&self, to: usize, message: &[u8]) -> Result<()> {
        let _ = self.all[to].send((self.rank, message.to_vec()));
        Ok(())
    }

    fn try_receive(&self) -> Option<Message> {
        lock(&self.inbox).try_recv().ok()
    }

    fn abort(&self, reason: &str) {
        let _ = self.aborts.send(reason.into());
    }
}

fn channels(size: usize) -> (Vec<Channels>, Receiver<String>) {
    let (all, inboxes): (Vec<_>, Vec<_>) = (0..size).map(|_| mpsc::channel()).unzip();
    let (aborts, reasons) = mpsc::channel();
    let end = |(rank, inbox): (usize, Receiver<Message>)| Channels {
        rank,
        all: all.clone(),
        inbox: inbox.into(),
        aborts: aborts.clone(),
    };
    (inboxes.into_iter().enumerate().map(end).collect(), reasons)
}

/// yᵢ = xᵢ₊₁ xᵢ², with three unknowns in a ring. Row 6 refuses a negative x₀.
struct Cubic {
    rows: Vec<usize>,
    /// Every share claims all the rows.
    overlapping: bool,
}

impl Map for Cubic {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), 3)
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.linearise(x, y).map(drop)
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        if x[0] < 0.0 && self.rows.contains(&6) {
            return Err(bad_input!("too low"));
        }
        let mut rows = SparseRows::new(3);
        for (y, row) in y.iter_mut().zip(&self.rows) {
            let (own, next) = (row % 3, (row + 1) % 3);
            *y = x[next] * x[own] * x[own];
            rows.push([(own, 2.0 * x[next] * x[own]), (next, x[own] * x[own])]);
        }
        Ok(rows.finish().into())
    }

    fn call(&self, method: &str, share: &Value) -> Result<Option<Value>> {
        if method != "share" {
            return Ok(None);
        }
        let Share { index, count } = share.to()?;
        let own = |row: &usize| self.overlapping || row % count == index;
        let rows: Vec<usize> = self.rows.iter().copied().filter(own).collect();
        let map = MapHandle::new(Self { rows: rows.clone(), overlapping: false });
        Ok(Some(MapShare::new(map, rows).into()))
    }
}

/// Runs `test` as rank 0, where `install` gives every rank `whole`. Then checks that all was freed.
fn with_ranks(size: usize, whole: Value, test: impl FnOnce(Arc<LocalRank>, Install)) {
    let join = |transport| Cluster::join(transport, Duration::from_secs(600));
    let mut others: Vec<_> = channels(size).0.into_iter().map(join).collect();
    let ranks: Vec<_> = others.iter().map(|cluster| cluster.local.clone()).collect();
    thread::scope(|scope| {
        let leader = others.remove(0);
        for cluster in others {
            let resources =
                Resources { threads: 2, cache: None, checkpoint_interval: Duration::ZERO };
            scope.spawn(move || {
                cluster.serve(Ok((Plan::default(), Registry::default(), resources)))
            });
        }
        let all = ranks.clone();
        let install = Box::new(move |id| {
            all.iter().for_each(|local| local.keep(id, whole.clone()));
            Ok(())
        });
        test(leader.local.clone(), install);
    });
    assert!(ranks.iter().all(|local| local.objects_kept() == 0));
}

/// Hands `test` a map of seven rows, whole and distributed.
fn on_ranks(size: usize, overlapping: bool, test: impl FnOnce(&MapHandle, &MapHandle)) {
    let whole = MapHandle::new(Cubic { rows: (0..7).collect(), overlapping });
    let whole = whole.taking(vec![Field::new("density", "", 3)]).unwrap();
    with_ranks(size, whole.clone().into(), |local, install| {
        test(&whole, &MapHandle::new(DistributedMap::new(whole.clone(), local, install, 0)));
    });
}

/// Σ (xᵢ − row)² over some rows, with i = row mod 3. Row 6 refuses a negative x₀.
struct Squares {
    rows: Range<usize>,
    has_curvature: bool,
}

impl Objective for Squares {
    fn inputs(&self) -> usize {
        3
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        ensure_input!(x[0] >= 0.0 || !self.rows.contains(&6), "too low");
        let value = self.rows.clone().map(|row| (x[row % 3] - row as f64).powi(2)).sum();
        Ok(Evaluation {
            count: Some(self.rows.len()),
            squares: Some(value),
            ..Evaluation::new(value)
        })
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        let mut gradient = vec![0.0; 3];
        self.rows.clone().for_each(|row| gradient[row % 3] += 2.0 * (x[row % 3] - row as f64));
        Ok(Evaluation { gradient: Some(gradient.into()), ..self.value(x)? })
    }

    fn gauss_newton(&self, x: &[f64]) -> Result<Option<Operator>> {
        Ok(self.diagonal(x)?.map(|diagonal| SparseMatrix::diagonal(diagonal).into()))
    }

    fn diagonal(&self, _x: &[f64]) -> Result<Option<Vec<f64>>> {
        let entry = |at| 2.0 * self.rows.clone().filter(|row| row % 3 == at).count() as f64;
        Ok(self.has_curvature.then(|| (0..3).map(entry).collect()))
    }

    fn call(&self, method: &str, share: &Value) -> Result<Option<Value>> {
        let part =
            || Ok(ObjectiveHandle::new(Self { rows: share.to::<Share>()?.of(7), ..*self }).into());
        (method == "share").then(part).transpose()
    }
}

fn objective_on_ranks(size: usize, has_curvature: bool, test: impl FnOnce(&ObjectiveHandle)) {
    let whole = ObjectiveHandle::new(Squares { rows: 0..7, has_curvature });
    let whole = whole.taking(vec![Field::new("density", "", 3)]);
    with_ranks(size, whole.clone().into(), |local, install| {
        test(&ObjectiveHandle::new(DistributedObjective::new(whole, local, install)));
    });
}

#[test]
fn a_distributed_objective_is_the_sum_of_its_shares() {
    for size in [2, 3, 9] {
        objective_on_ranks(size, true, |objective| {
            // The residuals are 1, 1, 1, −2, −2, −2 and −5.
            let x = [1.0, 2.0, 3.0];
            let Evaluation { value, gradient, count, squares } = objective.value(&x).unwrap();
            assert_eq!((value, count, squares), (40.0, Some(7), Some(40.0)));
            assert!(gradient.is_none());
            let (found, gradient) = objective.gradient(&x).unwrap();
            assert_eq!((found.value, &gradient[..]), (40.0, &[-12.0, -2.0, -2.0][..]));
            assert_eq!(objective.diagonal(&x).unwrap().unwrap(), [6.0, 4.0, 4.0]);
            let hessian = objective.gauss_newton(&x).unwrap().unwrap();
            assert_eq!(hessian.forward(&x).unwrap(), [6.0, 8.0, 12.0]);
            testing::dot_test(&hessian, 1e-12).unwrap();
        });
    }
}

#[test]
fn a_distributed_objective_offers_what_the_whole_does_but_no_share() {
    objective_on_ranks(7, false, |objective| {
        assert!(objective.gauss_newton(&[1.0; 3]).unwrap().is_none());
        assert!(objective.diagonal(&[1.0; 3]).unwrap().is_none());
        assert!(objective.share(Share { index: 0, count: 2 }).unwrap().is_none());
        assert_eq!(objective.fields().unwrap()[0].name, "density");
        let error = objective.value(&[-1.0; 3]).unwrap_err();
        assert_eq!(format!("{error:#}"), "on rank 6: too low");
    });
}

#[test]
fn a_distributed_map_keeps_its_fields() {
    on_ranks(2, false, |_, map| assert_eq!(map.fields().unwrap().inputs[0].name, "density"));
}

#[test]
fn a_distributed_map_is_the_whole_one_even_with_more_ranks_than_rows() {
    for size in [2, 3, 6, 9] {
        on_ranks(size, false, |whole, distributed| {
            let x = [1.0, 2.0, 3.0];
            assert_eq!(distributed.evaluate(&x).unwrap(), whole.evaluate(&x).unwrap());
            let [(values, whole), (found, distributed)] =
                [whole, distributed].map(|map| map.linearise(&x).unwrap());
            assert_eq!(found, values);
            testing::dot_test(&distributed, 1e-12).unwrap();
            assert_eq!(distributed.forward(&x).unwrap(), whole.forward(&x).unwrap());
            assert_eq!(distributed.adjoint(&values).unwrap(), whole.adjoint(&values).unwrap());

            let scales = Operator::from(SparseMatrix::diagonal(x.to_vec()));
            let lengths = |operator: &Operator| {
                let query = LengthQuery { factors: values.clone().into(), right: None };
                operator.after(&scales).unwrap().squared_lengths(query).unwrap().unwrap()
            };
            assert_eq!(lengths(&distributed), lengths(&whole));
        });
    }
}

#[test]
fn an_error_keeps_its_kind_and_names_its_rank() {
    on_ranks(7, false, |_, distributed| {
        let error = distributed.linearise(&[-1.0, 2.0, 3.0]).unwrap_err();
        assert_eq!(format!("{error:#}"), "on rank 6: too low");
        assert_eq!(tomoflow_sdk::FaultKind::of(&error), tomoflow_sdk::FaultKind::BadInput);
    });
}

#[test]
fn shares_that_overlap_are_refused() {
    on_ranks(2, true, |_, distributed| {
        let error = distributed.evaluate(&[1.0; 3]).unwrap_err().to_string();
        assert!(error.contains("each of its 7 rows once"), "{error}");
    });
}

#[test]
fn a_silent_rank_aborts_the_job_and_frees_those_who_wait() {
    let (mut ends, reasons) = channels(2);
    let leader = Cluster::join(ends.remove(0), Duration::from_millis(50));
    assert!(leader.lead(&Plan::default(), &Registry::default(), 1).is_err());
    assert!(reasons.recv().unwrap().contains("rank 1 has been silent"));
}
