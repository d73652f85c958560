//! Singular values and the condition number.

use super::linearised::{self, Linearised};
use super::{facts, facts_port, random, seed_param};
use rand::Rng;
use tomoflow_numerics::dense::Matrix;
use tomoflow_numerics::vector::{add_scaled, dot, normalise};
use tomoflow_sdk::{host, prelude::*};

/// The work, long side × short side², up to which the dense method is chosen, and is allowed.
const SMALL: f64 = 5e9;
const MOST_DENSE: f64 = 1e12;
/// A singular value under this share of the largest counts as zero.
const NEGLIGIBLE: f64 = 1e-10;
/// A Lanczos value is kept if it is certain to this share of itself.
const CONVERGED: f64 = 1e-3;

pub fn node() -> Node {
    let help = "The singular values and the condition number of the Jacobian over the errors, at \
                the solution.";
    let method = "`dense` finds them all; `lanczos` finds the largest, and a lower bound on the \
                  condition number. `auto` goes by the size.";
    let of = "The Jacobian alone, or with the weighted regularisers under it.";
    linearised::with_ports(Node::new("appraise.singular-values", help, run))
        .param(Param::choice("of", &["data", "regularised"], of).default("data"))
        .param(Param::choice("method", &["auto", "dense", "lanczos"], method).default("auto"))
        .param(Param::integer("steps", "The most Lanczos steps.").default(200).min(1).max(5000))
        .param(seed_param())
        .output(Output::of::<Table>(
            "values",
            "`index` and `singular_value`, falling; none that is zero.",
        ))
        .output(facts_port())
}

fn run(call: &Call) -> Result<Record> {
    let (at, method): (_, String) = (Linearised::read(call)?, call.get("method")?);
    let of: String = call.get("of")?;
    let operator = if of == "data" { &at.data } else { &at.whole };
    let (rows, columns) = (operator.rows(), operator.columns());
    let work = rows as f64 * columns as f64 * rows.min(columns) as f64;
    let is_dense = method == "dense" || (method == "auto" && work <= SMALL);
    let (mut values, converged) = if is_dense {
        ensure_input!(
            work <= MOST_DENSE,
            "a matrix of {rows} by {columns} is too large for the dense method; set `method: lanczos`"
        );
        (Matrix::from_operator(operator)?.svd()?.values, usize::MAX)
    } else {
        lanczos(operator, call.get("steps")?, call.get("seed")?)?
    };
    let largest = values.first().copied().unwrap_or(0.0);
    ensure_input!(largest > 0.0, "the data depend on none of the free unknowns");
    values.retain(|&value| value > NEGLIGIBLE * largest);
    let condition = largest / values[values.len() - 1];
    values.truncate(converged.max(1));
    let facts = facts(
        &[
            ("singular_method", if is_dense { "dense" } else { "lanczos" }),
            ("singular_values_of", &of),
        ],
        &[("condition_number", condition), ("singular_values", values.len() as f64)],
    )?;
    let indices: Vec<f64> = (1..=values.len()).map(|index| index as f64).collect();
    let values = Table::new().with("index", indices)?.with("singular_value", values)?;
    Ok(outputs! { "values" => values, "facts" => facts })
}

/// Golub-Kahan bidiagonalisation, kept orthogonal: the Ritz values, and how many of the first have
/// converged. It starts in the row space, so none is below the least singular value that is not 0.
fn lanczos(operator: &Operator, steps: usize, seed: usize) -> Result<(Vec<f64>, usize)> {
    let mut random = random(seed, 0);
    let probe: Vec<f64> = (0..operator.rows()).map(|_| random.random_range(-1.0..1.0)).collect();
    let (mut lefts, mut rights) = (Vec::new(), Vec::new());
    let (mut diagonal, mut above) = (Vec::<f64>::new(), Vec::new());
    extend(&mut rights, operator.adjoint(&probe)?);
    for step in 0..steps.min(operator.rows()).min(operator.columns()) {
        host::check_cancelled()?;
        diagonal.push(extend(&mut lefts, operator.forward(&rights[step])?));
        above.push(extend(&mut rights, operator.adjoint(&lefts[step])?));
        if diagonal[step].min(above[step]) <= NEGLIGIBLE * diagonal[0] {
            break;
        }
    }
    let size = diagonal.len();
    let entry = |row: usize, column: usize| match column.wrapping_sub(row) {
        0 => diagonal[row],
        1 => above[row],
        _ => 0.0,
    };
    let svd = Matrix::from_fn(size, size, entry).svd()?;
    let is_certain = |&at: &usize| {
        (above[size - 1] * svd.left[(size - 1, at)]).abs() <= CONVERGED * svd.values[at]
    };
    let converged = (0..size).take_while(is_certain).count();
    Ok((svd.values, converged))
}

/// Adds to a basis the part of a vector that is new, and returns that part's length.
fn extend(basis: &mut Vec<Vec<f64>>, mut vector: Vec<f64>) -> f64 {
    for earlier in basis.iter().chain(basis.iter()) {
        let overlap = dot(&vector, earlier);
        add_scaled(&mut vector, -overlap, earlier);
    }
    let length = normalise(&mut vector);
    basis.push(vector);
    length
}
