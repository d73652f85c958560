//! Finds plugins, and decides which of them serves each node type.

mod attribution;
mod library;
mod manifest;

pub use library::LoadedPlugin;

use anyhow::{Context, Result, bail, ensure};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use tomoflow_flow::{Catalogue, PluginRequirement};
use tomoflow_sdk::abi::TfEntry;
use tomoflow_sdk::declare::Declaration;
use tomoflow_sdk::{CallServices, FaultKind, Level, Record, Value, bad_input, ensure_input};

/// Where plugins come from. Nothing else is searched.
#[derive(Default)]
pub struct PluginSearch {
    /// Entry points made by `plugin_entry!`.
    pub linked: Vec<TfEntry>,
    /// Libraries, and folders of them.
    pub paths: Vec<PathBuf>,
    /// A flow's own list.
    pub required: Vec<PluginRequirement>,
    /// Node types that several plugins offer, each with the plugin to use. With none named, it is
    /// the one that is not linked in.
    pub replace: Vec<(String, Option<String>)>,
}

/// A node type that one plugin serves in place of others.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Replacement {
    #[serde(rename = "type")]
    pub node_type: String,
    pub plugin: String,
    pub replaces: Vec<String>,
}

/// The plugins of a process, and their node types.
#[derive(Default)]
pub struct Registry {
    plugins: Vec<LoadedPlugin>,
    /// The index of each type's plugin, and of its declaration there.
    nodes: BTreeMap<String, (usize, usize)>,
    replacements: Vec<Replacement>,
}

impl Registry {
    /// Loads every plugin of the search.
    pub fn load(search: &PluginSearch) -> Result<Self> {
        let mut registry = Self::default();
        for &entry in &search.linked {
            registry.add(LoadedPlugin::linked(entry)?)?;
        }
        for path in &search.paths {
            registry.load_path(path)?;
        }
        for required in &search.required {
            if let Some(path) = &required.path {
                registry.load_path(path).with_context(|| required.location.to_string())?;
            }
        }
        // Flags come first, and so win over the flow.
        let mut replace = search.replace.clone();
        for required in &search.required {
            registry.satisfy(required).with_context(|| required.location.to_string())?;
            let by = |node_type: &String| (node_type.clone(), Some(required.name.clone()));
            replace.extend(required.replaces.iter().map(by));
        }
        registry.assign_nodes(&replace)?;
        Ok(registry)
    }

    fn load_path(&mut self, path: &Path) -> Result<()> {
        for file in library::libraries_at(path)? {
            let fingerprint = library::fingerprint(&file)?;
            if !self.plugins.iter().any(|known| known.fingerprint() == fingerprint) {
                self.add(LoadedPlugin::shared(&file, fingerprint)?)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, plugin: LoadedPlugin) -> Result<()> {
        if let Some(known) = self.plugins.iter().find(|known| known.name() == plugin.name()) {
            let remedy = match known.library() {
                None => "rename the library's plugin, or pass --no-standard-plugins",
                Some(_) => "remove or rename one of them",
            };
            return Err(bad_input!("{known} and {plugin} have the same name; {remedy}"));
        }
        self.plugins.push(plugin);
        Ok(())
    }

    fn satisfy(&self, required: &PluginRequirement) -> Result<()> {
        let name = &required.name;
        let Some(plugin) = self.plugins.iter().find(|plugin| plugin.name() == name) else {
            let names: Vec<_> = self.plugins.iter().map(LoadedPlugin::name).collect();
            return Err(bad_input!(
                "the flow needs the plugin `{name}`, which is not among those found ({}); give \
                 its `path`, or pass --plugin-path",
                names.join(", ")
            ));
        };
        if let Some(wanted) = &required.version {
            let range = semver::VersionReq::parse(wanted).map_err(|error| {
                bad_input!("`{wanted}` is no version requirement, such as ^1.2: {error}")
            })?;
            ensure_input!(
                range.matches(&plugin.version().parse()?),
                "the flow needs version {wanted} of `{name}`, but found {plugin}"
            );
        }
        for node_type in &required.replaces {
            ensure_input!(
                plugin.declarations().iter().any(|node| node.node_type == *node_type),
                "{plugin} has no node `{node_type}` to replace another with"
            );
        }
        Ok(())
    }

    fn assign_nodes(&mut self, replace: &[(String, Option<String>)]) -> Result<()> {
        let mut offers: BTreeMap<&str, Vec<(usize, usize)>> = BTreeMap::new();
        for (plugin, loaded) in self.plugins.iter().enumerate() {
            for (node, declaration) in loaded.declarations().iter().enumerate() {
                offers.entry(&declaration.node_type).or_default().push((plugin, node));
            }
        }
        for (node_type, _) in replace {
            let offered = offers.contains_key(node_type.as_str());
            ensure_input!(offered, "cannot replace `{node_type}`: no plugin has such a node");
        }
        for (node_type, offers) in offers {
            let rivals: Vec<_> = offers.iter().map(|&(plugin, _)| &self.plugins[plugin]).collect();
            let request = replace.iter().find(|(replaced, _)| replaced == node_type);
            let chosen = choose(node_type, &rivals, request.map(|(_, by)| by.as_deref()))?;
            if rivals.len() > 1 {
                let mut names: Vec<_> = rivals.iter().map(|rival| rival.name().into()).collect();
                self.replacements.push(Replacement {
                    node_type: node_type.into(),
                    plugin: names.remove(chosen),
                    replaces: names,
                });
            }
            self.nodes.insert(node_type.into(), offers[chosen]);
        }
        Ok(())
    }

    /// Every plugin, in the order of loading.
    pub fn plugins(&self) -> &[LoadedPlugin] {
        &self.plugins
    }

    /// The node types that more than one plugin offers.
    pub fn replacements(&self) -> &[Replacement] {
        &self.replacements
    }

    /// A node type, and the plugin that serves it.
    pub fn find(&self, node_type: &str) -> Result<(&LoadedPlugin, &Declaration)> {
        let found = self.nodes.get(node_type);
        let &(plugin, node) = found.ok_or_else(|| bad_input!("no node is called `{node_type}`"))?;
        Ok((&self.plugins[plugin], &self.plugins[plugin].declarations()[node]))
    }

    /// Runs a node, and returns its declared outputs. Their handles name it when they fail.
    pub fn run_node(
        &self,
        node_type: &str,
        arguments: Record,
        warnings: Vec<String>,
        services: &dyn CallServices,
    ) -> Result<Record> {
        let (plugin, declaration) = self.find(node_type)?;
        let reply = plugin.link().run(node_type, arguments, warnings, services);
        let reply = reply.map_err(|error| naming_plugin(plugin, error))?;
        let origin = format!("{node_type}, from {plugin}").into();
        let output = |name: &String| -> Result<(String, Value)> {
            ensure!(
                reply.iter().any(|(given, _)| given == name),
                "{plugin} declares the output `{name}`, but did not reply with it"
            );
            Ok((name.clone(), attribution::attribute(reply.field(name), &origin)))
        };
        declaration.outputs.iter().map(|port| output(&port.name)).collect()
    }
}

/// Which of the plugins that offer a node type serves it.
fn choose(node_type: &str, rivals: &[&LoadedPlugin], by: Option<Option<&str>>) -> Result<usize> {
    let fits = |plugin: &LoadedPlugin| match by {
        None => true,
        Some(None) => plugin.library().is_some(),
        Some(Some(name)) => plugin.name() == name,
    };
    let fitting: Vec<_> = (0..rivals.len()).filter(|&rival| fits(rivals[rival])).collect();
    let all = || rivals.iter().map(ToString::to_string).collect::<Vec<_>>().join(" and ");
    match fitting[..] {
        [only] => Ok(only),
        [] => Err(bad_input!("cannot replace `{node_type}` as asked: it is only in {}", all())),
        [.., last] => Err(bad_input!(
            "the node `{node_type}` is in {}; rename one, or choose with `--replace \
             {node_type}={}` or with `replaces` in the flow's `plugins` list",
            all(),
            rivals[last].name()
        )),
    }
}

/// Names the plugin in an error, unless the fault is the user's.
fn naming_plugin(plugin: &LoadedPlugin, error: anyhow::Error) -> anyhow::Error {
    match FaultKind::of(&error) {
        FaultKind::BadInput | FaultKind::Cancelled => error,
        FaultKind::Failed | FaultKind::Panicked => error.context(format!("in {plugin}")),
    }
}

impl Catalogue for Registry {
    fn declarations(&self) -> Vec<&Declaration> {
        let declaration =
            |&(plugin, node): &(usize, usize)| &self.plugins[plugin].declarations()[node];
        self.nodes.values().map(declaration).collect()
    }

    fn check(&self, node_type: &str, params: &Record) -> Result<()> {
        let (plugin, _) = self.find(node_type)?;
        let checking = format!("the parameter check of {node_type}, from {plugin}");
        let checked = crate::crash::watch(&checking, || {
            plugin.link().check(node_type, params.clone(), &Checking)
        });
        checked.map_err(|error| naming_plugin(plugin, error))
    }
}

/// A check answers with an error or not at all.
struct Checking;

impl CallServices for Checking {
    fn folder(&self) -> Result<PathBuf> {
        bail!("a check writes no files")
    }

    fn log(&self, _level: Level, _message: &str) {}

    fn progress(&self, _done: u64, _total: u64, _message: &str) {}

    fn depends_on(&self, _path: &Path) {}
}
