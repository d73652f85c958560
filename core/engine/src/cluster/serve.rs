//! The life of a rank other than 0: it does as it is asked, until it is told to stop.

use super::post::Request;
use super::recipe::{self, Definition};
use super::shares::Member;
use super::visit::{Visit, Visited};
use super::{Greeting, fingerprint};
use crate::checkpoint::Checkpoint;
use crate::{Registry, RunOptions, crash, lock, threads};
use anyhow::{Context, Error, Result, bail};
use blake3::Hash;
use std::collections::HashMap;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex};
use tomoflow_flow::Plan;
use tomoflow_sdk::cluster::{SURROUNDINGS, Surroundings};
use tomoflow_sdk::{FaultKind, Record, Value};

/// A recipe, and its outputs once they are needed.
struct Known {
    definition: Definition,
    outputs: Mutex<Option<Record>>,
}

pub(super) struct Servant<'a> {
    member: &'a Member,
    plan: &'a Plan,
    registry: &'a Registry,
    options: &'a RunOptions,
    recipes: Mutex<HashMap<usize, Arc<Known>>>,
}

/// Answers every request with the reason why this rank cannot work. Rank 0 tells the user.
pub(super) fn refuse(member: &Member, requests: &Receiver<Request>, error: &Error) {
    for Request { from, ticket, action, .. } in requests {
        if action == "stop" {
            return member.post.reply(from, ticket, Ok(Value::Null));
        }
        member.post.reply(from, ticket, Err(FaultKind::of(error).error(format!("{error:#}"))));
    }
}

impl<'a> Servant<'a> {
    pub fn new(
        member: &'a Member,
        plan: &'a Plan,
        registry: &'a Registry,
        options: &'a RunOptions,
    ) -> Self {
        Self { member, plan, registry, options, recipes: Mutex::default() }
    }

    /// Steps run on the pool. All else is done here, in the order in which it was asked.
    pub fn serve(&self, requests: &Receiver<Request>) -> Result<()> {
        let post = &self.member.post;
        threads::pool(self.options.threads)?.in_place_scope(|scope| {
            for Request { from, ticket, action, body } in requests {
                match action.as_str() {
                    "stop" => return post.reply(from, ticket, Ok(Value::Null)),
                    "run" => threads::spawn_node(scope, move || {
                        post.reply(from, ticket, self.run_step(&body).map(Value::from));
                    }),
                    _ => match self.answer(&action, &body) {
                        Ok(_) if ticket == 0 => {}
                        Err(error) if ticket == 0 => post.abort(&format!("{error:#}")),
                        answer => post.reply(from, ticket, answer),
                    },
                }
            }
        });
        Ok(())
    }

    fn answer(&self, action: &str, body: &Value) -> Result<Value> {
        match action {
            "order" => return Ok(self.member.carry_out(&body.to()?)?.into()),
            "report" => return Ok(self.member.report().into()),
            "greet" => {
                let fingerprint = fingerprint(self.plan, self.registry);
                return Ok(Greeting { fingerprint, threads: self.options.threads }.into());
            }
            "define" => {
                let known = Known { definition: body.to()?, outputs: Mutex::default() };
                lock(&self.recipes).insert(known.definition.id, known.into());
            }
            "keep" => {
                let body: Record = body.to()?;
                let map = recipe::unpack(&body.clone().into(), &|recipe| self.made(recipe))?;
                self.member.keep(body.get("id")?, map);
            }
            "forget" => {
                lock(&self.recipes).remove(&body.to()?);
                self.member.forget(body.to()?);
            }
            unknown => bail!("no rank can `{unknown}`"),
        }
        Ok(Value::Null)
    }

    fn known(&self, recipe: usize) -> Result<Arc<Known>> {
        lock(&self.recipes).get(&recipe).cloned().context("a rank has lost a step's inputs")
    }

    fn arguments(&self, definition: &Definition) -> Result<Record> {
        let unpack = |(name, packed): (&str, &Value)| {
            Ok((name.to_owned(), recipe::unpack(packed, &|recipe| self.made(recipe))?))
        };
        definition.arguments.iter().map(unpack).collect()
    }

    fn call(&self, definition: &Definition, arguments: Record, visit: &Visit) -> Result<Record> {
        let Definition { step, node_type, warnings, .. } = definition;
        let ((plugin, _), rank) = (self.registry.find(node_type)?, self.member.share().index);
        crash::watch_node(
            &format!("node `{step}` ({node_type}), from {plugin}, on rank {rank}"),
            || self.registry.run_node(node_type, arguments, warnings.clone(), visit),
        )
    }

    /// The outputs of a node that rank 0 has run too, and whose messages and files it has.
    fn made(&self, recipe: usize) -> Result<Record> {
        let known = self.known(recipe)?;
        let (definition, mut outputs) = (&known.definition, lock(&known.outputs));
        if let Some(outputs) = &*outputs {
            return Ok(outputs.clone());
        }
        let made = self.call(definition, self.arguments(definition)?, &Visit::default());
        Ok(outputs.insert(made.with_context(|| format!("node `{}`", definition.step))?).clone())
    }

    /// Gives nothing if the outputs hold a handle, which rank 0 must make for itself.
    fn run_step(&self, body: &Value) -> Result<Option<Visited>> {
        let body: Record = body.to()?;
        let known = self.known(body.get("recipe")?)?;
        let key = body.get::<Option<String>>("key")?.map(Hash::from_hex).transpose()?;
        let checkpoint = Checkpoint::open(self.options, key);
        let handle = checkpoint.as_ref().map(Checkpoint::handle);
        let arguments = self.arguments(&known.definition)?;
        let arguments = arguments.with(SURROUNDINGS, Surroundings { ranks: 1, checkpoint: handle });
        let visit = Visit::default();
        let outputs = self.call(&known.definition, arguments, &visit)?;
        checkpoint.iter().for_each(Checkpoint::remove);
        if outputs.iter().any(|(_, value)| value.holds_handle()) {
            *lock(&known.outputs) = Some(outputs);
            return Ok(None);
        }
        visit.finish(outputs, checkpoint.is_some_and(|checkpoint| checkpoint.resumes())).map(Some)
    }
}
