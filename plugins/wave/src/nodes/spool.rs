//! Modelled traces kept in a temporary file, so that memory does not grow with the shots.

use crate::Sampling;
use ndarray::Array2;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_sdk::prelude::*;

const FAULT: &str = "cannot keep the traces in a temporary file; make room, or set TMPDIR";

pub struct Spool {
    /// The records whose headers the gathers take.
    like: Records,
    /// Each gather's first byte, and its sampling.
    gathers: Vec<(u64, Sampling)>,
    file: Mutex<File>,
}

impl Spool {
    /// For gathers of so many traces with this sampling.
    pub fn new(like: Records, shapes: impl Iterator<Item = (usize, Sampling)>) -> Result<Self> {
        let mut end = 0;
        let place = |(traces, sampling): (usize, Sampling)| {
            let start = end;
            end += (traces * sampling.count * size_of::<f32>()) as u64;
            (start, sampling)
        };
        let gathers = shapes.map(place).collect();
        Ok(Self { like, gathers, file: Mutex::new(tempfile::tempfile().context(FAULT)?) })
    }

    fn at(
        &self,
        index: usize,
        action: &mut dyn FnMut(&mut File) -> std::io::Result<()>,
    ) -> Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.gathers[index].0))
            .and_then(|_| action(&mut file))
            .context(FAULT)
    }

    pub fn put(&self, index: usize, traces: &Array2<f32>) -> Result<()> {
        let samples = traces.as_slice().context("traces must be in the standard order")?;
        self.at(index, &mut |file| file.write_all(cast_slice(samples)))
    }
}

impl GatherSource for Spool {
    fn count(&self) -> usize {
        self.gathers.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let (headers, sampling) = (self.headers(index)?, self.gathers[index].1);
        let mut samples = vec![0.0; headers.rows() * sampling.count];
        self.at(index, &mut |file| file.read_exact(cast_slice_mut(&mut samples)))?;
        Gather::new(headers, samples, sampling.interval)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        self.like.headers(index)
    }
}
