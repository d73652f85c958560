//! The optimiser that a [`StepRule`] makes: the rule proposes a direction, and a line search
//! follows it. The rule keeps no state, so it needs no code for bounds, weights or checkpoints.

use super::curvature::Curvature;
use super::line_search::{Arrival, wolfe};
use super::{Fit, Limits, Optimiser, Point, Problem, Step};
use crate::vector::{add_scaled, difference, dot, product};
use crate::{Array, Call, Handle, Input, Node, Operator, Output, Record, Value};
use crate::{ensure_input, handle_type, outputs, record};
use anyhow::{Result, ensure};
use std::sync::{Arc, OnceLock};

/// A parameter is blocked if it meets a bound within this share of a step.
const EARLY_SHARE: f64 = 0.05;

record! {
    /// The step that led to a position.
    pub struct LastStep {
        /// The change in the parameters.
        pub step: Array,
        /// The change in the gradient, with the position's weight at both ends.
        pub gradient_change: Array,
        /// The change in the regularisers' gradient, without their weight. With it, a rule can
        /// bring what it remembers to a new weight.
        pub penalty_gradient_change: Array,
    }
}

impl LastStep {
    /// The same step, had the regularisers' weight been greater by this much.
    pub fn with_more_weight(&self, more: f64) -> Self {
        let mut change = self.gradient_change.to_vec();
        add_scaled(&mut change, more, &self.penalty_gradient_change);
        Self { gradient_change: change.into(), ..self.clone() }
    }
}

record! {
    /// What a step rule is told.
    pub struct Position {
        pub parameters: Array,
        /// The whole objective's gradient; 0 where a bound holds the parameter.
        pub gradient: Array,
        /// 1 for each parameter that may move, and 0 for one that a bound holds.
        pub free: Array,
        /// The weight on the regularisers.
        pub weight: f64,
        /// A cheap likeness of the inverse Hessian among the free parameters.
        pub preconditioner: Operator,
        /// The Gauss-Newton Hessian. Each product costs about as much as a gradient.
        pub hessian: Operator,
        /// Its diagonal, roughly.
        pub diagonal: Array,
        /// Absent at the start, and when the search starts anew after a step that failed.
        pub last: Option<LastStep>,
        /// What the rule's last proposal gave to keep; absent when `last` is.
        pub memory: Value,
    }
}

record! {
    /// A step rule's reply.
    pub struct Proposal {
        /// The direction in which to search.
        pub direction: Array,
        /// The multiple of it to try first. If it is absent, the driver estimates one.
        pub length: Option<f64>,
        /// Any data, with no handles, that the rule wants back at the next step.
        pub memory: Value,
        /// The iterations of a linear solver, for the history.
        pub linear_iterations: Option<usize>,
    }
}

impl Proposal {
    /// A direction alone.
    pub fn new(direction: Vec<f64>) -> Self {
        Self {
            direction: direction.into(),
            length: None,
            memory: Value::Null,
            linear_iterations: None,
        }
    }
}

/// Proposes the direction of each step. Its method is `"propose"`.
#[derive(Clone, Debug)]
pub struct StepRule(Handle);

handle_type!(StepRule as "step-rule");

impl StepRule {
    /// A rule from its function.
    pub fn new(propose: impl Fn(&Position) -> Result<Proposal> + Send + Sync + 'static) -> Self {
        Self(Handle::with_method("propose", move |position| Ok(propose(&position.to()?)?.into())))
    }

    /// Asks the rule.
    pub fn propose(&self, position: Position) -> Result<Proposal> {
        let count = position.parameters.len();
        let proposal: Proposal = self.0.require("propose", position)?.to()?;
        ensure!(
            proposal.direction.len() == count && proposal.direction.iter().all(|x| x.is_finite()),
            "the step rule did not give {count} finite numbers"
        );
        ensure!(proposal.length.is_none_or(|x| x > 0.0), "a step rule's length must be above 0");
        ensure!(!proposal.memory.holds_handle(), "a step rule's memory cannot hold a handle");
        Ok(proposal)
    }
}

record! {
    /// What a descent has learnt of the objective. It passes to a later one on the same unknowns.
    #[derive(Default)]
    pub struct Memory as "memory" {
        /// The last step, with its `gradient_change` at the weight 0.
        last: Option<LastStep>,
        rule: Value,
    }
}

/// An [`Optimiser`] that follows a [`StepRule`].
pub struct Descent {
    problem: Arc<Problem>,
    rule: StepRule,
    point: Point,
    memory: Memory,
    /// The fall in the objective on the last step.
    gain: Option<f64>,
    /// The diagonal of the terms' Hessian, and the weight that was in use when it was found.
    diagonal: Option<(Array, f64)>,
}

impl Descent {
    /// Adds the ports that carry a descent's memory from one round of a flow to the next.
    pub fn with_memory_ports(node: Node) -> Node {
        let earlier = "What an earlier search on the same unknowns learnt, as in the round before.";
        node.input(Input::of::<Memory>("state", earlier).optional())
            .output(Output::of::<Memory>("state", "What this search has learnt."))
    }

    /// Runs the rule on the node's problem, and gives the outputs `solution` and `state`.
    pub fn run(call: &Call, problem: Problem, rule: StepRule, limits: Limits) -> Result<Record> {
        let problem = Arc::new(problem);
        let mut descent = Self::new(problem.clone(), rule)?;
        if let Some(memory) = call.get::<Option<Memory>>("state")? {
            ensure_input!(
                memory.last.iter().all(|last| last.step.len() == problem.model.start.len()),
                "`state` comes from a search with other unknowns; leave it unconnected"
            );
            descent.memory = memory;
        }
        let solution = super::run(call, &problem, &mut descent, limits)?;
        Ok(outputs! { "solution" => solution, "state" => descent.memory })
    }

    /// Starts at the model's start.
    pub fn new(problem: Arc<Problem>, rule: StepRule) -> Result<Self> {
        let point = problem.gradient(problem.model.start.to_vec())?;
        let Fit { lost, .. } = point.fit;
        let count: usize = problem
            .terms
            .iter()
            .flat_map(|term| &term.1)
            .map(|fit| fit.data.used_rows().count())
            .sum();
        ensure_input!(
            lost == 0 || lost < count,
            "the forward operator predicts none of the data to fit"
        );
        ensure_input!(
            point.fit.objective(1.0).is_finite()
                && point.gradient(1.0).iter().all(|x| x.is_finite()),
            "the objective or its gradient is not finite at the start; check the start model"
        );
        Ok(Self { problem, rule, point, memory: Memory::default(), gain: None, diagonal: None })
    }

    /// The parameters in `held` do not move, nor those that a bound holds.
    fn position(&mut self, weight: f64, held: &[usize]) -> Result<Position> {
        let (problem, parameters) = (self.problem.clone(), self.point.parameters.clone());
        let penalties = Curvature::of_penalties(&problem, &parameters)?;
        let curvature = Arc::new(LazyCurvature {
            problem,
            parameters,
            gradients: self.point.term_gradients.clone(),
            both: OnceLock::new(),
        });
        // The diagonal changes slowly and may be costly, so it is renewed only with the weight.
        let diagonal = match self.diagonal.take().filter(|(_, found_at)| *found_at == weight) {
            Some((diagonal, _)) => diagonal,
            None => curvature.get()?[0].diagonal(weight)?.into(),
        };
        self.diagonal = Some((diagonal.clone(), weight));
        let mut whole = penalties.diagonal(weight)?;
        add_scaled(&mut whole, 1.0, &diagonal);
        let gradient = self.point.gradient(weight);
        let mut free = self.problem.free(&self.point.parameters, &gradient);
        held.iter().for_each(|&at| free[at] = 0.0);
        Ok(Position {
            parameters: self.point.parameters.clone().into(),
            gradient: product(&gradient, &free).into(),
            weight,
            preconditioner: penalties.preconditioner(&diagonal, weight, &free)?,
            hessian: Operator::symmetric(free.len(), move |x| {
                let [terms, penalties] = curvature.get()?;
                let mut image = terms.times(x, weight)?;
                add_scaled(&mut image, 1.0, &penalties.times(x, weight)?);
                Ok(image)
            }),
            diagonal: whole.into(),
            free: free.into(),
            last: self.memory.last.as_ref().map(|last| last.with_more_weight(weight)),
            memory: self.memory.rule.clone(),
        })
    }

    /// The parameters that would meet a bound at the very beginning of a proposed step.
    fn blocked(&self, proposal: &Proposal) -> Vec<usize> {
        let (from, model) = (&self.point.parameters, &self.problem.model);
        let early = EARLY_SHARE * proposal.length.unwrap_or(0.0);
        let is_blocked = |&at: &usize| {
            !(model.lower[at]..=model.upper[at])
                .contains(&(from[at] + early * proposal.direction[at]))
        };
        (0..from.len()).filter(is_blocked).collect()
    }

    /// Follows the rule's proposal. Also gives the linear iterations that it took.
    fn search(&mut self, weight: f64) -> Result<(Option<Arrival>, usize)> {
        let position = self.position(weight, &[])?;
        let mut proposal = self.rule.propose(position.clone())?;
        let mut iterations = proposal.linear_iterations.unwrap_or(0);
        let mut direction = product(&proposal.direction, &position.free);
        // The other parameters' moves count on theirs, so those are proposed again without them.
        let blocked = self.blocked(&proposal);
        if blocked.iter().any(|&at| position.free[at] > 0.0) {
            let without = self.position(weight, &blocked)?;
            if without.gradient.iter().any(|slope| *slope != 0.0) {
                proposal = self.rule.propose(without.clone())?;
                iterations += proposal.linear_iterations.unwrap_or(0);
                let mut again = product(&proposal.direction, &without.free);
                // Those whose move lowers the objective arrive on their bound.
                for at in
                    blocked.into_iter().filter(|&at| direction[at] * position.gradient[at] < 0.0)
                {
                    again[at] = direction[at];
                }
                direction = again;
            }
        }
        let opposite: Vec<f64> = direction.iter().map(|way| -way).collect();
        direction = product(&direction, &self.problem.free(&position.parameters, &opposite));
        let slope = dot(&position.gradient, &direction);
        if slope >= 0.0 {
            return Ok((None, iterations));
        }
        let length = match (proposal.length, self.gain) {
            (Some(length), _) => length,
            // The least of a parabola that gains as much as the last step did.
            (None, Some(gain)) => -2.0 * gain / slope,
            (None, None) => -slope / dot(&direction, &position.hessian.forward(&direction)?).abs(),
        };
        // Frees the Jacobian, if a product with the Hessian has made one.
        drop(position);
        self.memory.rule = proposal.memory;
        let length = if length.is_normal() { length } else { 1.0 };
        Ok((wolfe(&self.problem, &self.point, weight, &direction, length)?, iterations))
    }
}

/// The curvature of the terms and of the penalties, found when it is first needed.
struct LazyCurvature {
    problem: Arc<Problem>,
    parameters: Vec<f64>,
    gradients: Vec<Option<Array>>,
    both: OnceLock<[Curvature; 2]>,
}

impl LazyCurvature {
    fn get(&self) -> Result<&[Curvature; 2]> {
        if let Some(both) = self.both.get() {
            return Ok(both);
        }
        self.problem.count_evaluation();
        let terms = Curvature::of_terms_knowing(&self.problem, &self.parameters, &self.gradients)?;
        let penalties = Curvature::of_penalties(&self.problem, &self.parameters)?;
        Ok(self.both.get_or_init(|| [terms, penalties]))
    }
}

impl Optimiser for Descent {
    fn parameters(&self) -> &[f64] {
        &self.point.parameters
    }

    fn fit(&self) -> Fit {
        self.point.fit
    }

    fn step(&mut self, weight: f64, _on_trial: bool) -> Result<Step> {
        if self.diagonal.as_ref().is_some_and(|(_, found_at)| *found_at != weight) {
            self.gain = None;
        }
        let has_memory = self.memory.last.is_some();
        let (mut arrival, mut linear_iterations) = self.search(weight)?;
        if arrival.is_none() && has_memory {
            (self.memory, self.gain, self.diagonal) = (Memory::default(), None, None);
            let (again, more) = self.search(weight)?;
            (arrival, linear_iterations) = (again, linear_iterations + more);
        }
        let Some(Arrival { point, length, gain }) = arrival else {
            self.memory = Memory::default();
            return Ok(Step { linear_iterations, ..Step::default() });
        };
        let change = |of: fn(&Point) -> &[f64]| difference(of(&point), of(&self.point)).into();
        self.memory.last = Some(LastStep {
            step: change(|point| &point.parameters),
            gradient_change: change(|point| &point.unweighted_gradient),
            penalty_gradient_change: change(|point| &point.penalty_gradient),
        });
        (self.point, self.gain) = (point, Some(gain));
        Ok(Step { length, gain, linear_iterations, ..Step::default() })
    }

    fn save(&self) -> Record {
        let (diagonal, weight) = self.diagonal.clone().unzip();
        outputs! {
            "memory" => self.memory.clone(),
            "gain" => self.gain,
            "diagonal" => diagonal,
            "weight" => weight,
        }
    }

    fn restore(&mut self, parameters: Vec<f64>, saved: &Record) -> Result<()> {
        self.point = self.problem.gradient(parameters)?;
        (self.memory, self.gain) = (saved.get("memory")?, saved.get("gain")?);
        self.diagonal = saved.get::<Option<Array>>("diagonal")?.zip(saved.get("weight")?);
        Ok(())
    }
}
