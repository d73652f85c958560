//! Williamson's subspace searches. Each step goes to the least of the objective's local quadratic
//! in the span of a few vectors, made from the gradient θ and the Hessian H.
//!
//! A block's part of θ or of Hθ changes only its length with the units, so the span of such parts,
//! and the step, do not change at all.

use crate::bounded_step;
use crate::line_search::Advance;
use crate::linear::{iterative, subspace};
use crate::linearised::{self, Linearised, Method};
use crate::smoothing::Smoothing;
use std::ops::Range;
use tomoflow_numerics::problem::{NEEDS, Problem, State};
use tomoflow_sdk::driver::{self, Limits};
use tomoflow_sdk::inverse::{LinearSolution, Solver};
use tomoflow_sdk::prelude::*;

const DEFAULT_VECTORS: usize = 20;
const MOST_VECTORS: usize = 1000;
const ONE_SEARCH: iterative::Limits = iterative::Limits { iterations: 1, tolerance: 0.0 };

pub fn node() -> Node {
    let help = "Steps to the least of the objective among a few search vectors, inside the model's bounds.";
    let searches = "`n-vector`: θ, Hθ, H²θ, … for the gradient θ and the Hessian H. `two-vector`: each block's part of θ. `six-vector`: those, and each block's part of H times each. The last two do not depend on the blocks' units.";
    let example = |search: &str| Example::new().set("iterations", 5).set("search", search);
    driver::with_ports(Node::new("solve.subspace-search", help, run), NEEDS)
        .input(linearised::solver_port())
        .params(Limits::params(500, 0.005, Limits::FIRST_ORDER_TOLERANCE))
        .example(Example::new().set("iterations", 10))
        .param(
            Param::choice("search", &["n-vector", "two-vector", "six-vector"], searches)
                .default("n-vector"),
        )
        .param(
            Param::integer(
                "vectors",
                "The n of `n-vector`; 20 if unset. One gives steepest descent.",
            )
            .min(1)
            .max(MOST_VECTORS as f64)
            .optional(),
        )
        .param(Smoothing::param("Smooths the search vectors over this distance.", 0.0))
        .check(|call| {
            let search: String = call.get("search")?;
            ensure_input!(
                search == "n-vector" || call.get::<Option<usize>>("vectors")?.is_none(),
                "the blocks decide the vectors of `{search}`; remove `vectors`, or use `n-vector`"
            );
            Ok(())
        })
        .example(example("two-vector"))
        .example(example("six-vector"))
}

fn run(call: &Call) -> Result<Record> {
    let (problem, start) = Problem::read(call)?;
    let (model, given) = (&problem.model, call.get::<Option<usize>>("vectors")?);
    let mut blocks = model.groups();
    blocks.retain(|group| group.clone().any(|at| model.lower[at] < model.upper[at]));
    let count = blocks.len();
    let whole = 0..start.parameters.len();
    let (vectors, blocks) = match call.get::<String>("search")?.as_str() {
        "two-vector" => (count, blocks),
        "six-vector" => (count * (count + 1), blocks),
        _ => (given.unwrap_or(DEFAULT_VECTORS), vec![whole]),
    };
    ensure_input!(
        vectors <= MOST_VECTORS,
        "the model's {count} blocks need {vectors} search vectors, past the limit of {MOST_VECTORS}; set `search` to `n-vector`"
    );
    // If a step fails, half as many vectors are tried, down to one for each block.
    let least = blocks.len().max(1);
    let halved = |&count: &usize| (count > least).then_some(least.max(count / 2));
    let searches: Vec<Solver> = std::iter::successors(Some(vectors), halved)
        .map(|count| projected(count, blocks.clone()))
        .collect();
    let smoothing = Smoothing::read(call, &problem, 0.0)?;
    let mut method = SubspaceSearch { problem: &problem, smoothing, searches };
    Linearised::new(call, &problem, start, &mut method)?.run(call, Limits::first_order(call)?)
}

struct SubspaceSearch<'a> {
    problem: &'a Problem,
    smoothing: Smoothing,
    searches: Vec<Solver>,
}

impl Method for SubspaceSearch<'_> {
    fn step(&mut self, from: &State, weight: f64, _: bool) -> Result<(Option<Advance>, usize)> {
        let system = self.smoothing.system(self.problem, from, weight)?;
        bounded_step::advance((self.problem, from, weight), &system, &self.searches, 0.0)
    }
}

/// One search of `solve.subspace`, with each vector counted as an iteration.
fn projected(vectors: usize, blocks: Vec<Range<usize>>) -> Solver {
    Solver::new(move |linear| {
        let found = subspace::solve(linear, &ONE_SEARCH, vectors, &blocks)?;
        Ok(LinearSolution { iterations: vectors, ..found })
    })
}
