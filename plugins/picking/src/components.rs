//! `pick.component`: one component of a spread that records several.

use crate::gathers::{Settings, pick_gather, places};
use crate::pickers::follow;
use crate::trace::{Trace, best};
use std::collections::{BTreeSet, HashMap};
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// The components, in the order of their codes in the header column `component`, from 1.
const NAMES: [&str; 4] = ["vertical", "inline", "crossline", "pressure"];
const VERTICAL: usize = 1;
const INLINE: usize = 2;
const CROSSLINE: usize = 3;
const PRESSURE: usize = 4;
const ORDERS: [&str; 6] = ["zxy", "zyx", "xzy", "yzx", "xyz", "yxz"];
/// The gathers whose samples are looked at to tell the components apart.
const SAMPLED: usize = 5;

pub fn node() -> Node {
    let help = "Keeps one component of a three-component spread, which it recognises by the \
                header `component`, or by three traces at each position. Other records pass as \
                they are.";
    let component = "The component to keep. If unset, the vertical for P waves; for S waves, the \
                     crossline, unless the inline is far stronger.";
    let order = "The components of a geophone by rising channel, in place of the headers': z is \
                 vertical, x inline and y crossline.";
    Node::new("pick.component", help, run)
        .input(Input::of::<Records>("records", "Shot gathers."))
        .param(Param::choice("component", &[&NAMES[..], &["all"]].concat(), component).optional())
        .param(Param::choice("order", &ORDERS, order).optional())
        .param(crate::blows::wave_param())
        .output(Output::of::<Records>("records", "The traces of that component."))
        .example(Example::new())
}

/// Where the traces' components come from.
#[derive(Clone, Copy)]
enum Naming {
    Headers,
    /// The same, but a hydrophone with no geophone beside it stands for a vertical.
    Mixed,
    /// The codes of a geophone's three traces.
    Order([usize; 3]),
}

/// The traces of each source and receiver that have three different channels, by rising channel. None unless
/// most traces are in such sets.
fn triples(headers: &Table) -> Result<Vec<[usize; 3]>> {
    let (channels, receivers) = (headers.numbers_or_nan("channel")?, places(headers, 'r')?);
    let sources = places(headers, 's')?;
    let mut at_place: HashMap<_, Vec<usize>> = HashMap::new();
    for trace in sort::indices(&channels) {
        if let Some(receiver) = receivers[trace] {
            at_place.entry((sources[trace], receiver)).or_default().push(trace);
        }
    }
    let sets = at_place.into_values().filter_map(|traces| <[usize; 3]>::try_from(traces).ok());
    let mut sets: Vec<_> = sets.filter(|set| channels[set[0]] != channels[set[2]]).collect();
    sets.sort_unstable();
    Ok(if 6 * sets.len() > headers.rows() { sets } else { Vec::new() })
}

impl Naming {
    /// Each trace's code; 0 if it is unknown.
    fn codes(self, headers: &Table) -> Result<Vec<usize>> {
        let Self::Order(order) = self else {
            return Ok(headers.numbers_or_nan("component")?.iter().map(|&c| c as usize).collect());
        };
        let mut sets = triples(headers)?;
        if sets.is_empty() {
            // The positions do not tell, so each geophone has three channels in a row.
            let channels = headers.numbers_or_nan("channel")?;
            sets = sort::indices(&channels).as_chunks().0.to_vec();
        }
        let mut codes = vec![0; headers.rows()];
        sets.iter().flat_map(|set| set.iter().zip(order)).for_each(|(&at, code)| codes[at] = code);
        Ok(codes)
    }

    /// The traces of one component. A trace of no stated component is a vertical geophone's.
    fn traces(self, headers: &Table, code: usize) -> Result<Vec<usize>> {
        let mut codes = self.codes(headers)?;
        if let Self::Mixed = self {
            let at = places(headers, 'r')?;
            let geophones = codes.iter().zip(&at).filter(|(code, _)| **code <= VERTICAL);
            let geophones: BTreeSet<_> = geophones.filter_map(|(_, place)| *place).collect();
            for (code, place) in codes.iter_mut().zip(at) {
                if *code == PRESSURE && place.is_none_or(|place| !geophones.contains(&place)) {
                    *code = VERTICAL;
                }
            }
        }
        Ok((0..codes.len()).filter(|&trace| codes[trace].max(VERTICAL) == code).collect())
    }
}

struct OneComponent {
    records: Records,
    /// Those that have the component.
    gathers: Vec<usize>,
    naming: Naming,
    code: usize,
}

impl GatherSource for OneComponent {
    fn count(&self) -> usize {
        self.gathers.len()
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let whole = self.records.gather(self.gathers[index])?;
        let kept = whole.select(&self.naming.traces(&whole.headers, self.code)?)?;
        Ok(Gather { headers: self.headers(index)?, ..kept })
    }

    fn headers(&self, index: usize) -> Result<Table> {
        let whole = self.records.headers(self.gathers[index])?;
        let traces = self.naming.traces(&whole, self.code)?;
        if let Naming::Headers | Naming::Mixed = self.naming {
            return Ok(whole.select(&traces));
        }
        whole.select(&traces).with("component", vec![self.code as f64; traces.len()])
    }
}

/// The variance of a trace between two times after the shot; 0 if it is not finite.
fn variance(gather: &Gather, trace: usize, times: [f64; 2]) -> f64 {
    let [from, to] = times.map(|time| (time - gather.header("delay", trace)) / gather.interval);
    let trace = Trace::new(gather.trace(trace).iter().map(|&value| value.into()).collect(), 0);
    if trace.len() == 0 { 0.0 } else { trace.variance(trace.window(from, to)) }
}

fn sampled(records: &Records) -> Result<Vec<Gather>> {
    let count = records.count()?;
    (0..count).step_by(count.div_ceil(SAMPLED).max(1)).map(|index| records.gather(index)).collect()
}

/// Which of a geophone's three traces holds the most power: in the first half period of the first
/// arrival, or else in all. A refracted P wave comes up steeply, and so shows on the vertical.
fn strongest(records: &Records, at_first_arrival: bool) -> Result<usize> {
    let mut shares = [0.0; 3];
    for gather in sampled(records)? {
        let sets = triples(&gather.headers)?;
        let pick = |rank: usize| {
            let one = gather.select(&sets.iter().map(|set| set[rank]).collect::<Vec<_>>())?;
            pick_gather(&one, Settings::default(), &[], &|all| follow(all, &vec![None; sets.len()]))
        };
        let ranks = 0..if at_first_arrival && !sets.is_empty() { 3 } else { 0 };
        let picked = ranks.map(pick).collect::<Result<Vec<_>>>()?;
        for (at, set) in sets.iter().enumerate() {
            let valid = picked.iter().filter(|one| one.rows[at].valid);
            let onsets = valid.map(|one| [one.rows[at].time, one.rows[at].time + one.period / 2.0]);
            let earliest = best(onsets.map(|window| (window, -window[0])));
            let Some(window) = earliest.or((!at_first_arrival).then_some([0.0, f64::MAX])) else {
                continue;
            };
            let powers = set.map(|trace| variance(&gather, trace, window));
            let total = powers.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            shares.iter_mut().zip(powers).for_each(|(share, power)| *share += power / total);
        }
    }
    Ok(best(shares.into_iter().enumerate()).unwrap_or(0))
}

/// The horizontal on which to pick S. Headers may give north and east for inline and crossline, so
/// the power has a say.
fn horizontal(records: &Records, naming: Naming, present: &BTreeSet<usize>) -> Result<usize> {
    let (gathers, mut levels) = (sampled(records)?, Vec::new());
    for (code, favour) in [(CROSSLINE, 4_f64), (INLINE, 1.0)] {
        let mut powers = Vec::new();
        for gather in &gathers {
            let traces = naming.traces(&gather.headers, code)?.into_iter();
            powers.extend(traces.map(|trace| variance(gather, trace, [0.0, f64::MAX])));
        }
        let level = favour * tomoflow_geo::stats::median(powers);
        levels.extend(present.contains(&code).then_some((code, level)));
    }
    Ok(best(levels.into_iter()).unwrap_or(CROSSLINE))
}

fn run(call: &Call) -> Result<Record> {
    let records: Records = call.get("records")?;
    let (asked, order): (Option<String>, Option<String>) =
        (call.get("component")?, call.get("order")?);
    if asked.as_deref() == Some("all") {
        ensure_input!(order.is_none(), "an order of the components has no use if `all` are kept");
        return Ok(outputs! { "records" => records });
    }
    let asked = asked.and_then(|name| Some(NAMES.iter().position(|known| *known == name)? + 1));
    let wants_shear = crate::blows::is_shear(call)?;
    let (mut present, mut in_threes) = (BTreeSet::new(), 0);
    for index in 0..records.count()? {
        let headers = records.headers(index)?;
        present.extend(Naming::Headers.codes(&headers)?.into_iter().filter(|&code| code > 0));
        in_threes += usize::from(!triples(&headers)?.is_empty());
    }
    // Recorders may write one default direction on every channel.
    let is_guessed = order.is_none() && present.len() < 2 && 2 * in_threes > records.count()?;
    let naming = match &order {
        Some(order) => Naming::Order(std::array::from_fn(|rank| {
            "zxy".find(&order[rank..=rank]).map_or(0, |at| at + 1)
        })),
        None if is_guessed => {
            Naming::Order(match (wants_shear, strongest(&records, !wants_shear)?) {
                (false, 0) | (true, 2) => [VERTICAL, INLINE, CROSSLINE],
                (false, 1) => [INLINE, VERTICAL, CROSSLINE],
                (false, _) => [INLINE, CROSSLINE, VERTICAL],
                (true, 0) => [CROSSLINE, INLINE, VERTICAL],
                (true, _) => [VERTICAL, CROSSLINE, INLINE],
            })
        }
        None if present.len() < 2 && asked.is_none() => {
            if !wants_shear && (present.contains(&INLINE) || present.contains(&CROSSLINE)) {
                call.warn(
                    "the headers name only horizontal geophones, whose first breaks may be S \
                     waves: if so, set `wave=s`",
                );
            }
            return Ok(outputs! { "records" => records });
        }
        None if asked.is_none() && !wants_shear => Naming::Mixed,
        None => Naming::Headers,
    };
    if let Naming::Order(order) = naming {
        present = order.into();
    }
    let code = match asked {
        Some(code) => code,
        None if wants_shear => horizontal(&records, naming, &present)?,
        None => VERTICAL,
    };
    let (name, mut gathers, mut counts) = (NAMES[code - 1], Vec::new(), [0; 2]);
    for index in 0..records.count()? {
        let headers = records.headers(index)?;
        let kept = naming.traces(&headers, code)?.len();
        gathers.extend((kept > 0).then_some(index));
        counts = [counts[0] + kept, counts[1] + headers.rows()];
    }
    let named: Vec<&str> = present.iter().filter_map(|code| NAMES.get(code - 1).copied()).collect();
    let named = if named.is_empty() { "none".into() } else { named.join(", ") };
    ensure_input!(
        !gathers.is_empty(),
        "the records have no {name} component; their headers name {named}. Set `component` to one \
         that they have, or `component_order` to the order of a geophone's channels, such as zxy"
    );
    let kept = format!("{} of {} traces", counts[0], counts[1]);
    match naming {
        Naming::Order(order) if is_guessed => {
            let letters: String = order.iter().map(|&code| &"zxy"[code - 1..code]).collect();
            let sign = if wants_shear { "the strongest motion" } else { "the first arrivals" };
            call.warn(format!(
                "each position has three traces, whose components the headers do not name. By \
                 {sign} their order is {letters}, and the {name} is picked ({kept}): set \
                 `component_order` to confirm or change that, or `component=all`"
            ));
        }
        _ if counts[0] == counts[1] => {}
        _ => call.note(format!(
            "of the components {named}, the {name} is picked ({kept}); `component` chooses another"
        )),
    }
    Ok(outputs! { "records" => Records::new(OneComponent { records, gathers, naming, code }) })
}
