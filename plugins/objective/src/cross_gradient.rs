//! The mean of |∇a × ∇b|² over a grid's cells (Gallardo and Meju, 2003). It is 0 where two fields
//! change in the same direction, or where either does not change.
//!
//! a and b are the logarithms of the fields. Each gradient is divided by √(g² + mean g²), where g is
//! its length at the start. The term then depends neither on the fields' units nor on their
//! contrasts, and a strong edge cannot overrule the other field's data.

use tomoflow_geo::Grid;
use tomoflow_numerics::vector::dot;
use tomoflow_sdk::inverse::{Parameterisation, Regulariser};
use tomoflow_sdk::objective::{Evaluation, Objective, ObjectiveHandle};
use tomoflow_sdk::{LengthQuery, prelude::*};

/// A field is taken to change by at least this share across the grid.
const LEAST_CONTRAST: f64 = 0.01;

pub fn node() -> Node {
    let help = "Couples fields on one grid by their cross-gradients, so that their edges line up \
                wherever both have one. Each field is coupled to each other, and to the image.";
    let strength =
        "The factor on the term, in units of χ², or of the mean of the `penalties` at the start.";
    Node::new("objective.cross-gradient", help, run)
        .input(Input::of::<Parameterisation>("model", "Positive fields at the grid's nodes. Their start gives the usual size of their gradients."))
        .input(Input::of::<Grid>("grid", "Their grid."))
        .input(Input::of::<Table>("node_image", "A fixed `value` at each node, or NaN. If all are positive, their logarithm is used.").optional())
        .input(Input::of::<Regulariser>("held_penalties", "The fields' own penalties with their weights, which set the unit of `strength`.").list().optional())
        .param(Param::number("strength", strength).default(30.0).min(0).max(1e12))
        .output(ObjectiveHandle::output("The coupling. It counts no data."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, grid): (Parameterisation, Grid) = (call.get("model")?, call.get("grid")?);
    let (mut fields, nodes, start) =
        (model.fields()?, grid.nodes(), model.map.evaluate(&model.start)?);
    ensure_input!(
        fields.iter().all(|field| field.len == nodes) && start.iter().all(|&value| value > 0.0),
        "each field needs a positive value at each of the grid's {nodes} nodes; choose those that have with `model.select`"
    );
    let cells = Cells::new(&grid);
    let mut gradients: Vec<_> =
        start.chunks(nodes).map(|field| cells.gradients(&logarithms(field))).collect();
    if let Some(table) = call.get::<Option<Table>>("node_image")? {
        let values = table.numbers("value")?;
        ensure_input!(
            values.len() == nodes,
            "`node_image` needs a row for each of the grid's {nodes} nodes"
        );
        let is_positive = !values.iter().any(|&value| value <= 0.0);
        gradients.push(cells.gradients(&if is_positive {
            logarithms(values)
        } else {
            values.to_vec()
        }));
    }
    ensure_input!(
        gradients.len() > 1,
        "there is nothing to couple: join two fields, or connect `node_image`"
    );
    let (low, high) = grid.bounds();
    let least = (LEAST_CONTRAST / tomoflow_geo::distance(low, high)).powi(2);
    let mut scales = Vec::new();
    for (at, gradients) in gradients.iter().enumerate() {
        let squares: Vec<f64> = gradients.iter().map(|gradient| dot(gradient, gradient)).collect();
        let known = || squares.iter().zip(&cells.volumes).filter(|(square, _)| square.is_finite());
        let mean = known().map(|(square, volume)| square * volume).sum::<f64>()
            / known().map(|(_, volume)| volume).sum::<f64>();
        let mean = mean.max(if at < fields.len() { least } else { f64::MIN_POSITIVE });
        scales.push(squares.iter().map(|square| (mean + square).powf(-0.5)).collect());
    }
    let strength = call.get::<f64>("strength")? * usual_penalty(call, &model)?;
    let image = (gradients.len() > fields.len()).then(|| gradients.remove(fields.len()));
    fields
        .iter_mut()
        .zip(start.chunks(nodes))
        .for_each(|(field, values)| field.typical = Some(values.to_vec().into()));
    let coupling = CrossGradient { cells, nodes, fields: fields.len(), image, scales, strength };
    Ok(outputs! { "objective" => ObjectiveHandle::new(coupling).taking(fields) })
}

/// The mean of the penalties at the start; 1 if there are none.
fn usual_penalty(call: &Call, model: &Parameterisation) -> Result<f64> {
    let (penalties, mut sum): (Vec<Regulariser>, _) = (call.get("held_penalties")?, 0.0);
    for penalty in &penalties {
        ensure_input!(
            penalty.operator.columns() == model.start.len(),
            "`held_penalties` must be built on `model`"
        );
        sum += penalty.strength.unwrap_or(1.0)
            * penalty.norm_or_default().measure(&penalty.residuals(&model.start)?)?.value;
    }
    Ok((sum / penalties.len().max(1) as f64).max(1.0))
}

fn logarithms(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.ln()).collect()
}

/// The cells that lie in the ground. Gradients are taken at their centres, along the grid's own
/// axes: a shear, as under a slope, turns no parallel gradients apart.
struct Cells {
    /// For each cell in turn, a row for each axis.
    derivatives: SparseMatrix,
    dimensions: usize,
    /// They add up to 1.
    volumes: Vec<f64>,
}

impl Cells {
    fn new(grid: &Grid) -> Self {
        let (levels, dimensions) = (grid.depth.len(), grid.dimensions());
        let axes =
            &[(&grid.depth, 1), (&grid.x, levels), (&grid.y, levels * grid.x.len())][..dimensions];
        let (mut rows, mut volumes, corners) =
            (SparseRows::new(grid.nodes()), Vec::new(), 1_usize << dimensions);
        for node in 0..grid.nodes() {
            let step = |&(knots, stride): &(&Array, usize)| {
                let at = node / stride % knots.len();
                Some(knots.get(at + 1)? - knots[at])
            };
            let Some(steps) = axes.iter().map(step).collect::<Option<Vec<f64>>>() else { continue };
            let corner = |bits: usize| {
                node + (0..dimensions).map(|axis| (bits >> axis & 1) * axes[axis].1).sum::<usize>()
            };
            if (0..corners).all(|bits| grid.is_ground(corner(bits))) {
                volumes.push(steps.iter().product::<f64>());
                for (axis, step) in steps.iter().enumerate() {
                    let size = 2.0 / (corners as f64 * step);
                    rows.push((0..corners).map(|bits| {
                        (corner(bits), if bits >> axis & 1 == 1 { size } else { -size })
                    }));
                }
            }
        }
        let whole: f64 = volumes.iter().sum();
        Self {
            derivatives: rows.finish(),
            dimensions,
            volumes: volumes.iter().map(|volume| volume / whole).collect(),
        }
    }

    fn gradients(&self, values: &[f64]) -> Vec<[f64; 3]> {
        let slope = |row: usize| {
            let (nodes, factors) = self.derivatives.row(row);
            nodes.iter().zip(factors).map(|(&node, factor)| factor * values[node as usize]).sum()
        };
        let gradient = |cell: usize| {
            [0, 1, 2].map(|axis| {
                if axis < self.dimensions { slope(cell * self.dimensions + axis) } else { 0.0 }
            })
        };
        (0..self.volumes.len()).map(gradient).collect()
    }
}

struct CrossGradient {
    cells: Cells,
    nodes: usize,
    fields: usize,
    image: Option<Vec<[f64; 3]>>,
    /// For each field and then the image, the factor on its gradient in each cell.
    scales: Vec<Vec<f64>>,
    strength: f64,
}

impl CrossGradient {
    /// The components of the cross products, whose squares add up to the value, and their Jacobian.
    fn linearise(&self, x: &[f64]) -> (Vec<f64>, Operator) {
        let own: Vec<_> =
            x.chunks(self.nodes).map(|field| self.cells.gradients(&logarithms(field))).collect();
        let all: Vec<_> = own.iter().chain(&self.image).collect();
        let (dimensions, mut residuals, mut rows) =
            (self.cells.dimensions, Vec::new(), SparseRows::new(x.len()));
        let planes = &[(0, 1), (0, 2), (1, 2)][..2 * dimensions - 3];
        for (one, other) in (0..all.len()).flat_map(|other| (0..other).map(move |one| (one, other)))
        {
            for (cell, volume) in self.cells.volumes.iter().enumerate() {
                let (a, b) = (all[one][cell], all[other][cell]);
                let factor = (self.strength * volume).sqrt()
                    * self.scales[one][cell]
                    * self.scales[other][cell];
                for &(p, q) in planes.iter().filter(|_| factor.is_finite()) {
                    residuals.push(factor * (a[p] * b[q] - a[q] * b[p]));
                    let terms =
                        [(one, p, b[q]), (one, q, -b[p]), (other, q, a[p]), (other, p, -a[q])];
                    for (field, axis, times) in
                        terms.into_iter().filter(|term| term.0 < self.fields)
                    {
                        let (nodes, factors) = self.cells.derivatives.row(cell * dimensions + axis);
                        for (&node, entry) in nodes.iter().zip(factors) {
                            let at = field * self.nodes + node as usize;
                            rows.add(at, factor * times * entry / x[at]);
                        }
                    }
                    rows.end_row();
                }
            }
        }
        (residuals, rows.finish().into())
    }
}

impl Objective for CrossGradient {
    fn inputs(&self) -> usize {
        self.fields * self.nodes
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        Ok(Evaluation { gradient: None, ..self.gradient(x)? })
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        if !x.iter().all(|&value| value > 0.0) {
            return Ok(Evaluation::new(f64::INFINITY));
        }
        let (residuals, jacobian) = self.linearise(x);
        let gradient = jacobian.adjoint(&residuals)?.iter().map(|half| 2.0 * half).collect();
        Ok(Evaluation { gradient: Some(gradient), ..Evaluation::new(dot(&residuals, &residuals)) })
    }

    fn gauss_newton(&self, x: &[f64]) -> Result<Option<Operator>> {
        let jacobian = self.linearise(x).1;
        Ok(Some(Operator::symmetric(x.len(), move |change| {
            Ok(jacobian
                .adjoint(&jacobian.forward(change)?)?
                .iter()
                .map(|half| 2.0 * half)
                .collect())
        })))
    }

    fn diagonal(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let jacobian = self.linearise(x).1;
        let factors = vec![std::f64::consts::SQRT_2; jacobian.rows()].into();
        jacobian.squared_lengths(LengthQuery { factors, right: None })
    }
}
