//! `anomaly.count`: the fewest bodies that fit.

use tomoflow_geo::stats;
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Chooses the fewest bodies that fit the picks to their errors. It never takes a \
                body that gains no more than fitting noise would, which also decides when the \
                errors are only assumed or nothing fits.";
    let penalty = "A model's score is picks × ln(misfit) + penalty × unknowns. Akaike's is 2.";
    Node::new("anomaly.count", help, run)
        .input(Input::of::<Table>("runs", "The runs of an ensemble for each number of bodies.").list())
        .input(Input::of::<Observations>("observations", "What was fitted."))
        .param(Param::number("penalty", penalty).default(3.0).min(0))
        .output(Output::of::<f64>("count", "The number of bodies."))
        .output(Output::of::<Table>("counts", "A row for each number tried: `bodies`, `misfit`, the `limit` of a fit, `score` and `chosen`."))
        .example(Example::new())
}

/// The misfit per pick that the right model's best fit stays under in 97 of 100 surveys: two
/// standard deviations above the mean of χ² with the degrees of freedom that are left.
pub fn fitting_misfit(picks: f64, unknowns: f64) -> f64 {
    let freedom = (picks - unknowns).max(1.0);
    (freedom + 2.0 * (2.0 * freedom).sqrt()) / picks
}

struct Candidate {
    bodies: f64,
    misfit: f64,
    limit: f64,
    score: f64,
}

fn run(call: &Call) -> Result<Record> {
    let (data, penalty): (Observations, f64) = (call.get("observations")?, call.get("penalty")?);
    let picks = data.used_rows().count() as f64;
    let candidate = |runs: &Table| -> Result<Candidate> {
        let least = |name| runs.numbers(name).map(|all| stats::range(all.iter().copied()).0);
        let (misfit, unknowns) = (least("misfit")?, least("unknowns")?);
        let limit = if data.errors_are_assumed == Some(true) {
            f64::NAN
        } else {
            fitting_misfit(picks, unknowns)
        };
        Ok(Candidate {
            bodies: least("bodies")?,
            misfit,
            limit,
            score: picks * misfit.ln() + penalty * unknowns,
        })
    };
    let mut all: Vec<Candidate> =
        call.get::<Vec<Table>>("runs")?.iter().map(candidate).collect::<Result<_>>()?;
    ensure_input!(!all.is_empty(), "`runs` is empty");
    sort::by_number(&mut all, |one| one.bodies);
    let enough = all.iter().position(|one| one.misfit <= one.limit);
    let chosen = (0..=enough.unwrap_or(all.len() - 1))
        .fold(0, |best, at| if all[at].score < all[best].score { at } else { best });
    let count = all[chosen].bodies;
    let tried: Vec<String> =
        all.iter().map(|one| format!("{:.2} with {}", one.misfit, one.bodies)).collect();
    call.note(format!("bodies: {count}; the least misfit is {}", tried.join(", ")));
    if enough.is_none() && chosen == all.len() - 1 {
        call.warn(format!(
            "the most bodies tried, {count}, fit best, so there may be more; raise `max_bodies`"
        ));
    }
    let column = |field: fn(&Candidate) -> f64| all.iter().map(field).collect::<Array>();
    let counts = Table::new()
        .with("bodies", column(|one| one.bodies))?
        .with("misfit", column(|one| one.misfit))?
        .with("limit", column(|one| one.limit))?
        .with("score", column(|one| one.score))?
        .with("chosen", (0..all.len()).map(|at| f64::from(at == chosen)).collect::<Array>())?;
    Ok(outputs! { "count" => count, "counts" => counts })
}
