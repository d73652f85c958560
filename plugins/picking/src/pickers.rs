//! The four picker nodes. They share their ports, so any one can replace another.

use crate::align::align;
use crate::gathers::{Picked, pick_gather, table};
use crate::prepared::{Pick, PreparedGather};
use crate::track::{Hint, track};
use crate::{reciprocity, single_trace};
use tomoflow_geo::stats::median;
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::host;
use tomoflow_sdk::prelude::*;

fn picker(node_type: &str, help: &str, run: fn(&Call) -> Result<Record>) -> Node {
    let period = "The dominant period of the first arrivals, which sets every window. \
                  Left out, it is measured on each gather.";
    let picks = "A row for each trace: `shot`, `channel`, the known positions, `t`, `err`, \
                 `valid` and `flag`.";
    Node::new(node_type, help, run)
        .input(Input::of::<Records>("records", "Shot gathers."))
        .param(Param::number("period", period).unit("s").positive().optional())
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

fn by_trace(
    call: &Call,
    picker: impl Fn(&PreparedGather) -> Vec<Option<Pick>> + Sync,
) -> Result<Record> {
    let (records, period): (Records, Option<f64>) = (call.get("records")?, call.get("period")?);
    finish(call, &records.each(|_, gather| pick_gather(&gather, period, &picker))?)
}

fn run_consistent(call: &Call) -> Result<Record> {
    let (records, period): (Records, Option<f64>) = (call.get("records")?, call.get("period")?);
    let pick = |gather: &Gather, hints: &[Hint]| {
        let hints: Vec<Hint> = hints.iter().map(|&hint| Some(hint? / gather.interval)).collect();
        pick_gather(gather, period, |prepared| align(prepared, track(prepared, &hints), &hints))
    };
    let mut picked = records.each(|_, gather| pick(&gather, &vec![None; gather.trace_count()]))?;
    if call.get("reciprocity")? {
        let hints = reciprocity::hints(&picked);
        let doubted: Vec<usize> =
            (0..hints.len()).filter(|&at| hints[at].iter().any(Option::is_some)).collect();
        let again = host::parallel_map(doubted.len(), |at| {
            pick(&records.gather(doubted[at])?, &hints[doubted[at]])
        });
        for (at, gather) in doubted.into_iter().zip(again) {
            picked[at] = gather?;
        }
    }
    finish(call, &picked)
}

fn finish(call: &Call, picked: &[Picked]) -> Result<Record> {
    let rows = || picked.iter().flat_map(|gather| &gather.rows);
    let (traces, valid) = (rows().count(), rows().filter(|row| row.valid).count());
    ensure_input!(traces > 0, "the records hold no traces to pick");
    let period = 1e3 * median(picked.iter().map(|gather| gather.period));
    call.note(format!("picked {valid} of {traces} traces; the dominant period is {period:.3} ms"));
    if 2 * valid < traces {
        call.warn(format!(
            "only {valid} of {traces} traces show a first break: filter the records, or set `period`"
        ));
    }
    Ok(outputs! { "picks" => table(picked)? })
}
