//! The files through which a program gets its inputs and gives its results.

use super::placeholder::Placeholder;
use crate::grid::samples::SampleType;
use crate::text::TextFile;
use crate::{axes, npy, table, write};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use tempfile::TempDir;
use tomoflow_geo::{MOST_NODES, Velocity};
use tomoflow_sdk::prelude::*;

const OUT_ARRAY: &str = "<out-array>";

/// A private folder with the node's inputs in it. Dropping it removes the folder.
pub struct Exchange<'a> {
    call: &'a Call<'a>,
    folder: TempDir,
    tables: Vec<Table>,
    arrays: Vec<Sampled>,
    is_raw: bool,
}

/// The item of this number, counted from 1, which the placeholder `<{word}{number}>` needs.
pub fn numbered<'a, T>(items: &'a [T], word: &str, number: usize) -> Result<&'a T> {
    items.get(number.wrapping_sub(1)).ok_or_else(|| {
        bad_input!("there is no <{word}{number}>: `{word}s` has {}, counted from 1", items.len())
    })
}

/// Whether arrays are passed as bare 32-bit floats.
pub fn is_raw(call: &Call) -> Result<bool> {
    Ok(call.get::<String>("array_format")? == "float32")
}

impl<'a> Exchange<'a> {
    /// Writes the inputs. Each must be among the placeholders that are `used`.
    pub fn new(call: &'a Call, used: &[Placeholder]) -> Result<Self> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix("tomoflow-program-").tempdir();
        let folder = folder.context("cannot make a working folder; set TMPDIR")?;
        let mut arrays: Vec<Sampled> = call.get("arrays")?;
        if let Some(model) = call.get::<Option<Velocity>>("velocity")? {
            arrays.insert(0, write::velocity::raster(&model)?);
        }
        let (tables, is_raw) = (call.get("tables")?, is_raw(call)?);
        let exchange = Self { call, folder, tables, arrays, is_raw };
        let path_of = |placeholder, word: &str, number: usize| {
            ensure_input!(
                used.contains(&placeholder),
                "{word} {number} is connected, but the program does not get it; put \
                 <{word}{number}> in `command` or `stdin`"
            );
            exchange.value(&placeholder)
        };
        for (number, table) in (1..).zip(&exchange.tables) {
            let path = path_of(Placeholder::Table(number), "table", number)?;
            fs::write(&path, write::table::encode(table))
                .with_context(|| format!("cannot write {path}"))?;
        }
        for (number, Sampled { values, .. }) in (1..).zip(&exchange.arrays) {
            let path = path_of(Placeholder::Array(number), "array", number)?;
            match is_raw {
                true => fs::write(&path, write::native_floats(values)),
                false => npy::write(path.as_ref(), values, false),
            }
            .with_context(|| format!("cannot write {path}"))?;
        }
        Ok(exchange)
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The path or the number that a placeholder stands for.
    pub fn value(&self, placeholder: &Placeholder) -> Result<String> {
        let text = |path: PathBuf| path.to_string_lossy().into_owned();
        let inside = |name: &str| text(self.folder().join(name));
        let extension = if self.is_raw { "bin" } else { "npy" };
        let axis = |number: usize| {
            let first = numbered(&self.arrays, "array", 1)?;
            let mut axes = first.axes.iter().zip(first.values.shape()).rev();
            axes.nth(number.wrapping_sub(1)).ok_or_else(|| {
                bad_input!("the first array has no axis {number}, only 1 to {}", first.axes.len())
            })
        };
        Ok(match *placeholder {
            Placeholder::Script => self.call.get("script")?,
            Placeholder::File(number) => {
                numbered(&self.call.get::<Vec<String>>("files")?, "file", number)?.clone()
            }
            Placeholder::Table(number) => {
                numbered(&self.tables, "table", number)?;
                inside(&format!("table{number}.csv"))
            }
            Placeholder::Array(number) => {
                numbered(&self.arrays, "array", number)?;
                inside(&format!("array{number}.{extension}"))
            }
            Placeholder::Count(number) => axis(number)?.1.to_string(),
            Placeholder::Step(number) => axis(number)?.0.step.to_string(),
            Placeholder::Origin(number) => axis(number)?.0.origin.to_string(),
            Placeholder::OutTable => inside("out-table.csv"),
            Placeholder::OutArray => inside(&format!("out-array.{extension}")),
            Placeholder::OutFile(ref name) => text(self.call.output_path(name)?),
        })
    }

    /// The table that the program wrote.
    pub fn table(&self) -> Result<Table> {
        let mut file = TextFile::read(self.value(&Placeholder::OutTable)?.as_ref())?;
        file.name = "<out-table>".into();
        table::parse(self.call, &file)
    }

    /// The array that the program wrote, with the axes and unit of an input of its shape.
    pub fn array(&self) -> Result<Sampled> {
        let path = PathBuf::from(self.value(&Placeholder::OutArray)?);
        let values = if self.is_raw { self.raw(&path)? } else { npy::read(&path, OUT_ARRAY)? };
        let alike = self.arrays.iter().find(|input| input.values.shape() == values.shape());
        if alike.is_none() && !axes::is_set(self.call, "spacing")? {
            self.call.warn(format!(
                "no input has the shape {:?} of {OUT_ARRAY}, so its samples are taken to be 1 \
                 apart; set `spacing` and `origin`",
                values.shape()
            ));
        }
        let mut array = match alike {
            Some(input) => Sampled { values, ..input.clone() },
            None => axes::counted(values),
        };
        axes::place(self.call, OUT_ARRAY, &mut array)?;
        Ok(array)
    }

    fn raw(&self, path: &Path) -> Result<Array> {
        let mut shape: Vec<usize> = self.call.get("shape")?;
        if shape.is_empty() {
            let first = self.arrays.first();
            let first = first.ok_or_else(|| bad_input!("set the `shape` of {OUT_ARRAY}"))?;
            shape = first.values.shape().into();
        }
        let count = shape.iter().fold(1_usize, |count, &length| count.saturating_mul(length));
        ensure_input!(count <= MOST_NODES, "`shape` has more than {MOST_NODES} values, the limit");
        let mut file = File::open(path)?;
        let (held, needed) = (file.metadata()?.len(), (count * SampleType::F32.size()) as u64);
        ensure_input!(
            held == needed,
            "{OUT_ARRAY} holds {held} bytes, but the shape {shape:?} needs {needed} as float32; \
             set `shape` to what the program writes"
        );
        let values = SampleType::F32.read(&mut file, count, cfg!(target_endian = "big"))?;
        Array::from(values).reshaped(&shape)
    }
}
