//! `migration.keep`: the round whose model flattens the gathers best, which may be the start.

use tomoflow_geo::Velocity;
use tomoflow_sdk::prelude::*;

/// A round with a smaller share of the start's picks may look flat for having lost the worst.
const FEWEST_PICKS: f64 = 0.7;
const LISTS: [&str; 6] = ["velocity", "gathers", "stack", "reflectors", "moveout", "residuals"];

pub fn node() -> Node {
    let help = "Keeps the round with the least residual moveout, of those that beat the start in both \
                moveout and semblance. Failing that, or if the start's gathers are flat already, \
                it keeps the start. Each list has an item for the start and one for each round.";
    let flat = "The start is kept if its RMS residual moveout is at most this many times the picks' errors.";
    let kept = "The item that is kept.";
    Node::new("migration.keep", help, run)
        .input(Input::of::<Velocity>("velocity", "The models.").list())
        .input(Input::of::<Sampled>("gathers", "From `migration.kirchhoff`.").list())
        .input(Input::of::<Sampled>("stack", "From `migration.kirchhoff`.").list())
        .input(Input::of::<Table>("reflectors", "From `migration.reflectors`.").list())
        .input(Input::of::<Table>("moveout", "From `migration.pick`.").list())
        .input(Input::of::<Table>("residuals", "From `migration.residuals`.").list())
        .param(Param::number("flat_within", flat).default(1.5).min(0))
        .output(Output::of::<Velocity>("velocity", kept))
        .output(Output::of::<Sampled>("gathers", kept))
        .output(Output::of::<Sampled>("stack", kept))
        .output(Output::of::<Table>("reflectors", kept))
        .output(Output::of::<Table>("moveout", kept))
        .output(Output::of::<Table>("residuals", kept))
        .output(Output::of::<f64>("round", "Its number; 0 for the start."))
        .example(Example::new())
}

/// How flat one model's gathers are.
#[derive(Clone, Copy)]
struct Flatness {
    /// The mean square of the residual moveout, and the same over the picks' errors.
    moveout: f64,
    chi2: f64,
    /// The mean semblance with no correction.
    semblance: f64,
    picks: f64,
}

impl Flatness {
    fn read(moveout: &Table, picks: &Table) -> Result<Self> {
        let (residuals, errors) = (picks.numbers("residual")?, picks.numbers("err")?);
        let (used, flat) = (moveout.numbers("used")?, moveout.numbers("flat")?);
        let squares = |scale: &dyn Fn(usize) -> f64| {
            (0..picks.rows()).map(|row| (residuals[row] / scale(row)).powi(2)).sum::<f64>()
                / picks.rows() as f64
        };
        Ok(Self {
            moveout: squares(&|_| 1.0),
            chi2: squares(&|row| errors[row]),
            semblance: tomoflow_sdk::vector::dot(used, flat) / used.iter().sum::<f64>(),
            picks: picks.rows() as f64,
        })
    }
}

fn best(all: &[Flatness]) -> usize {
    let start = all[0];
    let beats_start = |round: &usize| {
        let Flatness { moveout, semblance, picks, .. } = all[*round];
        moveout < start.moveout
            && semblance > start.semblance
            && picks >= FEWEST_PICKS * start.picks
    };
    let better = (1..all.len()).filter(beats_start);
    better.min_by(|&one, &other| all[one].moveout.total_cmp(&all[other].moveout)).unwrap_or(0)
}

fn run(call: &Call) -> Result<Record> {
    let lists = LISTS.iter().map(|port| call.get(port)).collect::<Result<Vec<Vec<Value>>>>()?;
    ensure_input!(
        lists.iter().all(|list| !list.is_empty() && list.len() == lists[0].len()),
        "give each list an item for the start, and one for each round"
    );
    let (moveouts, picks): (Vec<Table>, Vec<Table>) =
        (call.get("moveout")?, call.get("residuals")?);
    let all = moveouts.iter().zip(&picks).map(|(moveout, picks)| Flatness::read(moveout, picks));
    let all = all.collect::<Result<Vec<_>>>()?;
    let (chi, last) = (all[0].chi2.sqrt(), all.len() - 1);
    let is_flat = chi <= call.get("flat_within")?;
    let round = if is_flat { 0 } else { best(&all) };
    match round {
        _ if round == last => {}
        0 if is_flat => call.note(format!(
            "the start is kept: its residual moveout is only {chi:.1} times the picks' errors"
        )),
        0 => call.warn(
            "the start is kept: no round made its gathers flatter. See whether the reflectors are \
             primaries, and whether the picks follow them",
        ),
        _ => {
            call.note(format!("round {round} is kept: later ones did not make the gathers flatter"))
        }
    }
    let items = LISTS
        .into_iter()
        .zip(lists)
        .map(|(port, mut list)| (port.to_owned(), list.swap_remove(round)));
    Ok(Record::from_iter(items).with("round", round as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_must_beat_the_start_in_every_measure() {
        let kept = |rounds: &[[f64; 3]]| {
            let all = [[9.0, 0.7, 100.0]].iter().chain(rounds);
            let flatness = |&[moveout, semblance, picks]: &[f64; 3]| Flatness {
                moveout,
                chi2: moveout,
                semblance,
                picks,
            };
            best(&Vec::from_iter(all.map(flatness)))
        };
        assert_eq!(kept(&[[10.0, 0.8, 100.0], [1.0, 0.6, 100.0], [1.0, 0.9, 30.0]]), 0);
        assert_eq!(kept(&[[4.0, 0.8, 90.0], [2.0, 0.8, 90.0], [3.0, 0.9, 90.0]]), 2);
    }
}
