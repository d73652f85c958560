//! Keeps some traces, and some of their time.

use crate::{headers, subset::Subset};
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_sdk::ndarray::Array2;
use tomoflow_sdk::prelude::*;

/// The part of a sample by which a time may miss it and still count as on it.
const ROUNDING: f64 = 1e-6;

pub fn node() -> Node {
    let rule = [
        Param::text("header", "A header column. `offset` is the distance, with no sign."),
        Param::number("min", "The least value kept.").optional(),
        Param::number("max", "The greatest value kept.").optional(),
        Param::number("values", "The only values kept.").list().optional(),
        Param::number("except", "Values that are not kept.").list().optional(),
    ];
    Node::new("trace.select", "Keeps the traces whose headers match, and a window of time.", run)
        .input(Input::of::<Records>("records", "The records."))
        .params([
            Param::group("where", "Rules, all of which a trace must meet.", rule).list().optional(),
            Param::number("start", "The earliest time kept.").unit("s").optional(),
            Param::number("end", "The latest time kept.").unit("s").optional(),
        ])
        .output(Output::of::<Records>("records", "What is kept. Gathers left empty are dropped."))
        .check(|call| window(call).map(drop))
        .example(
            Example::new()
                .set("where", json!([{"header": "offset", "max": 20.0}]))
                .set("end", 0.05),
        )
}

struct Rule {
    header: String,
    min: Option<f64>,
    max: Option<f64>,
    values: Option<Vec<f64>>,
    except: Option<Vec<f64>>,
}

impl Rule {
    fn of(rule: &Record) -> Result<Self> {
        Ok(Self {
            header: rule.get("header")?,
            min: rule.get("min")?,
            max: rule.get("max")?,
            values: rule.get("values")?,
            except: rule.get("except")?,
        })
    }

    fn keeps(&self, value: f64) -> bool {
        self.min.is_none_or(|min| value >= min)
            && self.max.is_none_or(|max| value <= max)
            && self.values.as_ref().is_none_or(|values| values.contains(&value))
            && self.except.as_ref().is_none_or(|except| !except.contains(&value))
    }
}

fn window(call: &Call) -> Result<[f64; 2]> {
    let start = call.get::<Option<f64>>("start")?.unwrap_or(f64::NEG_INFINITY);
    let end = call.get::<Option<f64>>("end")?.unwrap_or(f64::INFINITY);
    ensure_input!(start < end, "`start` must be before `end`");
    Ok([start, end])
}

fn run(call: &Call) -> Result<Record> {
    let rules = call.get::<Option<Vec<Record>>>("where")?.unwrap_or_default();
    let rules: Vec<_> = rules.iter().map(Rule::of).collect::<Result<_>>()?;
    let subset = Subset::new(call.get("records")?, move |headers| {
        let mut traces: Vec<_> = (0..headers.rows()).collect();
        for rule in &rules {
            let values = match &*rule.header {
                "offset" => headers::offsets(headers)?,
                name => headers.numbers(name)?.to_vec(),
            };
            traces.retain(|&trace| rule.keeps(values[trace]));
        }
        let kept = headers.select(&traces);
        Ok((traces, kept))
    })?;
    ensure_input!(subset.count() > 0, "no trace meets every rule; widen the selection");
    let records = match window(call)? {
        [f64::NEG_INFINITY, f64::INFINITY] => Records::new(subset),
        [start, end] => Records::new(Windowed { subset, start, end }),
    };
    Ok(outputs! { "records" => records })
}

struct Windowed {
    subset: Subset,
    start: f64,
    end: f64,
}

impl GatherSource for Windowed {
    fn count(&self) -> usize {
        self.subset.count()
    }

    /// Where delays differ, a trace with fewer samples in the window is filled up with zeros.
    fn gather(&self, index: usize) -> Result<Gather> {
        let gather = self.subset.gather(index)?;
        let (delays, count) = (gather.headers.numbers("delay")?, gather.sample_count());
        let span = |delay: &f64| {
            let first = ((self.start - delay) / gather.interval - ROUNDING).ceil();
            let past = ((self.end - delay) / gather.interval + ROUNDING).floor() + 1.0;
            (first as usize).min(count)..(past as usize).min(count)
        };
        let spans: Vec<_> = delays.iter().map(span).collect();
        let length = spans.iter().map(ExactSizeIterator::len).max().unwrap_or(0);
        ensure_input!(
            length > 0,
            "the window holds no sample of records that run from {} to {} s; it is in seconds",
            delays[0],
            delays[0] + count as f64 * gather.interval
        );
        let mut samples = Array2::zeros([spans.len(), length]);
        for (trace, span) in spans.iter().enumerate() {
            let kept = &gather.trace(trace)[span.clone()];
            samples.row_mut(trace).iter_mut().zip(kept).for_each(|(to, &from)| *to = from);
        }
        let delays: Array = (spans.iter().zip(delays.iter()))
            .map(|(span, delay)| delay + span.start as f64 * gather.interval)
            .collect();
        Gather::from_array(gather.headers.with("delay", delays)?, samples, gather.interval)
    }
}
