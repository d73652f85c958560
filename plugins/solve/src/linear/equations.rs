//! Linear equations that the user gives as a table, for any solver.

use tomoflow_sdk::inverse::{LinearProblem, Solver};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new(
        "solve.equations",
        "Solves a table of linear equations, one a row, in the least-squares sense.",
        run,
    )
    .input(Input::of::<Table>(
        "equations",
        "A column of coefficients for each unknown, and the right-hand side.",
    ))
    .input(Input::of::<Solver>("solver", "The linear solver."))
    .param(Param::text("target", "The column that holds the right-hand side.").default("b"))
    .param(
        Param::text("unknowns", "The columns of coefficients; by default, all the others.")
            .list()
            .optional(),
    )
    .output(Output::of::<Table>("table", "A row for each unknown: `unknown`, `value`."))
    .example(Example::new().set("target", "t").set("unknowns", vec!["sx", "rx"]))
}

fn run(call: &Call) -> Result<Record> {
    let (table, solver, target): (Table, Solver, String) =
        (call.get("equations")?, call.get("solver")?, call.get("target")?);
    let mut names = call.get::<Option<Vec<String>>>("unknowns")?.unwrap_or_default();
    if names.is_empty() {
        names = table
            .columns()
            .map(|(name, _)| name.to_owned())
            .filter(|name| *name != target)
            .collect();
    }
    ensure_input!(
        table.rows() > 0 && !names.is_empty(),
        "the table needs a row, and a column of coefficients beside `{target}`"
    );
    let complete = |name: &String| {
        let column = table.numbers(name)?;
        if let Some(row) = column.iter().position(|value| !value.is_finite()) {
            return Err(bad_input!(
                "equation {} has no number in the column `{name}`; write 0 for an absent term",
                row + 1
            ));
        }
        Ok(column)
    };
    let target = complete(&target)?.clone();
    let columns: Vec<&Array> = names.iter().map(complete).collect::<Result<_>>()?;
    let mut matrix = SparseRows::new(columns.len());
    for row in 0..table.rows() {
        matrix.push(
            columns.iter().map(|column| column[row]).enumerate().filter(|(_, value)| *value != 0.0),
        );
    }
    let operator: Operator = matrix.finish().into();
    let solution = solver.solve(LinearProblem {
        operator: operator.clone(),
        target: target.clone(),
        tolerance: None,
    })?;
    let fitted = operator.forward(&solution.x)?;
    let squares: f64 =
        fitted.iter().zip(target.iter()).map(|(fitted, wanted)| (fitted - wanted).powi(2)).sum();
    call.note(format!(
        "RMS residual {:.3e} after {} iterations",
        (squares / fitted.len() as f64).sqrt(),
        solution.iterations
    ));
    Ok(outputs! { "table" => Table::new().with("unknown", names)?.with("value", solution.x)? })
}
