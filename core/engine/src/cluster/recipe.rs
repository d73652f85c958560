//! How another rank gets a step's inputs. Data is sent. A handle cannot be, so the rank runs the
//! node that made it, as a run does for a node that came from the cache.

use super::post::Post;
use crate::lock;
use anyhow::Result;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use tomoflow_flow::Step;
use tomoflow_sdk::{Record, Value, outputs, record};

pub(crate) enum Ingredient {
    Data(Value),
    /// An output that holds a handle, by its port.
    Made(Arc<Recipe>, String),
    List(Vec<Ingredient>),
}

record! {
    /// A recipe as it travels.
    pub(super) struct Definition {
        pub id: usize,
        pub step: String,
        pub node_type: String,
        pub warnings: Vec<String>,
        /// Each is `{data}`, `{recipe, port}` or a list of them.
        pub arguments: Record,
    }
}

/// One call of a node. The ranks that have been sent it keep it, until this is dropped.
pub(crate) struct Recipe {
    pub(super) id: usize,
    step: String,
    node_type: String,
    warnings: Vec<String>,
    arguments: Vec<(String, Ingredient)>,
    post: Arc<Post>,
    sent_to: Mutex<BTreeSet<usize>>,
}

impl Recipe {
    pub(super) fn new(
        post: &Arc<Post>,
        step: &Step,
        arguments: Vec<(String, Ingredient)>,
        warnings: Vec<String>,
    ) -> Self {
        Self {
            id: post.fresh_id(),
            step: step.id.clone(),
            node_type: step.node_type.clone(),
            warnings,
            arguments,
            post: post.clone(),
            sent_to: Mutex::default(),
        }
    }

    /// Makes sure that a rank has this recipe, and those that it needs.
    pub(super) fn send(&self, rank: usize) -> Result<()> {
        let mut sent_to = lock(&self.sent_to);
        if sent_to.contains(&rank) {
            return Ok(());
        }
        let pack = |(name, one): &(String, Ingredient)| Ok((name.clone(), one.pack(rank)?));
        let definition = Definition {
            id: self.id,
            step: self.step.clone(),
            node_type: self.node_type.clone(),
            warnings: self.warnings.clone(),
            arguments: self.arguments.iter().map(pack).collect::<Result<_>>()?,
        };
        self.post.tell(rank, "define", definition)?;
        sent_to.insert(rank);
        Ok(())
    }
}

impl Drop for Recipe {
    fn drop(&mut self) {
        for &rank in lock(&self.sent_to).iter() {
            // This fails only once the job is ending.
            let _ = self.post.tell(rank, "forget", self.id);
        }
    }
}

impl Ingredient {
    fn pack(&self, rank: usize) -> Result<Value> {
        Ok(match self {
            Self::Data(data) => outputs! { "data" => data.clone() }.into(),
            Self::Made(recipe, port) => {
                recipe.send(rank)?;
                outputs! { "recipe" => recipe.id, "port" => port.as_str() }.into()
            }
            Self::List(items) => {
                Value::List(items.iter().map(|item| item.pack(rank)).collect::<Result<_>>()?)
            }
        })
    }
}

/// Undoes the packing of an ingredient. `made` gives the outputs of a recipe.
pub(super) fn unpack(packed: &Value, made: &impl Fn(usize) -> Result<Record>) -> Result<Value> {
    if let Value::List(items) = packed {
        return items.iter().map(|item| unpack(item, made)).collect::<Result<_>>().map(Value::List);
    }
    let packed: Record = packed.to()?;
    match packed.get("recipe")? {
        Some(recipe) => made(recipe)?.get(&packed.get::<String>("port")?),
        None => packed.get("data"),
    }
}
