//! A node that another can run again on other inputs, such as each line of a volume.

use crate::cluster::SURROUNDINGS;
use crate::{Call, CallServices, FromValue, Handle, Level, Node, Output, Param, Record, Value};
use crate::{anyhow::bail, handle_type};
use anyhow::Result;
use std::path::{Path, PathBuf};

const PARAMETER: &str = "repeatable";
const OUTPUT: &str = "again";

/// A node with its settings and inputs. Its method is `"run"`.
#[derive(Clone, Debug)]
pub struct Repeat(Handle);

handle_type!(Repeat as "node");

impl Repeat {
    /// One output of the node, run with some inputs replaced. It gives no messages and no files.
    pub fn run<T: FromValue>(&self, changes: Record, output: &str) -> Result<T> {
        self.0.require("run", changes)?.to::<Record>()?.get(output)
    }
}

impl Node {
    /// Adds the parameter `repeatable` and the output `again`, a [`Repeat`]. The output is made
    /// only on request, as it keeps the node's inputs in memory and ties the node to its rank.
    pub fn repeatable(self) -> Self {
        self.param(Param::boolean(PARAMETER, "Give the output `again`.").default(false))
            .output(Output::of::<Repeat>(OUTPUT, "This node, for another to run on other inputs."))
    }

    pub(crate) fn execute(&self, call: &Call) -> Result<Record> {
        let outputs = (self.run)(call)?;
        if !self.declaration.outputs.iter().any(|output| output.name == OUTPUT) {
            return Ok(outputs);
        }
        if *call.arguments.field(PARAMETER) != Value::Bool(true) {
            let given = outputs.field(OUTPUT).clone();
            return Ok(outputs.with(OUTPUT, given));
        }
        let (run, arguments) = (self.run, call.arguments.clone().with(SURROUNDINGS, Value::Null));
        let again = Handle::with_method("run", move |changes| {
            let first = Call::new(arguments.clone(), Vec::new(), &Silent);
            Ok(run(&first.changed(&changes.to()?))?.into())
        });
        Ok(outputs.with(OUTPUT, again))
    }
}

struct Silent;

impl CallServices for Silent {
    fn folder(&self) -> Result<PathBuf> {
        bail!("a repeated node cannot write files")
    }

    fn log(&self, _: Level, _: &str) {}

    fn progress(&self, _: u64, _: u64, _: &str) {}

    fn depends_on(&self, _: &Path) {}
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Plugin, outputs, testing::TestHost};

    #[test]
    fn a_repeat_keeps_the_arguments_that_are_not_replaced() -> Result<()> {
        let add =
            |call: &Call| Ok(outputs! { "sum" => call.get::<f64>("a")? + call.get::<f64>("b")? });
        let plugin = Plugin::new("test", "1.0.0").node(Node::new("test.add", "", add).repeatable());
        let run = |arguments| TestHost::new().run(&plugin, "test.add", arguments);
        let terms = outputs! { "a" => 1.0, "b" => 2.0 };
        assert_eq!(run(terms.clone())?, outputs! { "sum" => 3.0, OUTPUT => Value::Null });
        let again: Repeat = run(terms.with(PARAMETER, true))?.get(OUTPUT)?;
        assert_eq!(again.run::<f64>(outputs! { "b" => 5.0 }, "sum")?, 6.0);
        Ok(())
    }
}
