//! Iteration with a truncated generalised inverse (Jackson, 1972; Gray), and its errors.
//!
//! The rows of the Jacobian are divided by their errors, and A = U Λ Vᵀ. With k singular values
//! the step is V Λ⁻¹ Uᵀ b, unknown i has the variance Σ (Vᵢⱼ / λⱼ)², and the resolution is V Vᵀ.

mod decomposition;
mod errors;
mod search;

pub use errors::errors_node;

use decomposition::{Inverse, Scaled, limit_param};
use search::Search;
use tomoflow_numerics::problem::{NEEDS, Problem, State};
use tomoflow_sdk::driver::{self, Fit, Limits, Optimiser, Step};
use tomoflow_sdk::prelude::*;

/// A singular value is added when a step lowers the objective by less than this share.
const SLOW_GAIN: f64 = 0.005;
/// The history has columns for this many unknowns and singular values.
const MOST_FOLLOWED: usize = 50;

pub fn node() -> Node {
    let help = "Iterates with the SVD of a small problem. It starts with one singular value, and \
                adds one when it stalls or meets a bound, within a limit on variance. Steps are \
                scaled to stay inside the bounds. Its history adds `freedom`, and `value_N`, \
                `error_N` and `singular_N` up to 50.";
    let ordered = "Keep the unknowns in the order of size that they have at the start.";
    let tolerance = "With every allowed singular value in use, it stops when steps lower the \
                     objective by less than this share.";
    driver::with_ports(Node::new("solve.generalised-inverse", help, run), NEEDS)
        .param(limit_param())
        .param(Param::boolean("ordered", ordered).default(false))
        .params(Limits::params(500, 1e-4, tolerance))
        .example(Example::new().set("iterations", 2))
}

fn run(call: &Call) -> Result<Record> {
    let (problem, state) = Problem::read(call)?;
    let (scaled, unknowns) = (Scaled::read(call, &problem, &state, 1.0)?, state.parameters.len());
    let mut order: Vec<usize> = (0..if call.get("ordered")? { unknowns } else { 0 }).collect();
    order.sort_by(|&one, &other| state.parameters[one].total_cmp(&state.parameters[other]));
    let inverse = scaled.decompose(&state, scaled.sizes.clone())?;
    let freedom = inverse.rank.min(1);
    let mut iteration = Iteration {
        course: Course { used: freedom, freedom, most_borrowed: 0, stalls: 0, weight: 1.0 },
        tolerance: call.get("tolerance")?,
        followed_values: inverse.svd.values.len().min(MOST_FOLLOWED),
        scaled,
        order,
        state,
        inverse,
    };
    let limits = Limits { tolerance: None, ..Limits::first_order(call)? };
    Ok(outputs! { "solution" => driver::run(call, &problem.whole, &mut iteration, limits)? })
}

record! {
    /// What passes from step to step.
    struct Course {
        /// The singular values of the last step, and of the next.
        used: usize,
        freedom: usize,
        /// Each degree of freedom may go past the limit on variance once, to leave a bound.
        most_borrowed: usize,
        /// Steps in a row that gained little with every allowed singular value.
        stalls: usize,
        weight: f64,
    }
}

struct Iteration<'a> {
    scaled: Scaled<'a>,
    order: Vec<usize>,
    tolerance: f64,
    followed_values: usize,
    state: State,
    inverse: Inverse,
    course: Course,
}

impl Iteration<'_> {
    fn decompose(&mut self) -> Result<()> {
        self.scaled.weight = self.course.weight;
        self.inverse = self.scaled.decompose(&self.state, self.scaled.sizes.clone())?;
        Ok(())
    }
}

impl Optimiser for Iteration<'_> {
    fn parameters(&self) -> &[f64] {
        &self.state.parameters
    }

    fn fit(&self) -> Fit {
        self.scaled.problem.fit(&self.state)
    }

    fn step(&mut self, weight: f64, _on_trial: bool) -> Result<Step> {
        if weight != self.course.weight {
            (self.course.weight, self.course.stalls) = (weight, 0);
            self.decompose()?;
        }
        let problem = self.scaled.problem;
        let before = problem.objective(&self.state, weight);
        let used = self.course.freedom.min(self.inverse.rank);
        let search = Search { scaled: &self.scaled, from: &self.state, order: &self.order };
        let found = search.step(&self.inverse, used)?;
        let mut step = Step { length: found.length, ..Step::default() };
        if let Some(next) = found.state {
            step.gain = -problem.change(&self.state, &next, weight);
            self.state = next;
            self.decompose()?;
        }
        let (Inverse { allowed, rank, .. }, course) = (&self.inverse, &mut self.course);
        let least = if used < *allowed { self.tolerance.max(SLOW_GAIN) } else { self.tolerance };
        let stalled = step.gain <= least * before || before <= f64::EPSILON;
        course.stalls = if stalled && used >= *allowed { course.stalls + 1 } else { 0 };
        course.used = used;
        if course.stalls > 0 && found.met_bound && (course.most_borrowed..*rank).contains(&used) {
            (course.freedom, course.most_borrowed) = (used + 1, used + 2);
        } else {
            step.stop = (course.stalls >= 2).then_some("converged");
            course.freedom = (used + usize::from(stalled || found.met_bound)).min(*allowed);
        }
        Ok(step)
    }

    fn save(&self) -> Record {
        outputs! { "course" => self.course.clone() }
    }

    fn restore(&mut self, parameters: Vec<f64>, saved: &Record) -> Result<()> {
        self.state = self.scaled.problem.linearise(parameters)?;
        self.course = saved.get("course")?;
        self.decompose()
    }

    fn columns(&self) -> Vec<(String, f64)> {
        let (inverse, used) = (&self.inverse, self.course.used);
        let unknowns = self.state.parameters.len().min(MOST_FOLLOWED);
        let mut columns = vec![("freedom".to_owned(), used as f64)];
        let mut add = |stem: &str, count: usize, value: &dyn Fn(usize) -> f64| {
            columns.extend((0..count).map(|at| (format!("{stem}_{}", at + 1), value(at))));
        };
        add("value", unknowns, &|at| self.state.parameters[at]);
        add("error", unknowns, &|at| inverse.error(at, used.min(inverse.rank)));
        add("singular", self.followed_values, &|at| *inverse.svd.values.get(at).unwrap_or(&0.0));
        columns
    }

    fn warnings(&self, _: &driver::Problem) -> Vec<String> {
        let (chi2, errors) = (self.fit().chi2, &self.scaled.problem.data.error_model);
        Vec::from_iter((chi2 > 4.0).then(|| format!(
            "under-fitting: chi² is {chi2:.1}. The errors ({errors}) are too small, or the model \
             cannot explain the data within its bounds and `max_error`"
        )))
    }
}
