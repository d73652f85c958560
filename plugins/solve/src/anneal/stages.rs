//! The best fit by the number of evaluations, through one optimiser or several in turn.

use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Keeps the better of two answers to one problem, and adds up the evaluations that \
                led to them. Each history needs `evaluations` and `objective`.";
    let prelude = "The search that gave `solution` its start, perhaps on a coarser grid. Only its cost counts.";
    let margin = "The newer must lower the objective by this many times its χ². Use it to charge for further unknowns.";
    Node::new("solve.best", help, run)
        .input(Input::of::<Solution>("solution", "The newer answer."))
        .input(Input::of::<Solution>("prelude", prelude).optional())
        .input(Input::of::<Solution>("earlier", "The best answer before those.").optional())
        .param(Param::number("margin", margin).default(0.0).min(0))
        .output(Output::of::<Solution>(
            "solution",
            "The better, with one history. Its `iterations` are all the evaluations.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (solution, prelude): (Solution, Option<Solution>) =
        (call.get("solution")?, call.get("prelude")?);
    let earlier: Option<Solution> = call.get("earlier")?;
    let stages: Vec<&Solution> = earlier.iter().chain(&prelude).chain([&solution]).collect();
    ensure_input!(
        stages.iter().all(|stage| stage.parameters.len() == solution.parameters.len()),
        "the solutions answer different problems"
    );
    let end = |one: &Solution| Progress::of(one).map(|progress| progress.last().1);
    let newer = end(&solution)?;
    let charged = newer.objective + call.get::<f64>("margin")? * newer.chi2;
    let best = match &earlier {
        Some(earlier) if end(earlier)?.objective <= charged => earlier,
        _ => &solution,
    };
    let (least, mut spent, mut gains) = (end(best)?, 0, Progress(Vec::new()));
    for stage in stages {
        let stage = Progress::of(stage)?;
        // A fit that beats the answer's was on another grid, or was given up.
        for &(at, fit) in stage.0.iter().filter(|(_, fit)| fit.objective >= least.objective) {
            if gains.0.last().is_none_or(|last| fit.objective < last.1.objective) {
                gains.add(spent + at, fit);
            }
        }
        spent += stage.last().0;
    }
    gains.add(spent, least);
    let joined = Solution::new(best.parameters.to_vec(), spent, &best.stop_reason);
    Ok(
        outputs! { "solution" => Solution { history: Some(gains.table()?), weight: best.weight, ..joined } },
    )
}

/// What a history says of one model.
#[derive(Clone, Copy)]
pub struct Score {
    objective: f64,
    rms: f64,
    pub chi2: f64,
}

/// Numbers of evaluations, each with the fit by then. It is never empty.
pub struct Progress(Vec<(usize, Score)>);

impl Progress {
    pub fn from(evaluations: usize, fit: Score) -> Self {
        Self(vec![(evaluations, fit)])
    }

    /// From a solution's history.
    pub fn of(solution: &Solution) -> Result<Self> {
        let history = solution.history.clone().unwrap_or_default();
        let columns = ["evaluations", "objective", "rms", "chi2"].map(|name| history.numbers(name));
        match columns {
            [Ok(spent), Ok(objective), Ok(rms), Ok(chi2)] if history.rows() > 0 => {
                let fit =
                    |at: usize| Score { objective: objective[at], rms: rms[at], chi2: chi2[at] };
                Ok(Self((0..history.rows()).map(|at| (spent[at] as usize, fit(at))).collect()))
            }
            _ => Err(bad_input!(
                "an optimiser does not record its `evaluations`, `objective`, `rms` and `chi2`; use \
                 one that does, such as `solve.vfsa` or `solve.gauss-newton`"
            )),
        }
    }

    fn add(&mut self, evaluations: usize, fit: Score) {
        self.0.pop_if(|last| last.0 == evaluations);
        self.0.push((evaluations, fit));
    }

    pub fn last(&self) -> (usize, Score) {
        self.0[self.0.len() - 1]
    }

    pub fn table(&self) -> Result<Table> {
        let column =
            |field: fn(&(usize, Score)) -> f64| self.0.iter().map(field).collect::<Array>();
        Table::new()
            .with("iteration", column(|row| row.0 as f64))?
            .with("rms", column(|row| row.1.rms))?
            .with("chi2", column(|row| row.1.chi2))?
            .with("objective", column(|row| row.1.objective))?
            .with("evaluations", column(|row| row.0 as f64))
    }
}
