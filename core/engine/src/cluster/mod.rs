//! One run on several processes, called ranks.
//!
//! Rank 0 runs the flow and writes its results, and the others serve it in two ways. A map that
//! answers `"share"` is spread by rows over all the ranks, and so is its derivative. The steps of
//! a sweep go whole to whichever rank has a free thread.

mod post;
mod recipe;
mod serve;
mod shares;
mod spread;
#[cfg(test)]
mod tests;
mod visit;

pub use post::Transport;
pub(crate) use recipe::{Ingredient, Recipe};

use crate::{Registry, RunOptions, threads};
use anyhow::Result;
use blake3::Hash;
use post::{Pending, Post, Request};
use serde_json::{Map, Value as Json, json};
use serve::Servant;
use shares::Member;
use spread::SpreadMap;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;
use tomoflow_flow::{Plan, Step};
use tomoflow_sdk::{CallServices, FromValue, MapHandle, Record, Value};
use tomoflow_sdk::{ensure_input, outputs, record};
use visit::Visited;

record! {
    struct Greeting {
        fingerprint: String,
        threads: usize,
    }
}

/// What all ranks must agree on. Copies of the binary differ in their stamps, so not on those.
fn fingerprint(plan: &Plan, registry: &Registry) -> String {
    let describe = |step: &Step| {
        let plugin = registry.find(&step.node_type).ok().map(|(plugin, _)| {
            (plugin.name(), plugin.version(), plugin.library().map(|_| plugin.fingerprint()))
        });
        json!([step.id, step.node_type, step.params, plugin])
    };
    let steps: Json = plan.steps.iter().map(describe).collect();
    blake3::hash(steps.to_string().as_bytes()).to_string()
}

/// Asks all ranks but 0 at once.
fn ask_all<T: FromValue>(post: &Post, action: &str, body: &Value) -> Result<Vec<T>> {
    let asked = (1..post.transport.size()).map(|rank| post.ask(rank, action, body.clone()));
    let replies: Vec<_> =
        asked.collect::<Result<Vec<_>>>()?.into_iter().map(Pending::wait).collect();
    replies.into_iter().collect()
}

/// This process's place in a job. When rank 0 drops it, the others stop serving.
pub struct Cluster {
    member: Arc<Member>,
    requests: Receiver<Request>,
}

impl Cluster {
    /// Joins a job, which is aborted once a rank has been silent for `patience`.
    pub fn join(transport: impl Transport, patience: Duration) -> Self {
        let (post, requests) = Post::open(Box::new(transport), patience);
        Self { member: Member::new(post).into(), requests }
    }

    /// Whether this is rank 0, which must [`lead`](Self::lead). The others [`serve`](Self::serve).
    pub fn leads(&self) -> bool {
        self.member.share().index == 0
    }

    /// Checks that every rank is ready for this plan.
    pub fn lead(&self, plan: &Plan, registry: &Registry, threads: usize) -> Result<Ranks> {
        let (own, mut threads) = (fingerprint(plan, registry), vec![threads]);
        for greeting in ask_all::<Greeting>(&self.member.post, "greet", &Value::Null)? {
            ensure_input!(
                greeting.fingerprint == own,
                "rank {} has another flow, setting or plugin than rank 0. Give every rank the same \
                 command and folder, or pass --no-mpi to make them separate runs",
                threads.len()
            );
            threads.push(greeting.threads);
        }
        Ok(Ranks { member: self.member.clone(), threads, gather_below: 0 })
    }

    /// Works for rank 0 until it has finished. An error goes to rank 0, which tells the user.
    pub fn serve(&self, prepared: Result<(Plan, Registry, RunOptions)>) {
        let served = prepared.and_then(|(plan, registry, options)| {
            Servant::new(&self.member, &plan, &registry, &options).serve(&self.requests)
        });
        if let Err(error) = served {
            serve::refuse(&self.member, &self.requests, &error);
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let post = &self.member.post;
        if std::thread::panicking() {
            post.abort("the engine panicked");
        } else if threads::cancelled() {
            // A launcher signals the ranks that are left when one dies, so none is waited for.
            post.abort(
                "the job was told to stop, or one of its ranks has died. Run the same command \
                 again to resume",
            );
        } else if self.leads()
            && let Err(error) = ask_all::<Value>(post, "stop", &Value::Null)
        {
            post.abort(&format!("cannot stop the ranks: {error:#}"));
        }
        post.close();
    }
}

/// The ranks of a job, as rank 0 sees them.
pub struct Ranks {
    member: Arc<Member>,
    /// Of each rank.
    pub(crate) threads: Vec<usize>,
    /// Rank 0 collects a derivative of fewer entries than this, and does its products itself.
    pub gather_below: usize,
}

impl Ranks {
    pub(crate) fn recipe(
        &self,
        step: &Step,
        arguments: Vec<(String, Ingredient)>,
        warnings: Vec<String>,
    ) -> Arc<Recipe> {
        Recipe::new(&self.member.post, step, arguments, warnings).into()
    }

    /// Those of a recipe's outputs that are maps and can be shared, each spread over the ranks.
    pub(crate) fn spread(&self, recipe: &Arc<Recipe>, outputs: &Record) -> Result<Record> {
        let mut spread = Record::new();
        for (port, output) in outputs.iter() {
            let Ok(whole) = output.to::<MapHandle>() else { continue };
            if whole.call("share", &self.member.share().into())?.is_none() {
                continue;
            }
            let (post, recipe) = (self.member.post.clone(), recipe.clone());
            let made = outputs! { "recipe" => recipe.id, "port" => port };
            let install = Box::new(move |id: usize| {
                (1..post.transport.size()).try_for_each(|rank| recipe.send(rank))?;
                ask_all::<Value>(&post, "keep", &made.clone().with("id", id).into()).map(drop)
            });
            let map = SpreadMap::new(whole, self.member.clone(), install, self.gather_below);
            spread.set(port, MapHandle::new(map));
        }
        Ok(spread)
    }

    /// Runs a step on another rank. It gives nothing if its outputs turn out to hold a handle.
    pub(crate) fn run_on(
        &self,
        rank: usize,
        recipe: &Recipe,
        key: Option<Hash>,
        services: &dyn CallServices,
    ) -> Result<Option<Visited>> {
        recipe.send(rank)?;
        let body = outputs! { "recipe" => recipe.id, "key" => key.map(|key| key.to_string()) };
        let visited: Option<Visited> = self.member.post.ask(rank, "run", body)?.wait()?;
        visited.iter().try_for_each(|visited| visited.repeat(services))?;
        Ok(visited)
    }

    /// What each rank has done, for run.json.
    pub(crate) fn report(&self) -> Result<Json> {
        let others = ask_all::<Record>(&self.member.post, "report", &Value::Null)?;
        let describe = |(report, threads): (Record, &usize)| {
            let report = report.with("threads", *threads);
            let counts =
                report.iter().map(|(name, count)| (name.into(), json!(count.to::<i64>().ok())));
            Json::from(counts.collect::<Map<_, _>>())
        };
        let all = std::iter::once(self.member.report()).chain(others);
        Ok(all.zip(&self.threads).map(describe).collect())
    }
}
