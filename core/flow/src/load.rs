//! Finds and reads a flow and every flow that it includes.

use crate::definition::{Definition, Includer};
use crate::problem::{Checked, Place, Problem, Problems, nearest, shortened, suggest};
use crate::yaml::{Kind, Yaml};
use crate::{Catalogue, Plan, PluginRequirement};
use crate::{files, limits, parse, reference, text, unroll, variables};
use std::path::{Path, PathBuf};
use std::{collections::HashMap, sync::Arc};
use tomoflow_sdk::Result;

/// The flows inside the binary: a name such as `parts/refraction-example`, and the YAML text.
pub type Shipped = &'static [(&'static str, &'static str)];

/// A flow and its sub-flows, read but not yet checked against any node types.
#[derive(Debug)]
pub struct Flow {
    name: String,
    files: Vec<PathBuf>,
    definition: Arc<Definition>,
}

impl Flow {
    /// Reads the file at this path or, if there is none, the shipped flow of this name.
    pub fn load(name_or_path: &str, shipped: Shipped) -> Result<Self> {
        let mut loader = Loader { shipped, ..Loader::default() };
        let asked = Place::new(name_or_path, ".".into(), None);
        let definition = loader.named(name_or_path, &asked);
        let definition = loader.problems.keep(definition).flatten();
        let name = Path::new(name_or_path).file_stem().unwrap_or_default().to_string_lossy().into();
        loader.problems.or(definition.map(|definition| Self {
            name,
            files: loader.files,
            definition,
        }))
    }

    /// What the flow says of itself.
    pub fn help(&self) -> &str {
        &self.definition.help
    }

    /// The plugins that the flow and its sub-flows ask for.
    pub fn plugins(&self) -> Vec<PluginRequirement> {
        self.definition.plugins.clone()
    }

    /// The flow's parameters, for the terminal.
    pub fn describe_params(&self) -> String {
        reference::params_text(&self.definition.interface.params, 2)
    }

    /// Applies the settings, checks everything that can be checked without running, and unrolls.
    pub fn plan(&self, settings: &[(String, String)], catalogue: &dyn Catalogue) -> Result<Plan> {
        let plan = unroll::plan(&self.definition, settings, catalogue)?;
        Ok(Plan { name: self.name.clone(), flow_files: self.files.clone(), ..plan })
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Identity {
    File(PathBuf),
    Shipped(&'static str),
}

#[derive(Default)]
struct Loader {
    shipped: Shipped,
    /// The flows being read, outermost first, with their names.
    open: Vec<(Identity, String)>,
    /// `None` for one that could not be read.
    done: HashMap<Identity, Option<Arc<Definition>>>,
    depth: usize,
    files: Vec<PathBuf>,
    problems: Problems,
}

impl Loader {
    fn named(&mut self, name: &str, at: &Place) -> Checked<Option<Arc<Definition>>> {
        let (identity, file) = self.find(name, at)?;
        if let Some(first) = self.open.iter().position(|(open, _)| *open == identity) {
            let names = self.open[first..].iter().chain([&self.open[first]]);
            let names: Vec<_> = names.map(|(_, name)| &**name).collect();
            let message =
                format!("flows include each other: {}; break the loop", names.join(" -> "));
            return Err(at.problem(message));
        }
        if let Some(done) = self.done.get(&identity) {
            return Ok(done.clone());
        }
        self.open.push((identity.clone(), file.origin.name.clone()));
        let definition = self.read(&identity, &file);
        self.open.pop();
        let definition = self.problems.keep(definition).map(Arc::new);
        self.done.insert(identity, definition.clone());
        Ok(definition)
    }

    fn find(&self, name: &str, at: &Place) -> Checked<(Identity, Place)> {
        // No file in the working directory can change what a shipped flow includes.
        let in_shipped = matches!(self.open.last(), Some((Identity::Shipped(_), _)));
        let path = files::absolute(name, &at.origin.folder);
        if !in_shipped && path.exists() && !path.is_dir() {
            let beside = self.open.last().and_then(|(_, outer)| Path::new(outer).parent());
            let shown = beside.unwrap_or(Path::new("")).join(name).display().to_string();
            let file = Place::new(shown, path.parent().unwrap_or(&path).into(), None);
            return Ok((Identity::File(path.canonicalize().unwrap_or(path)), file));
        }
        let names = self.shipped.iter().map(|(name, _)| *name);
        if let Some(name) = names.clone().find(|known| *known == name) {
            return Ok((Identity::Shipped(name), Place::new(name, ".".into(), None)));
        }
        let is_path = name.contains(['.', '/']) && nearest(name, names.clone()).is_none();
        Err(at.problem(match files::one(name, &at.origin.folder) {
            Err(cause) if is_path || self.shipped.is_empty() => cause,
            _ => {
                let (name, remedy) = (shortened(name), suggest(name, names));
                format!("`{name}` is neither a file nor a shipped flow; {remedy}")
            }
        }))
    }

    fn read(&mut self, identity: &Identity, file: &Place) -> Checked<Definition> {
        let text = match identity {
            Identity::File(path) => {
                self.files.push(path.clone());
                text::read(path, file)?
            }
            Identity::Shipped(name) => {
                let found = self.shipped.iter().find(|(known, _)| known == name);
                text::decode(found.map_or("", |(_, text)| text).as_bytes(), file)?
            }
        };
        let root = parse::document(&text, file, &mut self.problems)?;
        Definition::read(&root, false, self)
    }

    fn sub_flow(&mut self, flow: &Yaml) -> Checked<Option<Arc<Definition>>> {
        if self.depth > limits::INCLUDE_DEPTH {
            return Err(too_deep(&flow.at));
        }
        if variables::name_of(flow).is_some() {
            let message = "`flow` cannot be a parameter; write a node for each flow, with `if`";
            return Err(flow.at.problem(message));
        }
        let inner = match flow.kind {
            Kind::Map(_) => Some(Arc::new(Definition::read(flow, true, self)?)),
            _ => {
                let name = flow.expect("`flow`", "a name, a path or a flow", |flow| {
                    flow.text().filter(|name| !name.is_empty())
                })?;
                self.named(name, &flow.at)?
            }
        };
        match &inner {
            Some(inner) if self.depth + inner.depth > limits::INCLUDE_DEPTH => {
                Err(too_deep(&flow.at))
            }
            _ => Ok(inner),
        }
    }
}

fn too_deep(at: &Place) -> Problem {
    let limit = limits::INCLUDE_DEPTH;
    at.problem(format!("sub-flows nest over {limit} deep, the limit; use `repeat` for rounds"))
}

impl Includer for Loader {
    fn include(&mut self, flow: &Yaml) -> Option<Arc<Definition>> {
        if self.problems.is_full() {
            return None;
        }
        self.depth += 1;
        let inner = self.sub_flow(flow);
        self.depth -= 1;
        self.problems.keep(inner).flatten()
    }

    fn problems(&mut self) -> &mut Problems {
        &mut self.problems
    }
}
