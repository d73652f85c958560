//! `reflection.fixed`: a reflection operator over slowness alone.

use tomoflow_sdk::{fields::Field, prelude::*};

pub fn node() -> Node {
    let help = "Holds the reflectors of a reflection operator still. What is left is a map from \
                slowness to times, which any node for first arrivals can use.";
    Node::new("reflection.fixed", help, run)
        .input(Input::of::<MapHandle>("reflections", "A reflection operator."))
        .input(Input::of::<Table>("reflectors", "Its depth points, at the elevations to hold."))
        .output(Output::of::<MapHandle>("forward", "From slowness at the nodes to times."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (forward, table): (MapHandle, Table) = (call.get("reflections")?, call.get("reflectors")?);
    ensure_input!(
        table.rows() < forward.inputs(),
        "`reflectors` must be the operator's own depth points"
    );
    let slowness = Field::slowness(forward.inputs() - table.rows());
    let fixed = MapHandle::new(Fixed { forward, elevations: table.numbers("z")?.clone() });
    Ok(outputs! { "forward" => fixed.taking(vec![slowness])? })
}

struct Fixed {
    forward: MapHandle,
    elevations: Array,
}

impl Fixed {
    fn model(&self, slowness: &[f64]) -> Vec<f64> {
        [slowness, &self.elevations].concat()
    }
}

impl Map for Fixed {
    fn shape(&self) -> (usize, usize) {
        (self.forward.outputs(), self.forward.inputs() - self.elevations.len())
    }

    fn evaluate(&self, slowness: &[f64], times: &mut [f64]) -> Result<()> {
        times.copy_from_slice(&self.forward.evaluate(&self.model(slowness))?);
        Ok(())
    }

    fn linearise(&self, slowness: &[f64], times: &mut [f64]) -> Result<Operator> {
        let (predicted, whole) = self.forward.linearise(&self.model(slowness))?;
        times.copy_from_slice(&predicted);
        let identity = SparseMatrix::diagonal(vec![1.0; slowness.len()]).into();
        let shape = (whole.columns(), slowness.len());
        whole.after(&Operator::from_blocks(shape, vec![(0, 0, identity)])?)
    }

    fn call(&self, method: &str, slowness: &Value) -> Result<Option<Value>> {
        if method != "rays" {
            return Ok(None);
        }
        self.forward.call(method, &Array::from(self.model(&slowness.to::<Array>()?)).into())
    }
}
