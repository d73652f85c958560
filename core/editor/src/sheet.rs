//! A CSV file that a flow has written.

use anyhow::{Context, Result};
use csv::StringRecord;
use std::path::Path;

pub struct Sheet {
    header: StringRecord,
    rows: Vec<StringRecord>,
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || -> Result<Self> {
            let mut reader = csv::Reader::from_path(path)?;
            let header = reader.headers()?.clone();
            Ok(Self { header, rows: reader.records().collect::<Result<_, _>>()? })
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn has(&self, name: &str) -> bool {
        self.header.iter().any(|known| known == name)
    }

    /// A column's cells as they are written; all empty if there is none.
    pub fn texts(&self, name: &str) -> Vec<&str> {
        let column = self.header.iter().position(|known| known == name);
        self.rows.iter().map(|row| column.map_or("", |column| &row[column])).collect()
    }

    /// NaN where there is no number, which JSON gives as null.
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        self.texts(name).into_iter().map(|text| text.parse().unwrap_or(f64::NAN)).collect()
    }

    /// Some columns of numbers, by name.
    pub fn json(&self, names: &[&str]) -> serde_json::Value {
        names.iter().map(|&name| (name, self.numbers(name))).collect()
    }
}
