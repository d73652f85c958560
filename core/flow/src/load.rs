//! Finds and reads a flow and every flow that it includes.

use crate::definition::{Definition, Includer, top_entries};
use crate::merge::{Layer, items, merge};
use crate::problem::{Checked, Place, Problem, Problems, nearest, shortened, suggest};
use crate::yaml::{Entry, Kind, Yaml, find};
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
        let definition =
            loader.find(name_or_path, &asked).and_then(|file| loader.definition(file, &asked));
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

    /// The flow's parameters, for the terminal: the common ones, and then the rest by heading.
    pub fn describe_params(&self, catalogue: &dyn Catalogue) -> Result<String> {
        let (nodes, mut problems) = (catalogue.declarations(), Problems::default());
        let params = self.definition.interface.params.iter();
        let params: Vec<_> = params.filter_map(|one| problems.keep(one.complete(&nodes))).collect();
        problems.or(Some(reference::settings_text(&params, &self.definition.common)))
    }

    /// The flow as one file, with its includes merged and its sub-flows in place.
    pub fn resolved(&self, catalogue: &dyn Catalogue) -> Result<String> {
        unroll::resolved(&self.definition, catalogue)
    }

    /// The settings that take effect in this flow, for a client that shares one list among flows.
    pub fn effective(
        &self,
        settings: &[(String, String)],
        catalogue: &dyn Catalogue,
    ) -> Result<Vec<(String, String)>> {
        unroll::effective(&self.definition, settings, catalogue)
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
    /// A flow written in place, by its file and its item there.
    Inline(String, usize),
}

/// A flow, and where it is written.
type Found = (Identity, Place);

#[derive(Default)]
struct Loader {
    shipped: Shipped,
    /// The flows being read, outermost first, with their names.
    open: Vec<(Identity, String)>,
    /// As they are written. Here and in `done`, `None` is one that could not be read.
    documents: HashMap<Identity, Option<Yaml>>,
    done: HashMap<Identity, Option<Arc<Definition>>>,
    files: Vec<PathBuf>,
    problems: Problems,
}

impl Loader {
    fn find(&self, name: &str, at: &Place) -> Checked<Found> {
        // No file in the working directory can change what a shipped flow includes.
        let path = files::absolute(name, &at.origin.folder);
        if !at.origin.is_shipped && path.exists() && !path.is_dir() {
            let beside = Path::new(&at.origin.name).parent().filter(|_| !self.open.is_empty());
            let shown = beside.unwrap_or(Path::new("")).join(name).display().to_string();
            let file = Place::new(shown, path.parent().unwrap_or(&path).into(), None);
            return Ok((Identity::File(path.canonicalize().unwrap_or(path)), file));
        }
        let names = self.shipped.iter().map(|(name, _)| *name);
        if let Some(name) = names.clone().find(|known| *known == name) {
            return Ok((Identity::Shipped(name), Place::shipped(name)));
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

    /// The flow that the value of `flow`, `extends` or `include` names.
    fn find_named(&self, key: &str, wanted: &str, name: &Yaml) -> Checked<Found> {
        if variables::name_of(name).is_some() {
            let message =
                format!("`{key}` cannot be a parameter; write a node for each flow, with `if`");
            return Err(name.at.problem(message));
        }
        let text = name.expect(&format!("`{key}`"), wanted, |name| {
            name.text().filter(|name| !name.is_empty())
        })?;
        self.find(text, &name.at)
    }

    /// Marks a flow as being read, unless it is so already or lies too deep.
    fn enter(&mut self, (identity, file): &Found, at: &Place) -> Checked<()> {
        if let Some(first) = self.open.iter().position(|(open, _)| open == identity) {
            let names = self.open[first..].iter().chain([&self.open[first]]);
            let names: Vec<_> = names.map(|(_, name)| &**name).collect();
            let message =
                format!("flows include each other: {}; break the loop", names.join(" -> "));
            return Err(at.problem(message));
        }
        if self.open.len() > limits::INCLUDE_DEPTH {
            return Err(too_deep(at));
        }
        self.open.push((identity.clone(), file.to_string()));
        Ok(())
    }

    fn document(&mut self, (identity, file): &Found) -> Option<Yaml> {
        if let Some(known) = self.documents.get(identity) {
            return known.clone();
        }
        let text = match identity {
            Identity::File(path) => {
                self.files.push(path.clone());
                text::read(path, file)
            }
            _ => {
                let found = self.shipped.iter().find(|(name, _)| *name == file.origin.name);
                text::decode(found.map_or("", |(_, text)| text).as_bytes(), file)
            }
        };
        let root = text.and_then(|text| parse::document(&text, file, &mut self.problems));
        let root = self.problems.keep(root);
        self.documents.insert(identity.clone(), root.clone());
        root
    }

    fn definition(&mut self, flow: Found, at: &Place) -> Checked<Option<Arc<Definition>>> {
        if let Some(done) = self.done.get(&flow.0) {
            return Ok(done.clone());
        }
        self.enter(&flow, at)?;
        let mut layers = Vec::new();
        let definition = self.add_layers(&flow, false, &mut layers).and_then(|root| {
            let layers: Vec<_> = layers.into_iter().map(|(_, layer)| layer).collect();
            let merged = merge(&layers, &root, &mut self.problems).within_limits();
            let read = merged.and_then(|merged| Definition::read(&merged, self));
            self.problems.keep(read).map(Arc::new)
        });
        self.open.pop();
        self.done.insert(flow.0, definition.clone());
        Ok(definition)
    }

    /// Adds the files that a flow extends and includes, each once, and then the flow itself.
    /// Gives where the flow starts, or `None` after an error.
    fn add_layers(
        &mut self,
        flow: &Found,
        is_part: bool,
        layers: &mut Vec<(Identity, Layer)>,
    ) -> Option<Place> {
        let root = self.document(flow)?;
        let top = top_entries(&root, matches!(flow.0, Identity::Inline(..)), &mut self.problems);
        let top = self.problems.keep(top)?;
        let base = find(&top, "extends").map(|name| ("extends", name.clone()));
        let parts = items(&top, "include", &mut self.problems);
        for (key, name) in base.into_iter().chain(parts.into_iter().map(|name| ("include", name))) {
            let other = self.find_named(key, "a flow's name or path", &name);
            let other = self.problems.keep(other)?;
            if layers.iter().any(|(known, _)| *known == other.0) {
                continue;
            }
            let entered = match layers.len() < limits::PARTS {
                true => self.enter(&other, &name.at),
                false => Err(name.at.problem(format!(
                    "the flow includes over {} files, the limit; join some of them",
                    limits::PARTS
                ))),
            };
            self.problems.keep(entered)?;
            let added = self.add_layers(&other, is_part || key == "include", layers);
            self.open.pop();
            added?;
        }
        layers.push((flow.0.clone(), Layer { top, is_part }));
        Some(root.at)
    }

    fn sub_flow(&mut self, flow: &Yaml) -> Checked<Option<Arc<Definition>>> {
        let found = match flow.kind {
            Kind::Map(_) => {
                let identity = Identity::Inline(flow.at.origin.name.clone(), flow.at.item);
                self.documents.insert(identity.clone(), Some(flow.clone()));
                (identity, flow.at.clone())
            }
            _ => self.find_named("flow", "a name, a path or a flow", flow)?,
        };
        let Some(inner) = self.definition(found, &flow.at)? else { return Ok(None) };
        if self.open.len() + inner.depth > limits::INCLUDE_DEPTH {
            return Err(too_deep(&flow.at));
        }
        if let Some(Entry { at, .. }) = inner.settings.first() {
            return Err(flow.at.problem(format!(
                "a sub-flow cannot have `set`, as at {at}; use `defaults` and `override` there"
            )));
        }
        Ok(Some(inner))
    }
}

fn too_deep(at: &Place) -> Problem {
    let limit = limits::INCLUDE_DEPTH;
    at.problem(format!("flows nest over {limit} deep, the limit; use `repeat` for rounds"))
}

impl Includer for Loader {
    fn include(&mut self, flow: &Yaml) -> Option<Arc<Definition>> {
        if self.problems.is_full() {
            return None;
        }
        let inner = self.sub_flow(flow);
        self.problems.keep(inner).flatten()
    }

    fn problems(&mut self) -> &mut Problems {
        &mut self.problems
    }
}
