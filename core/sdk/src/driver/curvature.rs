//! The objective's Gauss-Newton Hessian at one model, and what is estimated from it.

use super::Problem;
use crate::objective::{ObjectiveHandle, WeightedJacobian};
use crate::vector::{add_scaled, conjugate_gradients, difference, dot, norm, product, scale};
use crate::{Array, Operator, SparseMatrix, testing::noise};
use anyhow::Result;

/// The step of a difference of gradients, as a share of the parameters' length. It is wide enough
/// for an objective in single precision.
const DIFFERENCE_STEP: f64 = 1e-4;
/// The most iterations and the tolerance of a solve with the penalties alone, which is cheap.
const PENALTY_SOLVE: (usize, f64) = (300, 1e-3);
/// The same for a solve with the whole Hessian.
const WHOLE_SOLVE: (usize, f64) = (300, 0.01);

/// One term's Hessian H, with its factor.
struct Part {
    factor: f64,
    hessian: Operator,
    /// B, if H = BᵀB is known in that form.
    root: Option<WeightedJacobian>,
    /// The term, if it is known only as an objective.
    objective: Option<ObjectiveHandle>,
    /// True if the regularisation weight multiplies it.
    weighed: bool,
    /// The inverse of a penalty's operator, if it offers one.
    inverse: Option<Operator>,
}

/// The Hessians of some of a problem's terms.
pub struct Curvature {
    parts: Vec<Part>,
    parameters: Vec<f64>,
    groups: Vec<std::ops::Range<usize>>,
}

impl Curvature {
    fn new(problem: &Problem, parameters: &[f64], parts: Vec<Part>) -> Self {
        Self { parts, parameters: parameters.to_vec(), groups: problem.model.groups() }
    }

    /// That of the objective's terms. It costs a forward run, and may be as large as the data.
    pub fn of_terms(problem: &Problem, parameters: &[f64]) -> Result<Self> {
        Self::of_terms_knowing(problem, parameters, &vec![None; problem.terms.len()])
    }

    /// The same, given those of the terms' gradients there that are known.
    pub(super) fn of_terms_knowing(
        problem: &Problem,
        parameters: &[f64],
        gradients: &[Option<Array>],
    ) -> Result<Self> {
        let mut parts = Vec::new();
        for ((term, residual_form), known) in problem.terms.iter().zip(gradients) {
            let root = residual_form.as_ref().map(|fit| fit.weighted_jacobian(parameters));
            let (root, objective) = (root.transpose()?, &term.objective);
            let hessian = match &root {
                Some(root) => root.hessian(),
                None => objective.gauss_newton(parameters)?.map_or_else(
                    || by_differences(objective.clone(), parameters.to_vec(), known.clone()),
                    Ok,
                )?,
            };
            let objective = root.is_none().then(|| objective.clone());
            let (factor, weighed, inverse) = (term.weight, false, None);
            parts.push(Part { factor, hessian, root, objective, weighed, inverse });
        }
        Ok(Self::new(problem, parameters, parts))
    }

    /// That of the regularisers and priors. Robust norms enter by their weights at this model.
    pub fn of_penalties(problem: &Problem, parameters: &[f64]) -> Result<Self> {
        let mut parts = Vec::new();
        for (penalty, weighed) in problem.penalties() {
            let measure = penalty.norm_or_default().measure(&penalty.residuals(parameters)?)?;
            let factors = measure.weights.iter().map(|weight| (2.0 * weight).sqrt()).collect();
            let root = WeightedJacobian { operator: penalty.operator.clone(), factors };
            let (factor, hessian) = (penalty.strength.unwrap_or(1.0), root.hessian());
            let (root, inverse) = (Some(root), penalty.inverse.clone());
            parts.push(Part { factor, hessian, root, objective: None, weighed, inverse });
        }
        Ok(Self::new(problem, parameters, parts))
    }

    fn weighted(&self, weight: f64) -> impl Iterator<Item = (f64, &Part)> {
        let factor = move |part: &Part| part.factor * if part.weighed { weight } else { 1.0 };
        self.parts.iter().map(move |part| (factor(part), part)).filter(|(factor, _)| *factor > 0.0)
    }

    /// H x, with this weight on the regularisers.
    pub fn times(&self, x: &[f64], weight: f64) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; x.len()];
        for (factor, part) in self.weighted(weight) {
            add_scaled(&mut sum, factor, &part.hessian.forward(x)?);
        }
        Ok(sum)
    }

    /// The diagonal of H. A term that cannot give its own costs one random product for each block
    /// of the parameters, and adds its mean over that block.
    pub fn diagonal(&self, weight: f64) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; self.parameters.len()];
        for (factor, part) in self.weighted(weight) {
            let stated = match (&part.root, &part.objective) {
                (Some(root), _) => root.diagonal()?,
                (_, Some(objective)) => objective.diagonal(&self.parameters)?,
                _ => None,
            };
            if let Some(stated) = stated {
                add_scaled(&mut sum, factor, &stated);
                continue;
            }
            for group in &self.groups {
                let mut probe = vec![0.0; sum.len()];
                probe[group.clone()].copy_from_slice(&signs(group.len(), 0));
                let mean = dot(&probe, &part.hessian.forward(&probe)?).abs() / group.len() as f64;
                sum[group.clone()].iter_mut().for_each(|sum| *sum += factor * mean);
            }
        }
        Ok(sum)
    }

    /// For the penalties: (diag(`diagonal`) + H)⁻¹ among the `free` parameters. With the diagonal
    /// of the data's Hessian it makes a gradient smooth, and carries it to cells that no ray crosses.
    pub fn preconditioner(self, diagonal: &[f64], weight: f64, free: &[f64]) -> Result<Operator> {
        let (diagonal, mut whole) = (diagonal.to_vec(), self.diagonal(weight)?);
        add_scaled(&mut whole, 1.0, &diagonal);
        let basis = self.basis(&whole, weight, free)?;
        Ok(Operator::symmetric(free.len(), move |right| {
            let times = |x: &[f64]| {
                let mut image = self.times(x, weight)?;
                add_scaled(&mut image, 1.0, &product(x, &diagonal));
                Ok(image)
            };
            solve_in(&basis, &times, right, PENALTY_SOLVE)
        }))
    }

    /// For the penalties: an S that makes SᵀHS well conditioned, where H has this diagonal. It is a
    /// penalty's inverse if one is offered, and otherwise scales the diagonal to 1.
    fn basis(&self, diagonal: &[f64], weight: f64, free: &[f64]) -> Result<Operator> {
        let scaling = |scales| Operator::from(SparseMatrix::diagonal(scales));
        match self.weighted(weight).find_map(|(_, part)| part.inverse.as_ref()) {
            Some(inverse) => scaling(free.to_vec()).after(inverse),
            None => Ok(scaling(unit_scales(diagonal, free))),
        }
    }
}

/// Zeroes a change outside the model's blocks, if it has any. Unknowns there, such as delays, have
/// other units and no regulariser, and would swamp an estimate of the weight.
pub fn keep_to_blocks(model: &crate::inverse::Parameterisation, change: &mut [f64]) {
    for group in model.groups().into_iter().filter(|_| !model.blocks.is_empty()) {
        if !model.blocks.iter().any(|block| block.range().contains(&group.start)) {
            change[group].fill(0.0);
        }
    }
}

/// A weight that is safely too large: xᵀHx / xᵀRx, for the Hessians H of the data and R of the
/// regularisers. x is a broad change that the data see well: the back-projection of equal
/// residuals, or else the gradient.
pub fn large_weight(problem: &Problem, parameters: &[f64]) -> Result<f64> {
    let terms = Curvature::of_terms(problem, parameters)?;
    let penalties = Curvature::of_penalties(problem, parameters)?;
    let mut change = match &terms.parts[0].root {
        Some(root) => root.adjoint(&vec![1.0; root.factors.len()])?,
        None => problem.terms[0].0.objective.gradient(parameters)?.1.to_vec(),
    };
    keep_to_blocks(&problem.model, &mut change);
    // A regulariser with an inverse P lets through only what its covariance P Pᵀ has smoothed.
    if let Some(inverse) = problem.penalties().find_map(|(one, _)| one.inverse.as_ref()) {
        change = inverse.forward(&inverse.adjoint(&change)?)?;
    }
    let along =
        |of: &Curvature, weight| Ok::<_, anyhow::Error>(dot(&change, &of.times(&change, weight)?));
    Ok(along(&terms, 1.0)? / (along(&penalties, 1.0)? - along(&penalties, 0.0)?))
}

/// The share of `count` data's degrees of freedom that the model takes up: the trace of
/// (H + R)⁻¹ H over `count`, by random probes (Girard, 1989). Few data need several.
pub fn freedom(problem: &Problem, parameters: &[f64], weight: f64, count: f64) -> Result<f64> {
    let terms = Curvature::of_terms(problem, parameters)?;
    let penalties = Curvature::of_penalties(problem, parameters)?;
    let mut diagonal = terms.diagonal(weight)?;
    add_scaled(&mut diagonal, 1.0, &penalties.diagonal(weight)?);
    let (lower, upper) = (&problem.model.lower, &problem.model.upper);
    let inside = |at: usize| f64::from(lower[at] < parameters[at] && parameters[at] < upper[at]);
    let free: Vec<f64> = (0..diagonal.len()).map(inside).collect();
    let (scales, basis) =
        (unit_scales(&diagonal, &free), penalties.basis(&diagonal, weight, &free)?);
    let times = |x: &[f64]| {
        let mut image = terms.times(x, weight)?;
        add_scaled(&mut image, 1.0, &penalties.times(x, weight)?);
        Ok(image)
    };
    let (probes, mut trace) = ((400.0 / count).clamp(1.0, 8.0) as u64, 0.0);
    for seed in 0..probes {
        for part in &terms.parts {
            // The trace is the mean of left · (H + R)⁻¹ right, if that of right leftᵀ is H.
            let (left, right) = match &part.root {
                Some(root) => {
                    let image = root.adjoint(&signs(root.factors.len(), seed))?;
                    (image.clone(), image)
                }
                None => {
                    let probe = signs(scales.len(), seed);
                    let undo =
                        |(sign, scale): (&f64, &f64)| if *scale > 0.0 { sign / scale } else { 0.0 };
                    let right = probe.iter().zip(&scales).map(undo).collect();
                    (part.hessian.forward(&product(&probe, &scales))?, right)
                }
            };
            trace += part.factor * dot(&left, &solve_in(&basis, &times, &right, WHOLE_SOLVE)?);
        }
    }
    Ok((trace / (probes as f64 * count)).clamp(0.0, 1.0))
}

/// 1 / √diagonal for each free parameter that the objective depends on, and 0 for the others.
pub fn unit_scales(diagonal: &[f64], free: &[f64]) -> Vec<f64> {
    let scale =
        |(square, free): (&f64, &f64)| if *square > 0.0 { free / square.sqrt() } else { 0.0 };
    diagonal.iter().zip(free).map(scale).collect()
}

/// Solves H x = `right` as (SᵀH S) u = Sᵀ right, with x = S u.
fn solve_in(
    basis: &Operator,
    times: crate::vector::Times,
    right: &[f64],
    (most, tolerance): (usize, f64),
) -> Result<Vec<f64>> {
    let in_basis = |u: &[f64]| basis.adjoint(&times(&basis.forward(u)?)?);
    basis.forward(&conjugate_gradients(&in_basis, basis.adjoint(right)?, most, tolerance)?.0)
}

fn signs(len: usize, seed: u64) -> Vec<f64> {
    noise(len, seed).into_iter().map(f64::signum).collect()
}

/// H v ≈ (gradient(x + ε v) − gradient(x)) / ε.
fn by_differences(
    objective: ObjectiveHandle,
    x: Vec<f64>,
    known: Option<Array>,
) -> Result<Operator> {
    let here = known.map_or_else(|| objective.gradient(&x).map(|found| found.1), Ok)?;
    Ok(Operator::symmetric(x.len(), move |change| {
        let size = Some(norm(&x)).filter(|size| *size > 0.0).unwrap_or(1.0);
        let step = DIFFERENCE_STEP * size / norm(change);
        if !step.is_finite() {
            return Ok(vec![0.0; x.len()]);
        }
        let mut moved = x.clone();
        add_scaled(&mut moved, step, change);
        let mut rise = difference(&objective.gradient(&moved)?.1, &here);
        scale(&mut rise, step.recip());
        Ok(rise)
    }))
}
