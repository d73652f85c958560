//! Gathers cut from nodes' files as they are asked for.

use super::cut::{Cut, Plan};
use super::recording::Stream;
use super::time;
use crate::records::input::Input;
use crate::records::source::{file_name, gather, table};
use crate::records::trace::*;
use std::path::PathBuf;
use tomoflow_geo::{Gather, GatherSource};
use tomoflow_sdk::{Context, Result, Table};

pub struct Cuts {
    pub paths: Vec<PathBuf>,
    pub streams: Vec<Stream>,
    pub plans: Vec<Plan>,
    /// The time after the shot at which each gather starts, in place of the clock's.
    pub delay: Option<f64>,
    /// Whether the user's table gave the times of the shots.
    pub has_shot_times: bool,
}

impl Cuts {
    fn row(&self, plan: &Plan, cut: &Cut) -> Row {
        let (mut row, stream) = ([f64::NAN; COLUMNS.len()], &self.streams[cut.stream]);
        row[SX..=SZ].copy_from_slice(&plan.shot.position);
        row[RX..=RZ].copy_from_slice(&stream.position);
        (row[SHOT], row[CHANNEL]) = (plan.shot.number, stream.channel);
        (row[COMPONENT], row[DEAD], row[AUXILIARY]) = (stream.component, cut.has_gap.into(), 0.0);
        row[OFFSET] = offset(&row);
        row[DELAY] = match self.delay {
            Some(delay) => delay + time::seconds(cut.first - plan.from),
            None => time::seconds(cut.first - plan.shot.time),
        };
        row
    }

    /// A gap repeats the sample before it, as a step to 0 would look like an arrival.
    fn append(&self, cut: &Cut, samples: usize, to: &mut Vec<f64>) -> Result<()> {
        let (start, mut open) = (to.len(), None::<(usize, Input)>);
        for (piece, wanted, at) in cut.parts(&self.streams[cut.stream], samples) {
            let path = &self.paths[piece.file];
            let read = || {
                let input = match &mut open {
                    Some((file, input)) if *file == piece.file => input,
                    other => &mut other.insert((piece.file, Input::open(path)?)).1,
                };
                piece.read(input, wanted)
            };
            let values = { read }().with_context(|| path.display().to_string())?;
            let held = to[start..].last().copied().unwrap_or(values[0]);
            to.resize(to.len().max(start + at), held);
            let repeated = to.len() - (start + at);
            to.extend(values.into_iter().skip(repeated));
        }
        to.resize(start + samples, to[start..].last().copied().unwrap_or(0.0));
        Ok(())
    }
}

impl GatherSource for Cuts {
    fn count(&self) -> usize {
        self.plans.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let (plan, mut exact) = (&self.plans[index], Vec::new());
        plan.cuts.iter().try_for_each(|cut| self.append(cut, plan.samples, &mut exact))?;
        let samples = exact.iter().map(|&sample| sample as f32).collect();
        gather(self.headers(index)?, samples, exact, self.streams[plan.cuts[0].stream].interval)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        let plan = &self.plans[index];
        let texts = |text: &dyn Fn(&Cut, &Stream) -> String| -> Vec<_> {
            plan.cuts.iter().map(|cut| text(cut, &self.streams[cut.stream])).collect()
        };
        let file = |cut: &Cut, stream: &Stream| {
            file_name(&self.paths[stream.pieces[cut.pieces.start].file])
        };
        let headers = table(&plan.cuts.iter().map(|cut| self.row(plan, cut)).collect::<Vec<_>>())?
            .with("file", texts(&file))?
            .with("station", texts(&|_, stream| stream.station.label()))?
            .with("code", texts(&|_, stream| stream.code.clone()))?
            .with("start", texts(&|cut, _| time::written(cut.first)))?;
        match self.has_shot_times {
            true => headers.with("shot_time", texts(&|_, _| time::written(plan.shot.time))),
            false => Ok(headers),
        }
    }
}
