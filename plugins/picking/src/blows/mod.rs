//! `pick.blows`: one gather from the repeated blows at each position.

mod likeness;
mod stack;

use crate::gathers::places;
use crate::words::{duration, some_of};
use likeness::Likeness;
use stack::Blow;
use std::collections::HashMap;
use tomoflow_geo::stats::median;
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_sdk::host::parallel_map;
use tomoflow_sdk::prelude::*;

/// The correlation from which two records are of one shot.
const ALIKE: f64 = 0.5;

pub fn wave_param() -> Param {
    Param::choice("wave", &["p", "s"], "The wave to pick.").default("p")
}

pub fn is_shear(call: &Call) -> Result<bool> {
    Ok(call.get::<String>("wave")? == "s")
}

pub fn node() -> Node {
    let help = "Stacks the gathers that share their source and receiver positions and look alike, \
                after aligning their triggers and polarities. For S waves it takes the difference \
                of blows of opposite polarity.";
    let blows = "`stack` the repeated blows that look alike, `sum` all as they are, or pick each \
                 and `compare` the picks.";
    Node::new("pick.blows", help, run)
        .input(Input::of::<Records>("records", "Shot gathers."))
        .param(Param::choice("blows", &["stack", "sum", "compare"], blows).default("stack"))
        .param(wave_param())
        .output(Output::of::<Records>(
            "records",
            "A stack has its first blow's headers, with the columns `blows` and `opposite_blows`.",
        ))
        .check(|call| {
            ensure_input!(
                !is_shear(call)? || call.get::<String>("blows")? == "stack",
                "`wave=s` takes the difference of opposite blows, so `blows` must be `stack`"
            );
            Ok(())
        })
        .example(Example::new())
}

/// The gathers that share all their positions. Positions that are all the same tell nothing.
fn repeats(records: &Records) -> Result<Vec<Vec<usize>>> {
    let (mut groups, mut known) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for index in 0..records.count()? {
        let headers = records.headers(index)?;
        let (mut sources, receivers) = (places(&headers, 's')?, places(&headers, 'r')?);
        sources.dedup();
        let is_placed = matches!(sources[..], [Some(source)]
            if receivers.iter().flatten().any(|&receiver| receiver != source));
        let new = groups.len();
        let group = if is_placed { *known.entry((sources, receivers)).or_insert(new) } else { new };
        groups.resize_with(new.max(group + 1), Vec::new);
        groups[group].push(index);
    }
    Ok(groups)
}

/// Blows to be stacked, and the dominant period of their records in seconds.
struct Stack {
    blows: Vec<Blow>,
    period: f64,
}

impl Stack {
    fn single(gather: usize) -> Self {
        Self { blows: vec![Blow { gather, lag: 0.0, is_opposite: false }], period: f64::NAN }
    }

    fn unaligned(records: &Records, gathers: &[usize]) -> Result<Self> {
        let interval = records.gather(gathers[0])?.interval;
        let mut stack = Self::single(gathers[0]);
        for &gather in &gathers[1..] {
            ensure_input!(
                records.gather(gather)?.interval == interval,
                "shot {} is not sampled like the first blow at its position: leave `blows` unset",
                number(records, gather)?
            );
            stack.blows.extend(Self::single(gather).blows);
        }
        Ok(stack)
    }

    fn opposite(&self) -> usize {
        self.blows.iter().filter(|blow| blow.is_opposite).count()
    }
}

/// Sorts the gathers of one position into stacks of those that look alike.
fn stacks(records: &Records, gathers: &[usize]) -> Result<Vec<Stack>> {
    let (mut stacks, mut left) = (Vec::new(), gathers.to_vec());
    while let [first, others @ ..] = &left[..] {
        let (mut stack, mut rest) = (Stack::single(*first), Vec::new());
        if !others.is_empty() {
            let reference = records.gather(*first)?;
            for &gather in others {
                match Likeness::of(&reference, &records.gather(gather)?) {
                    Some(Likeness { lag, correlation, period }) if correlation.abs() >= ALIKE => {
                        stack.blows.push(Blow { gather, lag, is_opposite: correlation < 0.0 });
                        stack.period = period;
                    }
                    _ => rest.push(gather),
                }
            }
        }
        // Most triggers are taken to be sound. If most do not agree, nothing tells which are.
        let lags = || stack.blows.iter().map(|blow| blow.lag);
        let usual = (median(lags()) - median(lags().map(|lag| -lag))) / 2.0;
        let slack = stack.period / 6.0;
        let on_time = lags().filter(|lag| (lag - usual).abs() <= slack).count();
        if 2 * on_time > stack.blows.len() {
            stack.blows.iter_mut().for_each(|blow| blow.lag -= usual);
            // Opposite blows differ in the shape of their S waves, which looks like a small lag.
            // To remove it would put their P waves out of step.
            if stack.opposite() > 0 {
                let near = stack.blows.iter_mut().filter(|blow| blow.lag.abs() <= slack);
                near.for_each(|blow| blow.lag = 0.0);
            }
            stacks.push(stack);
        } else {
            stacks.extend(stack.blows.iter().map(|blow| Stack::single(blow.gather)));
        }
        left = rest;
    }
    Ok(stacks)
}

struct Stacked {
    records: Records,
    stacks: Vec<Stack>,
    shear: bool,
}

impl GatherSource for Stacked {
    fn count(&self) -> usize {
        self.stacks.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let Stack { blows, period } = &self.stacks[index];
        let headers = self.headers(index)?;
        if let [only] = &blows[..] {
            return Ok(Gather { headers, ..self.records.gather(only.gather)? });
        }
        let read = blows.iter().map(|blow| Ok((blow, self.records.gather(blow.gather)?)));
        let read = read.collect::<Result<Vec<_>>>()?;
        Gather::new(headers, stack::samples(&read, *period, self.shear), read[0].1.interval)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        let stack = &self.stacks[index];
        let headers = self.records.headers(stack.blows[0].gather)?;
        let traces = headers.rows();
        // A trace is dead only if it is so in every blow.
        let mut dead = vec![1.0; traces];
        for blow in &stack.blows {
            let marks = self.records.headers(blow.gather)?.numbers_or_nan("dead")?;
            dead.iter_mut()
                .zip(marks)
                .for_each(|(dead, mark)| *dead *= f64::from(mark.abs() > 0.0));
        }
        headers
            .with("dead", dead)?
            .with("blows", vec![stack.blows.len() as f64; traces])?
            .with("opposite_blows", vec![stack.opposite() as f64; traces])?
            .with("wave", vec![if self.shear { "S" } else { "" }.to_owned(); traces])
    }
}

/// A gather's shot number, or else its place among the gathers.
fn number(records: &Records, gather: usize) -> Result<String> {
    let shots = records.headers(gather)?.numbers_or_nan("shot")?;
    let shot = shots.first().copied().filter(|shot| shot.is_finite());
    Ok(shot.unwrap_or(gather as f64 + 1.0).to_string())
}

fn run(call: &Call) -> Result<Record> {
    let (records, shear): (Records, _) = (call.get("records")?, is_shear(call)?);
    let method: String = call.get("blows")?;
    if method == "compare" {
        return Ok(outputs! { "records" => records });
    }
    let groups = repeats(&records)?;
    if groups.len() == records.count()? && !shear {
        return Ok(outputs! { "records" => records });
    }
    let found = parallel_map(groups.len(), |group| match method.as_str() {
        "sum" => Stack::unaligned(&records, &groups[group]).map(|stack| vec![stack]),
        _ => stacks(&records, &groups[group]),
    });
    let found = found.into_iter().collect::<Result<Vec<_>>>()?;
    let name = |stack: &Stack| number(&records, stack.blows[0].gather);
    let mut unlike = Vec::new();
    for stacks in found.iter().filter(|stacks| stacks.len() > 1) {
        unlike.push(stacks.iter().map(name).collect::<Result<Vec<_>>>()?.join(" and "));
    }
    if !unlike.is_empty() {
        call.warn(format!(
            "shots {} have the same positions but differ in their waves or triggers, and are not \
             stacked together: check the positions, or give them with `geometry`. If noise hides \
             their likeness, set `blows=sum`",
            some_of(&unlike)
        ));
    }
    let mut stacks: Vec<Stack> = found.into_iter().flatten().collect();
    tomoflow_numerics::sort::by_key(&mut stacks, |stack| stack.blows[0].gather);
    let mut moved = Vec::new();
    for Stack { blows, period } in &stacks {
        for blow in blows.iter().filter(|blow| blow.lag.abs() > period / 4.0) {
            moved.push(format!(
                "{} by {}",
                number(&records, blow.gather)?,
                duration(blow.lag.abs())
            ));
        }
    }
    if !moved.is_empty() {
        call.warn(format!(
            "repeated blows differ in their triggers, so shots are moved to their stack's median \
             time: {}",
            some_of(&moved)
        ));
    }
    // P waves are not expected to reverse, and S waves are.
    let unexpected = stacks.iter().filter(|stack| (stack.opposite() > 0) != shear);
    let unexpected = unexpected.map(name).collect::<Result<Vec<_>>>()?;
    match some_of(&unexpected) {
        _ if unexpected.is_empty() => {}
        shots if shear => call.warn(format!(
            "no blow of opposite polarity is found for shots {shots}, so a P wave ahead of the S \
             wave may be picked: look at those gathers"
        )),
        shots => call.warn(format!(
            "shots {shots} have blows of opposite polarity, which are turned over before stacking. \
             If they were struck to both sides, the picks are of S waves: set `wave=s`"
        )),
    }
    call.note(format!(
        "{} blows are stacked into {}; `blows=compare` picks each blow",
        records.count()?,
        stacks.len()
    ));
    Ok(outputs! { "records" => Records::new(Stacked { records, stacks, shear }) })
}
