//! Very fast simulated annealing (Ingber, 1989), and the joining of a search's stages.

mod cooling;
mod objective;
mod stages;

#[cfg(test)]
mod tests;

use cooling::Cooling;
use objective::{Fit, Objective};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use stages::Progress;
use tomoflow_sdk::inverse::{Norm, Observations, Parameterisation, Regulariser, Solution};
use tomoflow_sdk::{host, prelude::*};

pub use stages::node as best_node;

const REACHED: &str = "expected misfit";
const EXHAUSTED: &str = "evaluation limit";
/// With more free unknowns than this, random search is hopeless.
const MANY_UNKNOWNS: usize = 100;
/// An objective per datum past this deserves a warning.
const POOR_FIT: f64 = 4.0;

pub fn node() -> Node {
    let help = "Searches all of the space between the bounds by very fast simulated annealing. It \
                needs no start and no derivative, and suits up to a few tens of unknowns.";
    let misfit =
        "How to measure residuals over errors; least squares if absent, and Lq with `norm.lp`.";
    let earlier = "An earlier answer to this problem. It is passed on at no cost if its χ² is \
                   what a best fit can expect: `target` × (1 − free unknowns / data). If not, the search \
                   starts anew with other random numbers.";
    let target = "Stop when the objective per datum, which is χ² for least squares, falls to this. \
                  If unset it is 1, or 0 if the errors are only assumed.";
    let solution =
        "The best trial. Its history has a row for each gain, with `evaluations` and `objective`.";
    Node::new("solve.vfsa", help, run)
        .input(Input::of::<Observations>("data", "What to fit."))
        .input(Input::of::<Parameterisation>("model", "The unknowns, with finite bounds."))
        .input(Input::of::<MapHandle>("forward", "From the model to the data."))
        .input(
            Input::of::<Regulariser>("regularisers", "Penalties, which are added up.")
                .list()
                .optional(),
        )
        .input(Input::of::<Norm>("misfit", misfit).optional())
        .input(Input::of::<Solution>("earlier", earlier).optional())
        .param(Param::integer("seed", "The same seed gives the same search.").default(1).min(0))
        .param(
            Param::integer("run", "Runs with one seed and different numbers are independent.")
                .default(1)
                .min(0)
                .max(1e9),
        )
        .param(Param::number("target", target).min(0).optional())
        .param(
            Param::integer("evaluations", "The most forward evaluations.")
                .default(100_000)
                .min(1)
                .max(1e9),
        )
        .param(
            Param::integer(
                "attempts",
                "How many searches share `evaluations` evenly, of which this is one.",
            )
            .default(1)
            .min(1),
        )
        .param(
            Param::integer("reserve", "Evaluations of its share to leave for a later stage.")
                .default(0)
                .min(0),
        )
        .param(
            Param::choice(
                "start",
                &["random", "model"],
                "A random point between the bounds, or the model's own start.",
            )
            .default("random"),
        )
        .param(
            Param::boolean(
                "ordered",
                "Keep the unknowns in the order of size that they have in the model's start.",
            )
            .default(false),
        )
        .params(cooling::params())
        .param(crate::history::quiet_param())
        .output(Output::of::<Solution>("solution", solution))
        .check(|call| budget(call).map(drop))
        .example(Example::new().set("evaluations", 5))
}

fn budget(call: &Call) -> Result<usize> {
    let (all, attempts, reserve): (usize, usize, usize) =
        (call.get("evaluations")?, call.get("attempts")?, call.get("reserve")?);
    ensure_input!(
        all / attempts > reserve,
        "{all} evaluations leave none for annealing, as each of {attempts} attempts reserves \
         {reserve}; raise `evaluations`, or lower `attempts`"
    );
    Ok(all / attempts - reserve)
}

fn run(call: &Call) -> Result<Record> {
    let objective = Objective::read(call)?;
    let assumed = objective.data.errors_are_assumed == Some(true);
    let target = call.get::<Option<f64>>("target")?.unwrap_or(f64::from(!assumed));
    let count = objective.data.used_rows().count();
    let enough = target * count as f64;
    let mut random = ChaCha8Rng::seed_from_u64(call.get::<usize>("seed")? as u64);
    random.set_stream((call.get::<usize>("run")? as u64) << 32);
    if let Some(earlier) = call.get::<Option<Solution>>("earlier")? {
        ensure_input!(
            earlier.parameters.len() == objective.model.start.len(),
            "`earlier` is an answer to another problem"
        );
        let (spent, fit) = Progress::of(&earlier)?.last();
        let Parameterisation { lower, upper, .. } = &objective.model;
        let free = lower.iter().zip(upper.iter()).filter(|(low, high)| low < high).count();
        if fit.chi2 <= target * count.saturating_sub(free).max(1) as f64 / count as f64 {
            let history = Some(Progress::from(0, fit).table()?);
            let same = Solution::new(earlier.parameters.to_vec(), 0, REACHED);
            return Ok(outputs! { "solution" => Solution { history, ..same } });
        }
        random.set_stream(random.get_stream() + spent as u64);
    }
    let mut space = Space::read(call, &objective.model, random)?;
    let limit = if space.free.is_empty() { 1 } else { budget(call)? };
    let cooling = Cooling::read(call, objective.model.start.len(), space.free.len(), limit)?;

    let quiet: bool = call.get("quiet")?;
    let at_random = call.get::<String>("start")? == "random";
    let mut here = space.first(at_random);
    let mut fit = objective.at(&here)?;
    let (mut best, mut progress, mut spent) = (here.clone(), Progress::from(1, fit), 1);
    while spent < limit && progress.last().1.objective > enough {
        host::check_cancelled()?;
        let anew = spent % cooling.trials == 0;
        let trial =
            if anew { space.first(at_random) } else { space.neighbour(&here, &cooling, spent) };
        let found = objective.at(&trial)?;
        // Metropolis's rule on the logarithm of the objective, which then needs no scale.
        let allowed = fit.objective * space.random.random::<f64>().powf(-cooling.acceptance(spent));
        spent += 1;
        if found.objective < progress.last().1.objective {
            best.clone_from(&trial);
            progress.add(spent, found);
        }
        if anew || found.objective <= allowed {
            (here, fit) = (trial, found);
        }
        if !quiet && spent % 200 == 0 {
            call.progress(spent, limit, format!("best chi² {:.3}", progress.last().1.chi2));
        }
    }
    let fit: Fit = progress.last().1;
    ensure_input!(
        fit.objective.is_finite(),
        "none of {spent} trials predicts all the data to fit; check the bounds"
    );
    progress.add(spent, fit);
    let reason = if fit.objective <= enough { REACHED } else { EXHAUSTED };
    if !quiet {
        call.note(format!("{reason} after {spent} evaluations: chi² {:.3}", fit.chi2));
        if fit.objective > POOR_FIT * enough.max(count as f64) {
            call.warn(format!(
                "under-fitting: chi² is {:.1}. The errors are too small, the bounds too narrow, or the search too short; raise `evaluations`",
                fit.chi2
            ));
        }
    }
    let solution =
        Solution { history: Some(progress.table()?), ..Solution::new(best, spent, reason) };
    Ok(outputs! { "solution" => solution })
}

/// The box between the bounds, and random moves in it.
struct Space<'a> {
    model: &'a Parameterisation,
    free: Vec<usize>,
    /// The free unknowns from least to greatest, if they are to stay so.
    order: Vec<usize>,
    random: ChaCha8Rng,
}

impl<'a> Space<'a> {
    fn read(call: &Call, model: &'a Parameterisation, random: ChaCha8Rng) -> Result<Self> {
        let (lower, upper) = (&model.lower, &model.upper);
        let free: Vec<usize> = (0..lower.len()).filter(|&at| lower[at] < upper[at]).collect();
        if let Some(open) = free.iter().find(|&&at| !(upper[at] - lower[at]).is_finite()) {
            return Err(bad_input!(
                "annealing needs finite bounds, but unknown {} has none; set them on the model",
                open + 1
            ));
        }
        if free.len() > MANY_UNKNOWNS {
            call.warn(format!(
                "{} free unknowns are too many for annealing; use fewer, or `solve.gauss-newton`",
                free.len()
            ));
        }
        let mut order = if call.get("ordered")? { free.clone() } else { Vec::new() };
        order.sort_by(|&one, &other| model.start[one].total_cmp(&model.start[other]));
        Ok(Self { model, free, order, random })
    }

    fn first(&mut self, at_random: bool) -> Vec<f64> {
        let (Parameterisation { lower, upper, start, .. }, random) = (self.model, &mut self.random);
        let mut point = start.to_vec();
        for &at in self.free.iter().filter(|_| at_random) {
            point[at] = random.random_range(lower[at]..upper[at]);
        }
        self.ordered(point)
    }

    /// Moves one free unknown, and each of the others by chance.
    fn neighbour(&mut self, point: &[f64], cooling: &Cooling, trial: usize) -> Vec<f64> {
        let (Parameterisation { lower, upper, .. }, random) = (self.model, &mut self.random);
        let (mut point, certain) = (point.to_vec(), self.free[trial % self.free.len()]);
        for &at in &self.free {
            if at != certain && !random.random_bool(cooling.chance_of_moving) {
                continue;
            }
            let (temperature, range) = (cooling.temperature(at, trial), upper[at] - lower[at]);
            point[at] = loop {
                let moved = point[at] + range * cooling::step(temperature, random.random());
                if (lower[at]..=upper[at]).contains(&moved) {
                    break moved;
                }
            };
        }
        self.ordered(point)
    }

    fn ordered(&self, mut point: Vec<f64>) -> Vec<f64> {
        let mut values: Vec<f64> = self.order.iter().map(|&at| point[at]).collect();
        values.sort_by(f64::total_cmp);
        for (&at, value) in self.order.iter().zip(values) {
            point[at] = value.clamp(self.model.lower[at], self.model.upper[at]);
        }
        point
    }
}
