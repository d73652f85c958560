//! The curves of a LAS file or a table, found by their mnemonics.

use crate::columns::key;
use crate::log::{NULLS, las};
use crate::text::{Sheet, TextFile, quoted};
use crate::units::{Quantity, Unit, split_unit};
use tomoflow_sdk::prelude::*;

/// In order of preference: depth along the hole, which logs and times share, comes first.
const DEPTHS: [&str; 12] = [
    "md",
    "dept",
    "depth",
    "measureddepth",
    "mdkb",
    "mdrt",
    "dep",
    "tiefe",
    "tvd",
    "tvdkb",
    "tvdss",
    "z",
];

pub struct Curves<'a> {
    pub sheet: Sheet<'a>,
    null: Option<f64>,
    is_las: bool,
}

impl<'a> Curves<'a> {
    pub fn read(call: &Call, file: &'a TextFile) -> Result<Self> {
        let is_las = las::recognises(file);
        let (sheet, items) = match is_las {
            true => las::read(call, file)?,
            false => (Sheet::delimited(call, file)?, las::Items::default()),
        };
        Ok(Self { sheet, null: items.null(), is_las })
    }

    /// The column of the first of these mnemonics that is there, and then those of the others. Failing
    /// that, the columns that have one with a suffix, as in DT_EDIT or DT:2.
    pub fn named(&self, mnemonics: &[&str]) -> Vec<usize> {
        let having = |part: fn(&str) -> &str| -> Vec<usize> {
            let keys: Vec<String> =
                self.sheet.names.iter().map(|name| key(part(split_unit(name).0))).collect();
            let mut found = Vec::new();
            for mnemonic in mnemonics {
                found.extend((0..keys.len()).filter(|&column| keys[column] == *mnemonic));
            }
            found
        };
        let exact = having(|name| name);
        if exact.is_empty() {
            having(|name| name.split(['_', ':', ' ', '-']).next().unwrap_or(name))
        } else {
            exact
        }
    }

    pub fn name(&self, column: usize) -> String {
        quoted(split_unit(&self.sheet.names[column]).0)
    }

    /// The unit as the column states it.
    pub fn unit(&self, column: usize) -> Option<&str> {
        split_unit(&self.sheet.names[column]).1
    }

    /// As stored, with NaN for the marks of a missing sample.
    pub fn values(&self, column: usize) -> Result<Vec<f64>> {
        let is_null =
            |value: f64| NULLS.contains(&value) || Some(value) == self.null || value.is_infinite();
        Ok(self
            .sheet
            .numbers(column)?
            .into_iter()
            .map(|of| if is_null(of) { f64::NAN } else { of })
            .collect())
    }

    pub fn absent(&self, what: &str, remedy: &str) -> tomoflow_sdk::Error {
        self.sheet.header_error(format!(
            "no curve holds {what}: it has {}; {remedy}",
            self.sheet.listed_names()
        ))
    }

    pub fn unknown_unit(&self, column: usize, known: &str) -> tomoflow_sdk::Error {
        let stated = self.unit(column).map_or("states no unit".into(), |unit| {
            format!("is in {}, an unknown unit", quoted(unit))
        });
        self.sheet.header_error(format!(
            "the curve {} {stated}; give it one of {known}",
            self.name(column)
        ))
    }

    /// The depths in metres, and their unit, which is `usual` if they state none.
    pub fn depths(&self, call: &Call, usual: Option<Unit>) -> Result<(Vec<f64>, Unit)> {
        let column = self.named(&DEPTHS).first().copied().or(self.is_las.then_some(0));
        let column = column.ok_or_else(|| self.absent("the depth", "name one `depth` or `MD`"))?;
        let unit = match self.unit(column) {
            Some(stated) => las::length_unit(stated),
            None => usual.or_else(|| {
                let (file, name) = (&self.sheet.file.name, self.name(column));
                call.warn(format!("{file}: {name} states no unit, and is read as metres"));
                Unit::named("m")
            }),
        };
        let unit =
            unit.ok_or_else(|| self.unknown_unit(column, &Quantity::Length.units().join(", ")))?;
        Ok((self.values(column)?.into_iter().map(|depth| unit.to_si(depth)).collect(), unit))
    }
}
