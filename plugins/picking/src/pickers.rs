//! The four picker nodes. They share their ports, so any one can replace another.

use crate::align::align;
use crate::gathers::{Picked, Row, Settings, pick_gather, table};
use crate::manual::ManualPicks;
use crate::prepared::{Pick, PreparedGather};
use crate::track::{Hint, track};
use crate::window::{SLOWER, Window, near_slowness};
use crate::words::duration;
use crate::{before_shot, reciprocity, single_trace};
use tomoflow_geo::Records;
use tomoflow_geo::stats::{median, quantile};
use tomoflow_sdk::host;
use tomoflow_sdk::prelude::*;

fn picker(node_type: &str, help: &str, run: fn(&Call) -> Result<Record>) -> Node {
    let period = "The dominant period of the first arrivals, which sets every window. \
                  Left out, it is measured on each gather.";
    let picks = "A row for each trace: `shot`, `channel`, the known positions, `t`, `err`, \
                 `valid` and `flag`.";
    let air_wave = "Pass over an air wave under 100 Hz too, if its period is at most about half \
                    that of the first arrivals.";
    let manual = "A person's picks: the rows with `manual` 1, or all if there is no such column. \
                  They are kept as they are, and guide their neighbours.";
    Node::new(node_type, help, run)
        .input(Input::of::<Records>("records", "Shot gathers."))
        .input(Input::of::<Table>("manual", manual).optional())
        .param(Param::number("period", period).unit("s").positive().optional())
        .params(Window::params())
        .param(Param::boolean("air_wave", air_wave).default(false))
        .check(|call| Window::read(call).map(drop))
        .output(Output::of::<Table>("picks", picks))
        .example(Example::new())
}

fn periods(name: &str, help: &str, default: f64) -> Param {
    Param::number(name, help).unit("periods").positive().max(1000).default(default)
}

pub fn sta_lta() -> Node {
    let help = "Picks first breaks where the short-term power first outgrows the long-term.";
    let threshold = "The ratio of the two powers that marks an arrival.";
    picker("pick.sta-lta", help, |call| {
        let (short, long) = (call.get("short")?, call.get("long")?);
        let threshold = call.get("threshold")?;
        by_trace(call, |prepared| single_trace::sta_lta(prepared, short, long, threshold))
    })
    .param(periods("short", "The short window.", 0.25))
    .param(periods("long", "The long window, which ends where the short one starts.", 5.0))
    .param(Param::number("threshold", threshold).min(1).default(12.0))
}

pub fn aic() -> Node {
    let help = "Picks first breaks where Akaike's criterion splits a trace into noise and signal.";
    picker("pick.aic", help, |call| by_trace(call, single_trace::aic))
}

pub fn energy_ratio() -> Node {
    let help = "Picks first breaks where the power ahead most exceeds the power so far.";
    picker("pick.energy-ratio", help, |call| {
        let window = call.get("window")?;
        by_trace(call, |prepared| single_trace::energy_ratio(prepared, window))
    })
    .param(periods("window", "The window ahead.", 0.5))
}

pub fn consistent() -> Node {
    let help = "Picks first breaks as one arrival across each gather. Neighbouring traces and \
                reciprocal shots hold the phase through noise and stronger late arrivals.";
    let reciprocity = "Pick a gather again where reciprocal shots put its arrival elsewhere.";
    picker("pick.consistent", help, run_consistent)
        .param(Param::boolean("reciprocity", reciprocity).default(true))
}

/// The default picker's picks on one gather. The hints are in samples.
pub fn follow(prepared: &PreparedGather, hints: &[Hint]) -> Vec<Option<Pick>> {
    align(prepared, track(prepared, hints), hints)
}

/// The picks of all gathers so far.
struct Picking<F> {
    records: Records,
    manual: Option<ManualPicks>,
    /// Takes a gather, and a hint in samples for each of its traces.
    picker: F,
    settings: Vec<Settings>,
    picked: Vec<Picked>,
}

impl<F: Fn(&PreparedGather, &[Hint]) -> Vec<Option<Pick>> + Sync> Picking<F> {
    /// Picks every gather inside its window. If none is set, the first picks give one.
    fn new(call: &Call, picker: F) -> Result<Self> {
        let records: Records = call.get("records")?;
        let (period, air_wave) = (call.get("period")?, call.get("air_wave")?);
        let settings = Settings { period, window: Window::read(call)?, air_wave };
        let manual = ManualPicks::read(call, &records)?;
        let picked = records.each(|index, gather| {
            let (manual, hints) =
                (ManualPicks::of(&manual, index), vec![None; gather.trace_count()]);
            pick_gather(&gather, settings, manual, &|all| picker(all, &hints))
        })?;
        before_shot::report(call, &records, &picked)?;
        let is_placed = picked.iter().flat_map(|one| &one.rows).any(|row| row.offset.is_finite());
        ensure_input!(
            is_placed || !settings.window.is_set(),
            "`slowest` and `fastest` need the traces' positions: set `geometry`"
        );
        let mut picking =
            Self { records, manual, picker, settings: vec![settings; picked.len()], picked };
        if settings.window.most.is_none() {
            let late = picking.close_windows();
            picking.again(&late)?;
        }
        Ok(picking)
    }

    /// Gives each gather a latest time, and returns those that have picks after it.
    fn close_windows(&mut self) -> Vec<(usize, Vec<Hint>)> {
        let valid = |gather: &Picked| -> Vec<[f64; 2]> {
            let pick = |row: &Row| row.valid.then_some([row.offset, row.time]);
            gather.rows.iter().filter_map(pick).collect()
        };
        let near = near_slowness(self.picked.iter().map(valid).collect());
        let mut late = Vec::new();
        for (at, gather) in self.picked.iter().enumerate() {
            let picks = valid(gather);
            // Near a source, times show faults of the trigger and of the position, which other
            // checks must see. So the window stays open there until the gather's earlier picks.
            let open_until = SLOWER * quantile(picks.iter().map(|pick| pick[1]), 0.25);
            let window =
                Window { most: Some(SLOWER * near[at]), open_until, ..self.settings[at].window };
            if picks.iter().any(|&[offset, time]| time > window.times(offset, gather.period)[1]) {
                self.settings[at].window = window;
                late.push((at, vec![None; gather.rows.len()]));
            }
        }
        late
    }

    /// Picks some gathers again, with hints in seconds.
    fn again(&mut self, gathers: &[(usize, Vec<Hint>)]) -> Result<()> {
        let again = host::parallel_map(gathers.len(), |at| {
            let (index, hints) = &gathers[at];
            let gather = self.records.gather(*index)?;
            let hints: Vec<_> = hints.iter().map(|&hint| Some(hint? / gather.interval)).collect();
            let manual = ManualPicks::of(&self.manual, *index);
            pick_gather(&gather, self.settings[*index], manual, &|all| (self.picker)(all, &hints))
        });
        for ((index, _), picked) in gathers.iter().zip(again) {
            self.picked[*index] = picked?;
        }
        Ok(())
    }
}

fn by_trace(
    call: &Call,
    picker: impl Fn(&PreparedGather) -> Vec<Option<Pick>> + Sync,
) -> Result<Record> {
    finish(call, &Picking::new(call, |prepared: &_, _: &_| picker(prepared))?)
}

fn run_consistent(call: &Call) -> Result<Record> {
    let mut picking = Picking::new(call, follow)?;
    if call.get("reciprocity")? {
        let hints = reciprocity::hints(&picking.picked).into_iter().enumerate();
        let doubted: Vec<_> = hints.filter(|(_, all)| all.iter().any(Option::is_some)).collect();
        picking.again(&doubted)?;
    }
    finish(call, &picking)
}

fn finish<F>(call: &Call, Picking { picked, manual, .. }: &Picking<F>) -> Result<Record> {
    let rows = || picked.iter().flat_map(|gather| &gather.rows);
    let (traces, valid) = (rows().count(), rows().filter(|row| row.valid).count());
    ensure_input!(traces > 0, "the records hold no traces to pick");
    let period = duration(median(picked.iter().map(|gather| gather.period)));
    call.note(format!("picked {valid} of {traces} traces; the dominant period is {period}"));
    if 2 * valid < traces {
        let remedy = match Window::read(call)?.is_set() {
            true => " between `fastest` and `slowest`: check those, the `delay` and the positions",
            false => ": filter the records, or set `period`",
        };
        call.warn(format!("only {valid} of {traces} traces show a first break{remedy}"));
    }
    let picks = match manual {
        Some(manual) => manual.restore(table(picked)?)?,
        None => table(picked)?,
    };
    Ok(outputs! { "picks" => picks })
}
