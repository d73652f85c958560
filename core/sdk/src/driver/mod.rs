//! The one loop of every optimiser: the search for the weight, stopping, progress, the history and
//! checkpoints.
//!
//! Most new optimisers are a [`StepRule`], which only proposes a direction; [`Descent`] adds the
//! bounds and a line search. One that moves in its own way, such as annealing, implements
//! [`Optimiser`]. Either declares its ports by [`with_ports`], so it can drop no term of a flow.

mod curvature;
mod descent;
mod line_search;
mod messages;
mod problem;
mod weight_search;

pub use curvature::{Curvature, keep_to_blocks, unit_scales};
pub use descent::{Descent, LastStep, Memory, Position, Proposal, StepRule};
pub use line_search::{Arrival, wolfe};
pub use problem::{Fit, Point, Problem};

use crate::inverse::{Solution, WeightRule};
use crate::{Array, Call, Input, Node, Output, Param, Record, Table, ensure_input, host, outputs};
use anyhow::Result;
use weight_search::WeightSearch;

/// The columns of every history. An optimiser's own follow them.
const COLUMNS: [&str; 8] =
    ["iteration", "rms", "chi2", "weight", "objective", "step", "linear_iterations", "evaluations"];
/// A checkpoint of another version is passed over. One that states none is of version 1.
const CHECKPOINT_VERSION: usize = 1;
/// A rule that has not settled after so many trials never will.
const MOST_TRIALS: usize = 100;

/// What one step of an optimiser did.
#[derive(Clone, Debug, Default)]
pub struct Step {
    /// The multiple of the proposed step that was taken; 0 if nothing lower was found.
    pub length: f64,
    /// The fall in the objective.
    pub gain: f64,
    pub linear_iterations: usize,
    /// The optimiser's own reason to go no further with this weight.
    pub stop: Option<&'static str>,
    /// True to leave the step out of the history, as for random trials that found nothing.
    pub unrecorded: bool,
}

/// A search that the driver can run.
pub trait Optimiser {
    /// Its answer so far.
    fn parameters(&self) -> &[f64];

    /// The objective there.
    fn fit(&self) -> Fit;

    /// Takes one step, inside the bounds. `on_trial` is true while the weight is being chosen.
    fn step(&mut self, weight: f64, on_trial: bool) -> Result<Step>;

    /// All that it needs, besides the parameters, to go on bit for bit after a kill. No handles.
    fn save(&self) -> Record {
        Record::new()
    }

    /// Goes on from a checkpoint.
    fn restore(&mut self, parameters: Vec<f64>, saved: &Record) -> Result<()>;

    /// A first weight that is safely too large.
    fn large_weight(&self, problem: &Problem) -> Result<f64> {
        curvature::large_weight(problem, self.parameters())
    }

    /// The share of the data's degrees of freedom that the model takes up, at the end of a trial.
    fn freedom(&mut self, problem: &Problem, weight: f64) -> Result<f64> {
        match self.fit().count {
            0.0 => Ok(0.0),
            count => curvature::freedom(problem, self.parameters(), weight, count),
        }
    }

    /// Its own count of iterations, if that is not the number of steps.
    fn iterations(&self) -> Option<usize> {
        None
    }

    /// Its own columns of the history, with their values now. The names never change.
    fn columns(&self) -> Vec<(String, f64)> {
        Vec::new()
    }

    /// Reasons to doubt the answer.
    fn warnings(&self, problem: &Problem) -> Vec<String> {
        messages::warnings(problem, &self.fit(), self.parameters())
    }
}

/// When the driver stops.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub iterations: usize,
    /// It stops when `window` steps together lower the objective by less than this share, or when
    /// one finds nothing lower. With `None`, only the optimiser's own [`Step::stop`] ends it early.
    pub tolerance: Option<f64>,
    pub window: usize,
    /// The most steps for a weight on trial.
    pub trial_steps: usize,
}

impl Limits {
    /// The parameters `iterations` and `tolerance`, with these defaults.
    pub fn params(iterations: i64, tolerance: f64, tolerance_help: &str) -> [Param; 2] {
        let steps = "The most steps, those that search for the weight included.";
        [
            Param::integer("iterations", steps).default(iterations).min(0).max(100_000),
            Param::number("tolerance", tolerance_help).default(tolerance).min(0).max(1),
        ]
    }

    /// The help of `tolerance` for [`first_order`](Self::first_order).
    pub const FIRST_ORDER_TOLERANCE: &str =
        "Stop when five steps together lower the objective by less than this share.";

    /// From those parameters, for many cheap steps whose single gains are erratic.
    pub fn first_order(call: &Call) -> Result<Self> {
        Ok(Self { window: 5, trial_steps: 20, ..Self::linearised(call)? })
    }

    /// From those parameters, for steps that each solve a linearised problem.
    pub fn linearised(call: &Call) -> Result<Self> {
        let (iterations, tolerance) = (call.get("iterations")?, call.get("tolerance")?);
        Ok(Self { iterations, tolerance, window: 1, trial_steps: 1 })
    }
}

/// Adds what every optimiser has: the ports of [`Problem::with_ports`], `weight`, the parameter
/// `quiet`, and the output `solution`. The node is [repeatable](Node::repeatable).
pub fn with_ports(node: Node, needs: &[&str]) -> Node {
    let weight = "Chooses the penalties' weight; without it the weight is 1.";
    let quiet = "Show no progress, outcome or doubt of the fit, as for one search among many.";
    Problem::with_ports(node, needs)
        .input(Input::of::<WeightRule>("weight", weight).optional())
        .param(Param::boolean("quiet", quiet).default(false))
        .output(Output::of::<Solution>("solution", "The parameters, and how they were reached."))
        .repeatable()
}

/// The node's weight rule.
pub fn weight_rule(call: &Call, problem: &Problem) -> Result<Option<WeightRule>> {
    let rule: Option<WeightRule> = call.get("weight")?;
    ensure_input!(
        rule.is_none() || problem.penalties().next().is_some(),
        "`weight` has nothing to weigh: connect `regularisers`, or remove it"
    );
    Ok(rule)
}

/// Runs an optimiser to its end, with the node's weight rule.
pub fn run(
    call: &Call,
    problem: &Problem,
    optimiser: &mut dyn Optimiser,
    limits: Limits,
) -> Result<Solution> {
    run_with(call, problem, optimiser, limits, weight_rule(call, problem)?)
}

/// Runs an optimiser to its end, with this weight rule.
pub fn run_with(
    call: &Call,
    problem: &Problem,
    optimiser: &mut dyn Optimiser,
    limits: Limits,
    rule: Option<WeightRule>,
) -> Result<Solution> {
    let mut driver = Driver::new(problem, optimiser, limits, rule)?;
    let quiet = call.get::<Option<bool>>("quiet")? == Some(true);
    if let Some(saved) = call.load_checkpoint()? {
        driver.resume(&saved)?;
    }
    let mut stop_reason = "iteration limit";
    while driver.iterations() < limits.iterations {
        let weight = driver.search.verdict.weight;
        let stop = driver.step()?;
        if !quiet {
            let (done, fit) = (driver.iterations(), driver.optimiser.fit());
            let fit = messages::describe(problem, &fit, weight);
            call.progress(done, limits.iterations, format!("iteration {done}: {fit}"));
        }
        if let Some(reason) = stop {
            stop_reason = reason;
            break;
        }
        call.save_checkpoint(driver.checkpoint())?;
    }
    let solution = driver.solution(stop_reason)?;
    if !quiet {
        let (done, weight) = (solution.iterations, solution.weight.unwrap_or(1.0));
        let fit = messages::describe(problem, &driver.optimiser.fit(), weight);
        call.note(format!("{stop_reason} after {done} iterations: {fit}"));
        if done > 0 && !driver.search.verdict.settled {
            call.warn("the iteration limit came before the regularisation weight was chosen, so the model is too smooth; raise `iterations`");
        }
        if done > 0 {
            driver.optimiser.warnings(problem).iter().for_each(|warning| call.warn(warning));
        }
    }
    Ok(solution)
}

/// Runs an optimiser only until the rule has chosen, and gives that weight.
pub fn choose_weight(
    problem: &Problem,
    optimiser: &mut dyn Optimiser,
    limits: Limits,
    rule: WeightRule,
) -> Result<f64> {
    let mut driver = Driver::new(problem, optimiser, limits, Some(rule))?;
    while !driver.search.verdict.settled {
        ensure_input!(
            driver.search.trials.len() < MOST_TRIALS,
            "the weight rule has not chosen after {MOST_TRIALS} trials; use `weight.fixed`"
        );
        driver.step()?;
    }
    Ok(driver.search.verdict.weight)
}

/// Runs an optimiser to its end, with no messages and no checkpoints, as a prelude
/// to the node's own search.
pub fn run_prelude(
    problem: &Problem,
    optimiser: &mut dyn Optimiser,
    limits: Limits,
    rule: Option<WeightRule>,
) -> Result<()> {
    let mut driver = Driver::new(problem, optimiser, limits, rule)?;
    while driver.iterations() < limits.iterations && driver.step()?.is_none() {}
    Ok(())
}

struct Driver<'a> {
    problem: &'a Problem,
    optimiser: &'a mut dyn Optimiser,
    limits: Limits,
    search: WeightSearch,
    steps: usize,
    /// Those of the steps with the current weight that found something lower.
    gains: Vec<f64>,
    names: Vec<String>,
    /// Row by row, with a value for each name.
    history: Vec<f64>,
}

impl<'a> Driver<'a> {
    fn new(
        problem: &'a Problem,
        optimiser: &'a mut dyn Optimiser,
        limits: Limits,
        rule: Option<WeightRule>,
    ) -> Result<Self> {
        let search = WeightSearch::new(rule, &|| optimiser.large_weight(problem))?;
        let own = optimiser.columns().into_iter().map(|(name, _)| name);
        let names = COLUMNS.map(String::from).into_iter().chain(own).collect();
        let (gains, history) = (Vec::new(), Vec::new());
        let mut driver =
            Self { problem, optimiser, limits, search, steps: 0, gains, names, history };
        driver.record(&Step { length: f64::NAN, ..Step::default() });
        Ok(driver)
    }

    fn iterations(&self) -> usize {
        self.optimiser.iterations().unwrap_or(self.steps)
    }

    fn record(&mut self, step: &Step) {
        let (fit, weight) = (self.optimiser.fit(), self.search.verdict.weight);
        let counts = [step.linear_iterations as f64, self.problem.evaluations() as f64];
        self.history.extend([self.iterations() as f64, fit.rms, fit.chi2, weight]);
        self.history.extend([fit.objective(weight), step.length].into_iter().chain(counts));
        self.history.extend(self.optimiser.columns().into_iter().map(|(_, value)| value));
    }

    /// Takes a step, and gives the reason to stop if there is one.
    fn step(&mut self) -> Result<Option<&'static str>> {
        host::check_cancelled()?;
        let (weight, on_trial) = (self.search.verdict.weight, !self.search.verdict.settled);
        let before = self.optimiser.fit();
        let step = self.optimiser.step(weight, on_trial)?;
        self.steps += 1;
        if !step.unrecorded {
            self.record(&step);
        }
        if step.length > 0.0 {
            self.gains.push(step.gain);
        }
        let stop = step.stop.or_else(|| self.stalled(&step, &before, weight));
        if !on_trial {
            return Ok(stop);
        }
        if stop.is_some() || self.gains.len() >= self.limits.trial_steps {
            let freedom = self.optimiser.freedom(self.problem, weight)?;
            self.search.report(&self.optimiser.fit(), freedom)?;
            self.gains.clear();
        }
        Ok(None)
    }

    fn stalled(&self, step: &Step, before: &Fit, weight: f64) -> Option<&'static str> {
        let objective = before.objective(weight).abs();
        let least = self.limits.tolerance? * objective;
        let recent = self.gains.len().checked_sub(self.limits.window).map(|at| &self.gains[at..]);
        if step.length > 0.0 {
            return (recent?.iter().sum::<f64>() <= least).then_some("converged");
        }
        let is_exact = objective <= f64::EPSILON * before.count.max(1.0);
        let was_level = self.gains.last().is_some_and(|gain| *gain <= least);
        Some(if is_exact || was_level { "converged" } else { "no further descent" })
    }

    fn checkpoint(&self) -> Record {
        outputs! {
            "version" => CHECKPOINT_VERSION,
            "parameters" => Array::from(self.optimiser.parameters().to_vec()),
            "trials" => self.search.trials.clone(),
            "history" => Array::from(self.history.clone()),
            "gains" => Array::from(self.gains.clone()),
            "steps" => self.steps,
            "evaluations" => self.problem.evaluations(),
            "optimiser" => self.optimiser.save(),
        }
    }

    fn resume(&mut self, saved: &Record) -> Result<()> {
        let count = |name| saved.get::<Option<usize>>(name);
        if count("version")?.unwrap_or(1) != CHECKPOINT_VERSION {
            return Ok(());
        }
        let own = saved.get::<Option<Record>>("optimiser")?.unwrap_or_default();
        self.optimiser.restore(saved.get::<Array>("parameters")?.to_vec(), &own)?;
        self.search.trials = saved.get("trials")?;
        self.search.ask_rule()?;
        self.history = saved.get::<Array>("history")?.to_vec();
        self.gains = saved.get::<Option<Array>>("gains")?.map_or(Vec::new(), |all| all.to_vec());
        self.steps = count("steps")?.unwrap_or(self.last("iteration") as usize);
        let evaluations = count("evaluations")?.unwrap_or(self.last("evaluations") as usize);
        self.problem.set_evaluations(evaluations);
        Ok(())
    }

    /// The newest value in a column of the history.
    fn last(&self, column: &str) -> f64 {
        let row = self.history.rchunks(self.names.len()).next().unwrap_or_default();
        self.names.iter().zip(row).find(|(name, _)| *name == column).map_or(0.0, |(_, last)| *last)
    }

    fn solution(&self, stop_reason: &str) -> Result<Solution> {
        let mut history = Table::new();
        for (at, name) in self.names.iter().enumerate() {
            let column = self.history.iter().skip(at).step_by(self.names.len());
            history = history.with(name, column.copied().collect::<Array>())?;
        }
        let has_weight = self.iterations() > 0 && !self.problem.regularisers.is_empty();
        Ok(Solution {
            weight: has_weight.then(|| self.last("weight")),
            history: Some(history),
            trials: self.search.table()?,
            ..Solution::new(self.optimiser.parameters().to_vec(), self.iterations(), stop_reason)
        })
    }
}
