//! A record of results that is exact to the last bit, for comparing two runs.

use anyhow::{Result, bail};
use std::collections::BTreeMap;
use std::{fs, path::Path};
use tomoflow_sdk::{AnyArray, Value};

/// Results by name.
#[derive(Clone, Default)]
pub struct Digest(BTreeMap<String, Vec<u8>>);

impl Digest {
    pub fn add_value(&mut self, name: String, value: &Value) {
        self.0.insert(name, exact_text(value).into_bytes());
    }

    pub fn add_files(&mut self, root: &Path, folder: &Path) -> Result<()> {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            if path.is_dir() {
                self.add_files(root, &path)?;
            } else {
                let name = format!("the file {}", path.strip_prefix(root)?.display());
                self.0.insert(name, fs::read(path)?);
            }
        }
        Ok(())
    }

    pub fn must_match(&self, other: &Self, when: &str) -> Result<()> {
        let mut names = self.0.keys().chain(other.0.keys());
        match names.find(|name| self.0.get(*name) != other.0.get(*name)) {
            Some(name) => bail!("not repeatable: {name} differs {when}"),
            None => Ok(()),
        }
    }
}

/// The whole of a value as text, in which NaN equals NaN and all handles are alike.
fn exact_text(value: &Value) -> String {
    match value {
        Value::Array(array) => {
            let elements = match array {
                AnyArray::F64(array) => format!("{:?}", &array[..]),
                AnyArray::F32(array) => format!("{:?}", &array[..]),
                AnyArray::I64(array) => format!("{:?}", &array[..]),
                AnyArray::U32(array) => format!("{:?}", &array[..]),
                AnyArray::U8(array) => format!("{:?}", &array[..]),
            };
            format!("{:?}{elements}", array.shape())
        }
        Value::List(items) => format!("[{}]", items.iter().map(exact_text).collect::<String>()),
        Value::Record(fields) => {
            fields.iter().map(|(name, field)| format!("{name}({})", exact_text(field))).collect()
        }
        other => format!("{other:?}"),
    }
}
