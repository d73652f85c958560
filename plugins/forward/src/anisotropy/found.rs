//! An anisotropic operator with its Thomsen parameters held, which takes slowness like any other.

use tomoflow_rays::anisotropy::Symmetry;
use tomoflow_sdk::inverse::{Parameterisation, Solution};
use tomoflow_sdk::{fields::Field, prelude::*};

pub fn node() -> Node {
    let help = "Takes Thomsen's parameters out of an optimiser's answer, or else those that are given, \
                and holds a forward operator at them.";
    let solution = "The answer, for the `model` of `model.thomsen`.";
    Node::new("forward.found-thomsen", help, run)
        .input(Input::of::<MapHandle>("forward", "The forward operator, with its `symmetry`."))
        .input(Input::of::<Parameterisation>("thomsen", "From `model.thomsen`."))
        .input(Input::of::<Solution>("solution", solution).optional())
        .output(Output::of::<MapHandle>(
            "forward",
            "From the slowness along the axis to the times.",
        ))
        .output(Output::of::<Solution>("solution", "The answer without these parameters."))
        .output(Output::of::<Table>(
            "fields",
            "`epsilon`, `delta` and `tilt` at each node of the grid.",
        ))
}

fn run(call: &Call) -> Result<Record> {
    let (forward, thomsen): (MapHandle, Parameterisation) =
        (call.get("forward")?, call.get("thomsen")?);
    let given = || Solution::new(thomsen.start.to_vec(), 0, "given");
    let mut solution = call.get::<Option<Solution>>("solution")?.unwrap_or_else(given);
    let first = solution.parameters.len().checked_sub(thomsen.start.len());
    let first = first.ok_or_else(|| bad_input!("the solution holds no Thomsen parameters"))?;
    let held = thomsen.map.evaluate(&solution.parameters[first..])?;
    solution.parameters = solution.parameters[..first].to_vec().into();
    let fields = thomsen.fields()?;
    let nodes = fields[0].len;
    let symmetry = Symmetry::ALL.into_iter().find(|one| one.parameters() == fields.len());
    let symmetry =
        symmetry.filter(|_| forward.inputs() == nodes + held.len()).ok_or_else(|| {
            bad_input!("the forward operator and `thomsen` must have one grid and one `symmetry`")
        })?;
    let row = |node: usize| {
        let rock = symmetry.thomsen(|field| held[field * nodes + node]);
        // An axis has no sense, so tilts 180° apart are the same.
        [rock.epsilon, rock.delta, rock.tilt - 180.0 * (rock.tilt / 180.0).round_ties_even()]
    };
    let table =
        Table::from_rows(["epsilon", "delta", "tilt"], &Vec::from_iter((0..nodes).map(row)))?;
    let forward = MapHandle::new(Held { forward, held }).taking(vec![Field::slowness(nodes)])?;
    Ok(outputs! { "forward" => forward, "solution" => solution, "fields" => table })
}

/// A map whose last inputs are fixed.
struct Held {
    forward: MapHandle,
    held: Vec<f64>,
}

impl Map for Held {
    fn shape(&self) -> (usize, usize) {
        (self.forward.outputs(), self.forward.inputs() - self.held.len())
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        times.copy_from_slice(&self.forward.evaluate(&[slowness, &self.held].concat())?);
        Ok(())
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        let (predicted, derivative) = self.forward.linearise(&[slowness, &self.held].concat())?;
        times.copy_from_slice(&predicted);
        let identity = SparseMatrix::diagonal(vec![1.0; slowness.len()]).into();
        let shape = (self.forward.inputs(), slowness.len());
        derivative.after(&Operator::from_blocks(shape, vec![(0, 0, identity)])?)
    }

    fn call(&self, method: &str, slowness: &Value) -> Result<Option<Value>> {
        if method != "rays" {
            return Ok(None);
        }
        let model = Array::from([&slowness.to::<Array>()?[..], &self.held].concat());
        self.forward.call(method, &model.into())
    }
}
