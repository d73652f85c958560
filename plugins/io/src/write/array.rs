//! `io.write-array`.

use super::{name_param, rsf, stem};
use crate::npy;
use tomoflow_sdk::prelude::*;

const FORMATS: [&str; 2] = ["rsf", "npy"];

pub fn node() -> Node {
    Node::new(
        "io.write-array",
        "Writes an array as RSF or as NumPy's .npy. RSF is the header NAME.rsf, and 32-bit floats \
         in NAME.bin. NAME.npy keeps the shape, but no axes or units.",
        run,
    )
    .input(Input::of::<Sampled>("array", "The array. Its last axis becomes RSF's axis 1."))
    .param(name_param())
    .param(
        Param::choice("format", &FORMATS, "If unset, the extension of `name`, or else `rsf`.")
            .optional(),
    )
    .param(
        Param::choice("dtype", &["float64", "float32"], "A .npy file's samples; float64 if unset.")
            .optional(),
    )
    .check(|call| stem(call, &FORMATS).and_then(|_| is_npy(call)).map(drop))
    .example(Example::new().set("name", "model"))
    .example(Example::new().set("name", "model.npy"))
}

fn dtype_is(call: &Call, wanted: &str) -> Result<bool> {
    Ok(call.get::<Option<String>>("dtype")?.is_some_and(|dtype| dtype == wanted))
}

fn is_npy(call: &Call) -> Result<bool> {
    let (name, set): (String, Option<String>) = (call.get("name")?, call.get("format")?);
    let named = FORMATS.into_iter().find(|format| name.ends_with(&format!(".{format}")));
    let format = set.as_deref().or(named).unwrap_or("rsf");
    ensure_input!(
        named.is_none_or(|named| named == format),
        "`format` is {format}, but `name` is `{name}`; remove the name's extension"
    );
    ensure_input!(
        format == "npy" || !dtype_is(call, "float64")?,
        "RSF is written as float32; remove `dtype`, or set `format: npy`"
    );
    Ok(format == "npy")
}

fn run(call: &Call) -> Result<Record> {
    let (array, stem): (Sampled, _) = (call.get("array")?, stem(call, &FORMATS)?);
    if is_npy(call)? {
        let name = format!("{stem}.npy");
        npy::write(&call.output_path(&name)?, &array.values, dtype_is(call, "float32")?)
            .with_context(|| format!("cannot write {name}"))?;
    } else {
        rsf::write(call, &stem, &array, "")?;
    }
    Ok(Record::new())
}
