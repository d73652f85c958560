//! Named columns of fields that remember their lines.

use super::number::{Marks, is_missing, is_number};
use super::{Delimiter, Row, TextFile, needs_apostrophe, quoted};
use std::fmt::Display;
use tomoflow_sdk::{Column, Error, Result};

/// A rectangle of fields from a file.
pub struct Sheet<'a> {
    pub file: &'a TextFile,
    /// A column that the file does not name is `column_N`, counted from 1.
    pub names: Vec<String>,
    pub header: Option<Row<'a>>,
    rows: Vec<Row<'a>>,
    marks: Marks,
}

impl<'a> Sheet<'a> {
    /// Checks that each row has `width` fields, besides empty ones at its end.
    pub fn new(
        file: &'a TextFile,
        header: Option<Row<'a>>,
        width: usize,
        rows: Vec<Row<'a>>,
        delimiter: Delimiter,
    ) -> Result<Self> {
        if let Some(row) = rows.iter().find(|row| row.width() > width || row.fields.len() < width) {
            let found = row.width();
            let expected = match &header {
                Some(header) => format!("the header on line {} names {width}", header.line),
                None => format!("the other rows have {width}"),
            };
            let remedy = if found > width && delimiter == Delimiter::Mark(',') {
                "if commas are also decimal marks, save the file with semicolons between fields"
            } else {
                "mend the row, or start it with # if it is a remark"
            };
            let message = format!("the row has {found} fields, but {expected}; {remedy}");
            return Err(file.error(row.line, message));
        }
        let name = |column: usize| match header.as_ref().map(|row| row.fields[column].trim()) {
            Some(name) if !name.is_empty() => unguarded(name).to_owned(),
            _ => format!("column_{}", column + 1),
        };
        let names = (0..width).map(name).collect();
        let fields = rows.iter().flat_map(|row| &row.fields).map(AsRef::as_ref);
        let marks = Marks::of(fields, delimiter == Delimiter::Mark(';'));
        Ok(Self { file, names, header, rows, marks })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The names, for a message.
    pub fn listed_names(&self) -> String {
        self.names.iter().take(30).map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
    }

    /// The first row's fields, for a message.
    pub fn first_row(&self) -> String {
        let first = (0..self.names.len()).take(30).filter_map(|column| self.fields(column).next());
        first.map(quoted).collect::<Vec<_>>().join(", ")
    }

    /// Names the first columns.
    pub fn rename(&mut self, names: &[&str]) {
        self.names.iter_mut().zip(names).for_each(|(name, new)| *name = (*new).into());
    }

    /// A fault in the names of the columns.
    pub fn header_error(&self, message: impl Display) -> Error {
        let row = self.header.as_ref().or(self.rows.first());
        self.file.error(row.map_or(1, |row| row.line), message)
    }

    /// A fault in one field. The message follows the field and its column's name.
    pub fn field_error(&self, row: usize, column: usize, message: impl Display) -> Error {
        let (row, name) = (&self.rows[row], quoted(&self.names[column]));
        let field = match row.fields[column].as_ref() {
            "" => "the empty field".into(),
            field => quoted(field),
        };
        self.file.error(row.line, format!("{field} in column {name} {message}"))
    }

    /// The fields of a column, as written.
    pub fn fields(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.fields[column].as_ref())
    }

    /// Whether a column has neither a name nor a value.
    pub fn is_blank(&self, column: usize) -> bool {
        self.header.as_ref().is_none_or(|header| header.fields[column].is_empty())
            && self.fields(column).all(str::is_empty)
    }

    /// Whether any field of a column is a number.
    pub fn holds_numbers(&self, column: usize) -> bool {
        self.fields(column).any(is_number)
    }

    /// A column that must hold numbers. A missing one is NaN.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let parse = |(row, field)| {
            self.marks.parse(field).map_err(|cause| self.field_error(row, column, cause))
        };
        self.fields(column).enumerate().map(parse).collect()
    }

    /// A column of numbers of which none may be missing.
    pub fn finite(&self, column: usize) -> Result<Vec<f64>> {
        let values = self.numbers(column)?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(self.field_error(row, column, "is not a finite number")),
            None => Ok(values),
        }
    }

    /// A column of 1 for yes and 0 for no, which may be written as words.
    pub fn flags(&self, column: usize) -> Result<Vec<f64>> {
        let parse = |(row, field): (usize, &str)| match field.trim().to_lowercase().as_str() {
            "true" | "yes" | "y" => Ok(1.0),
            "false" | "no" | "n" => Ok(0.0),
            _ => {
                self.marks.parse(field).map_err(|_| self.field_error(row, column, "is not 1 or 0"))
            }
        };
        self.fields(column).enumerate().map(parse).collect()
    }

    /// A column as numbers if that loses nothing, and else as text. `007` is a name.
    pub fn column(&self, column: usize) -> Result<Column> {
        let is_value = |field: &str| {
            let is_padded =
                field.len() > 1 && field.starts_with('0') && field.parse::<u64>().is_ok();
            let is_long = field.parse::<u128>().is_ok_and(|whole| whole as f64 as u128 != whole);
            let is_plain = field.parse::<f64>().is_ok() || is_number(field) || is_missing(field);
            is_plain && !is_padded && !is_long
        };
        if self.fields(column).all(is_value) {
            self.numbers(column).map(Column::from)
        } else {
            Ok(Column::Texts(self.fields(column).map(|field| unguarded(field).into()).collect()))
        }
    }
}

fn unguarded(field: &str) -> &str {
    field.strip_prefix('\'').filter(|text| needs_apostrophe(text)).unwrap_or(field)
}
