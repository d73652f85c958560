//! `io.write-table`.

use super::{csv::Csv, name_param, stem};
use tomoflow_sdk::{Column, prelude::*};

pub fn node() -> Node {
    Node::new(
        "io.write-table",
        "Writes a table as CSV. Numbers keep every digit, a missing one is an empty field, and \
         text that a spreadsheet would run as a formula is written after an apostrophe.",
        run,
    )
    .input(Input::of::<Table>("table", "The table."))
    .param(name_param())
    .check(|call| stem(call, &["csv"]).map(drop))
    .example(Example::new().set("name", "picks"))
}

fn run(call: &Call) -> Result<Record> {
    call.write_file(&format!("{}.csv", stem(call, &["csv"])?), encode(&call.get("table")?))?;
    Ok(Record::new())
}

/// A table as the text of a CSV file.
pub fn encode(table: &Table) -> String {
    let mut csv = Csv::new(table.columns().map(|(name, _)| name));
    for row in 0..table.rows() {
        // Readers pass over a row of empty fields.
        let is_blank = table.columns().all(|(_, column)| match column {
            Column::Numbers(numbers) => numbers[row].is_nan(),
            Column::Texts(texts) => texts[row].is_empty(),
        });
        for (_, column) in table.columns() {
            match column {
                Column::Numbers(_) if is_blank => csv.text("NaN"),
                Column::Numbers(numbers) => csv.number(numbers[row]),
                Column::Texts(texts) => csv.text(&texts[row]),
            }
        }
        csv.end_row();
    }
    csv.finish()
}
