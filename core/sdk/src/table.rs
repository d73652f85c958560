//! Named columns of equal length.

use crate::{Array, FromValue, PortType, Record, Value, bad_input};
use anyhow::{Result, ensure};

/// One column. A missing number is NaN.
#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    Numbers(Array),
    Texts(Vec<String>),
}

impl Column {
    fn rows(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Texts(texts) => texts.len(),
        }
    }
}

impl From<Array> for Column {
    fn from(numbers: Array) -> Self {
        Self::Numbers(numbers)
    }
}

impl From<Vec<f64>> for Column {
    fn from(numbers: Vec<f64>) -> Self {
        Self::Numbers(numbers.into())
    }
}

impl From<Vec<String>> for Column {
    fn from(texts: Vec<String>) -> Self {
        Self::Texts(texts)
    }
}

/// A table in SI units. It travels as a record of arrays and of lists of texts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table(Vec<(String, Column)>);

impl Table {
    /// A table with no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// A table of numbers from its rows.
    pub fn from_rows<const N: usize>(names: [&str; N], rows: &[[f64; N]]) -> Result<Self> {
        Self::from_flat_rows(&names, rows.as_flattened())
    }

    fn from_flat_rows(names: &[&str], rows: &[f64]) -> Result<Self> {
        names.iter().enumerate().try_fold(Self::new(), |table, (at, name)| {
            table.with(name, rows.chunks(names.len()).map(|row| row[at]).collect::<Array>())
        })
    }

    /// This table with a column added at the end, or replaced in its place.
    pub fn with(mut self, name: &str, column: impl Into<Column>) -> Result<Self> {
        let column = column.into();
        let (given, rows) = (column.rows(), self.rows());
        ensure!(self.0.is_empty() || given == rows, "column `{name}` has {given} rows, not {rows}");
        match self.0.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => *old = column,
            None => self.0.push((name.to_owned(), column)),
        }
        Ok(self)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.0.first().map_or(0, |(_, column)| column.rows())
    }

    /// The columns, in order.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = (&str, &Column)> {
        self.0.iter().map(|(name, column)| (name.as_str(), column))
    }

    /// A column of either kind.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns().find(|(known, _)| *known == name).map(|(_, column)| column)
    }

    /// A column of numbers that may be absent. One that holds text is an error.
    pub fn optional_numbers(&self, name: &str) -> Result<Option<&Array>> {
        match self.column(name) {
            None => Ok(None),
            Some(Column::Numbers(numbers)) => Ok(Some(numbers)),
            Some(Column::Texts(_)) => Err(bad_input!("column `{name}` holds text, not numbers")),
        }
    }

    /// A column of numbers that must be there.
    pub fn numbers(&self, name: &str) -> Result<&Array> {
        self.optional_numbers(name)?.ok_or_else(|| {
            let names: Vec<_> = self.columns().map(|(name, _)| name).collect();
            bad_input!("the table has no column `{name}`; it has: {}", names.join(", "))
        })
    }

    /// A copy of a column of numbers; all NaN if it is absent.
    pub fn numbers_or_nan(&self, name: &str) -> Result<Vec<f64>> {
        let numbers = self.optional_numbers(name)?;
        Ok(numbers.map_or_else(|| vec![f64::NAN; self.rows()], |numbers| numbers.to_vec()))
    }

    /// A copy of a column of text; all empty if it is absent or holds numbers.
    pub fn texts_or_empty(&self, name: &str) -> Vec<String> {
        match self.column(name) {
            Some(Column::Texts(texts)) => texts.clone(),
            _ => vec![String::new(); self.rows()],
        }
    }

    /// The given rows, in the given order.
    pub fn select(&self, rows: &[usize]) -> Self {
        let select = |column: &Column| match column {
            Column::Numbers(all) => Column::Numbers(rows.iter().map(|&row| all[row]).collect()),
            Column::Texts(all) => Column::Texts(rows.iter().map(|&row| all[row].clone()).collect()),
        };
        Self(self.0.iter().map(|(name, column)| (name.clone(), select(column))).collect())
    }
}

impl PortType for Table {
    const NAME: &'static str = "table";
}

impl From<Table> for Value {
    fn from(table: Table) -> Self {
        let fields = table.0.into_iter().map(|(name, column)| match column {
            Column::Numbers(numbers) => (name, numbers.into()),
            Column::Texts(texts) => (name, texts.into()),
        });
        Self::Record(fields.collect())
    }
}

impl FromValue for Table {
    fn from_value(value: &Value) -> Result<Self> {
        let record: Record = value.to()?;
        record.iter().try_fold(Self::new(), |table, (name, column)| match column {
            Value::List(_) => table.with(name, record.get::<Vec<String>>(name)?),
            _ => table.with(name, record.get::<Array>(name)?),
        })
    }
}
