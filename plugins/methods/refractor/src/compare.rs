//! `refractor.compare`: the answers of several methods, in one set of tables.

use crate::answer::Answer;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let table = |name, help| Output::of::<Table>(name, help);
    Node::new(
        "refractor.compare",
        "Lists the answers of several methods, each under its name.",
        run,
    )
    .input(Input::of::<Answer>("answers", "The methods' answers.").list())
    .output(table("interfaces", "`method, interface, x, y, z, depth, depth_err`."))
    .output(table("velocities", "`method, layer, velocity, velocity_err, gradient`."))
    .output(table("remarks", "`method, remark`: why an answer is missing or doubtful."))
    .example(Example::new())
}

fn stacked(answers: &[Answer], table: fn(&Answer) -> &Table) -> Result<Table> {
    let methods = answers.iter().flat_map(|one| vec![one.method.clone(); table(one).rows()]);
    let mut all = Table::new().with("method", Vec::from_iter(methods))?;
    for (name, _) in answers.iter().take(1).flat_map(|first| table(first).columns()) {
        let columns = answers.iter().map(|one| table(one).numbers_or_nan(name));
        all = all.with(name, columns.collect::<Result<Vec<_>>>()?.concat())?;
    }
    Ok(all)
}

fn run(call: &Call) -> Result<Record> {
    let answers: Vec<Answer> = call.get("answers")?;
    let (methods, remarks): (Vec<String>, Vec<String>) = (answers.iter())
        .flat_map(|one| one.remarks.iter().map(|remark| (one.method.clone(), remark.clone())))
        .unzip();
    Ok(outputs! {
        "interfaces" => stacked(&answers, |one| &one.interfaces)?,
        "velocities" => stacked(&answers, |one| &one.velocities)?,
        "remarks" => Table::new().with("method", methods)?.with("remark", remarks)?,
    })
}
