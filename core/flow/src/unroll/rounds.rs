//! `each`, `repeat`, `carry` and `until`: how often a node runs, and what differs from round to round.

use crate::limits;
use crate::problem::{Checked, Place, Problem, suggest};
use crate::spec::{Interface, UNTIL};
use crate::yaml::{Entry, Kind, Yaml, find};

pub struct Rounds {
    pub count: usize,
    /// Each swept parameter, with a value for every round.
    swept: Vec<(Entry, Vec<Yaml>)>,
    /// Empty for a sweep, whose rounds are independent.
    pub carried: Vec<Carry>,
    /// The position of the output that ends the rounds, and where it is named.
    pub until: Option<(usize, Place)>,
}

pub struct Carry {
    pub input: String,
    /// The output's position.
    pub output: usize,
    pub at: Place,
}

pub fn too_many(at: &Place) -> Problem {
    let limit = limits::STEPS;
    at.problem(format!("the flow unrolls to over {limit} steps, the limit; use fewer rounds"))
}

impl Rounds {
    /// Of a node that is off, only the names are checked, and it has no rounds.
    pub fn read(keys: &[Entry], node: &Interface, label: &str, on: bool) -> Checked<Option<Self>> {
        let [each, repeat, carry] = ["each", "repeat", "carry"].map(|key| find(keys, key));
        let carried = carry.map_or(Ok(Vec::new()), |carry| read_carry(carry, node, label))?;
        let until = find(keys, UNTIL).filter(|until| !until.is_unset() && !node.has_key(UNTIL));
        let position =
            |until: &Yaml| Ok((find_output(until, "to end on", node, label)?, until.at.clone()));
        let until = until.map(position).transpose()?;
        match (each, repeat, carry) {
            (None, None, None) => {
                let Some((_, at)) = until else { return Ok(None) };
                return Err(at.problem("`until` needs rounds; add `repeat: N`, the most to run"));
            }
            (None, None, Some(carry)) => {
                return Err(carry.at.problem("`carry` needs rounds; add `repeat` or `each`"));
            }
            (_, Some(repeat), _) if carried.is_empty() => {
                return Err(repeat.at.problem(
                    "without `carry`, every round of `repeat` is the same; add `carry: {input: \
                     output}`, or use `each` alone",
                ));
            }
            _ => {}
        }
        let repeat = repeat.filter(|_| on).map(|repeat| read_count(repeat, "`repeat`"));
        let mut count = repeat.transpose()?.map(|count| (count, "repeat".to_owned()));
        let each = each.map(Yaml::structured).transpose()?;
        let mut swept = Vec::new();
        for entry in each.as_ref().map_or(Ok(&[][..]), |each| each.entries("`each`"))? {
            check_swept_name(entry, keys, node, label)?;
            if !on || entry.value.is_unset() {
                continue;
            }
            let values = read_values(&entry.value)?;
            let (rounds, first) = count.get_or_insert_with(|| (values.len(), entry.key.clone()));
            if values.len() != *rounds {
                return Err(entry.at.problem(format!(
                    "`{}` has {} values, but `{first}` makes {rounds} rounds; give as many of each",
                    entry.key,
                    values.len()
                )));
            }
            swept.push((entry.clone(), values));
        }
        let count = count.map_or(usize::from(on), |(count, _)| count);
        Ok(Some(Self { count, swept, carried, until }))
    }

    /// The swept parameters of one round.
    pub fn params(&self, round: usize) -> impl Iterator<Item = Entry> {
        self.swept.iter().map(move |(entry, values)| Entry {
            key: entry.key.clone(),
            at: entry.at.clone(),
            value: values[round].clone(),
        })
    }
}

fn check_swept_name(entry: &Entry, keys: &[Entry], node: &Interface, label: &str) -> Checked<()> {
    let name = &entry.key;
    if !node.param_names().any(|known| known == name) {
        let remedy = suggest(name, node.param_names());
        return Err(entry
            .at
            .problem(format!("{label} has no parameter `{name}` to sweep; {remedy}")));
    }
    match keys.iter().find(|key| key.key == *name) {
        Some(key) => Err(key.at.problem(format!("`{name}` is also set by `each`; keep one"))),
        None => Ok(()),
    }
}

fn read_count(value: &Yaml, what: &str) -> Checked<usize> {
    let count = value.expect(what, "a whole number, 0 or more", |value| {
        usize::try_from(value.integer()?).ok()
    })?;
    if count > limits::STEPS { Err(too_many(&value.at)) } else { Ok(count) }
}

/// A list, or the range `{count, from}`.
fn read_values(value: &Yaml) -> Checked<Vec<Yaml>> {
    let value = value.structured()?;
    if !matches!(value.kind, Kind::Map(_)) {
        return value.items();
    }
    let range = value.fields("a range", &["count", "from"])?;
    let count = find(range, "count").ok_or_else(|| value.at.problem("a range needs a `count`"))?;
    let count = read_count(count, "`count`")?;
    let (from, at) = match find(range, "from").filter(|from| !from.is_unset()) {
        Some(from) => (from.expect("`from`", "a whole number", Yaml::integer)?, &from.at),
        None => (1, &value.at),
    };
    Ok((0..count).map(|index| Yaml::plain(i128::from(from) + index as i128, at)).collect())
}

fn find_output(value: &Yaml, purpose: &str, node: &Interface, label: &str) -> Checked<usize> {
    let name =
        value.expect(&format!("what {label} is {purpose}"), "the name of an output", Yaml::text)?;
    node.outputs.iter().position(|known| known == name).ok_or_else(|| {
        let remedy = suggest(name, node.outputs.iter().map(String::as_str));
        value.at.problem(format!("{label} has no output `{name}` {purpose}; {remedy}"))
    })
}

fn read_carry(carry: &Yaml, node: &Interface, label: &str) -> Checked<Vec<Carry>> {
    let read = |Entry { key, at, value }: &Entry| {
        if !node.input_names().any(|known| known == key) {
            let remedy = suggest(key, node.input_names());
            return Err(at.problem(format!("{label} has no input `{key}` to carry to; {remedy}")));
        }
        let output = find_output(value, "to carry", node, label)?;
        Ok(Carry { input: key.clone(), output, at: at.clone() })
    };
    carry.structured()?.entries("`carry`")?.iter().map(read).collect()
}
