//! Models of several named fields.

use tomoflow_sdk::inverse::{Block, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

/// The change by which an unknown is tried, as a share of its size.
const TRIAL_CHANGE: f64 = 1e-3;

pub fn join_node() -> Node {
    let help = "Makes one model of several, each of which gives its own fields: P and S slowness, \
                for example. The unknowns of each follow those of the last.";
    let names = "A name for each model. It replaces that of its one field and of its one block of \
                 unknowns; if there are several, they become `NAME.OLD`.";
    Node::new("model.join", help, join)
        .input(Input::of::<Parameterisation>("models", "The models.").list())
        .param(Param::text("names", names).list().optional())
        .output(Output::of::<Parameterisation>("model", "All the unknowns.").lacks_as("models"))
        .example(Example::new())
}

pub fn select_node() -> Node {
    let help = "Some of a joined model's fields. A regulariser built on it acts on those alone, and \
                `model.velocity` takes it with the whole model's solution.";
    let output = "The same unknowns, with only these fields and the blocks that shape them.";
    Node::new("model.select", help, select)
        .input(Input::of::<Parameterisation>("model", "The whole model."))
        .param(Param::text("fields", "The names of the fields.").list())
        .output(Output::of::<Parameterisation>("model", output).lacks_as("model"))
        .example(Example::new().set("fields", vec!["slowness"]))
}

pub fn widen_node() -> Node {
    let help =
        "Makes a penalty on the first unknowns of a joined model into one on the whole model.";
    Node::new("model.widen-prior", help, widen)
        .input(Input::of::<Regulariser>("prior", "The penalty."))
        .input(Input::of::<Parameterisation>("model", "The whole model."))
        .output(Output::of::<Regulariser>("prior", "The same, which later unknowns do not change."))
        .example(Example::new())
}

fn widen(call: &Call) -> Result<Record> {
    let (prior, model): (Regulariser, Parameterisation) = (call.get("prior")?, call.get("model")?);
    let (own, all) = (prior.operator.columns(), model.start.len());
    ensure_input!(own <= all, "the penalty has {own} unknowns, but the whole model only {all}");
    let operator =
        Operator::from_blocks((prior.operator.rows(), all), vec![(0, 0, prior.operator)])?;
    let reference =
        prior.reference.map(|own| [&own[..], &model.start[own.len()..]].concat().into());
    Ok(outputs! { "prior" => Regulariser { operator, reference, inverse: None, ..prior } })
}

fn join(call: &Call) -> Result<Record> {
    let mut models: Vec<Parameterisation> = call.get("models")?;
    ensure_input!(!models.is_empty(), "there is nothing to join: connect `models`");
    if let Some(names) = call.get::<Option<Vec<String>>>("names")? {
        let (given, needed) = (names.len(), models.len());
        ensure_input!(
            given == needed,
            "there are {needed} models but {given} `names`; give one for each"
        );
        models.iter_mut().zip(&names).try_for_each(|(model, name)| rename(model, name))?;
    }
    Ok(outputs! { "model" => Parameterisation::join(&models)? })
}

fn rename(model: &mut Parameterisation, name: &str) -> Result<()> {
    let renamed = |old: &str, count| if count == 1 { name.into() } else { format!("{name}.{old}") };
    let mut fields = model.fields()?;
    let counts = (fields.len(), model.blocks.len());
    fields.iter_mut().for_each(|field| field.name = renamed(&field.name, counts.0));
    model.blocks.iter_mut().for_each(|block| block.name = renamed(&block.name, counts.1));
    model.map = model.map.clone().giving(fields)?;
    Ok(())
}

fn select(call: &Call) -> Result<Record> {
    let (whole, names): (Parameterisation, Vec<String>) = (call.get("model")?, call.get("fields")?);
    ensure_input!(!names.is_empty(), "`fields` is empty; name one or more");
    let selection = MapHandle::selection(&whole.fields()?, &names)?;
    let mut model =
        Parameterisation { map: selection.after(&whole.map)?, blocks: Vec::new(), ..whole };
    let at_start = model.map.evaluate(&model.start)?;
    for block in whole.blocks {
        let values = model.map.evaluate(&moved(&model, &block))?;
        if values.iter().zip(&at_start).any(|(now, before)| now.to_bits() != before.to_bits()) {
            model.blocks.push(block);
        }
    }
    Ok(outputs! { "model" => model })
}

/// The start, with a block's unknowns moved a little towards their farther bound.
fn moved(model: &Parameterisation, block: &Block) -> Vec<f64> {
    let mut moved = model.start.to_vec();
    for at in block.range() {
        let (value, lower, upper) = (moved[at], model.lower[at], model.upper[at]);
        let change = TRIAL_CHANGE * if value == 0.0 { 1.0 } else { value.abs() };
        let way = if upper - value >= value - lower { 1.0 } else { -1.0 };
        moved[at] = (value + way * change).clamp(lower, upper);
    }
    moved
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::fields::Field;
    use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

    fn run(node: &str, arguments: Record) -> Result<Parameterisation> {
        TestHost::new().run(&crate::plugin(), node, arguments)?.get("model")
    }

    /// A slowness of so many values, each twice its unknown.
    fn slowness(count: usize, start: f64) -> Parameterisation {
        let map = MapHandle::linear(SparseMatrix::diagonal(vec![2.0; count]));
        let (name, unit, axes) = ("cells".into(), String::new(), vec![noise(count, 1).into()]);
        let block =
            Block { name, unit, offset: 0, axes, zones: None, anisotropy: None, stiffness: None };
        let plain =
            Parameterisation::unbounded(Field::slowness(count), vec![start; count]).unwrap();
        let map = map.giving(vec![Field::slowness(count)]).unwrap();
        Parameterisation { map, blocks: vec![block], ..plain }
    }

    #[test]
    fn joined_fields_come_apart_by_name_with_their_blocks() {
        let models = outputs! { "models" => vec![slowness(2, 1.0), slowness(3, 0.0)] };
        let both = run("model.join", models.with("names", vec!["p", "s"])).unwrap();
        let x = [1.0, 2.0, 3.0, 4.0, 5.0];
        assert_eq!(both.map.evaluate(&x).unwrap(), [2.0, 4.0, 6.0, 8.0, 10.0]);
        dot_test(&both.map.linearise(&x).unwrap().1, 1e-12).unwrap();
        let s = run("model.select", outputs! { "model" => both, "fields" => vec!["s"] }).unwrap();
        assert_eq!(s.map.evaluate(&x).unwrap(), [6.0, 8.0, 10.0]);
        assert!(derivative_error(&s.map, &x, &noise(5, 2)).unwrap() < 1e-12);
        let blocks: Vec<_> = s.blocks.iter().map(|block| (&*block.name, block.range())).collect();
        assert_eq!(blocks, [("s", 2..5)]);
    }

    #[test]
    fn two_fields_of_one_name_and_an_unknown_field_are_refused() {
        let models = outputs! { "models" => vec![slowness(2, 1.0), slowness(3, 0.0)] };
        let error = |node, arguments| run(node, arguments).unwrap_err().to_string();
        assert!(error("model.join", models.clone()).contains("give the joined models `names`"));
        assert!(error("model.join", models.with("names", vec!["p"])).contains("one for each"));
        let unknown = outputs! { "model" => slowness(2, 1.0), "fields" => vec!["density"] };
        assert!(error("model.select", unknown).contains("choose from `slowness`"));
    }
}
