//! RSF with the 32-bit floats that Madagascar's programs expect.

use tomoflow_sdk::{Call, Result, Sampled};

/// Writes `stem.rsf` and `stem.bin`. `more` holds further lines of the header.
pub fn write(call: &Call, stem: &str, array: &Sampled, more: &str) -> Result<()> {
    // RSF has no way to escape a quote.
    let plain = |text: &str| text.replace('"', "'").replace(char::is_control, " ");
    let mut header = String::new();
    for (k, (axis, count)) in (1..).zip(array.axes.iter().zip(array.values.shape()).rev()) {
        let (step, origin) = (axis.step, axis.origin);
        let (label, unit) = (plain(&axis.label), plain(&axis.unit));
        header += &format!(
            "n{k}={count} d{k}={step} o{k}={origin} label{k}=\"{label}\" unit{k}=\"{unit}\"\n"
        );
    }
    let (label, unit) = (plain(&array.label), plain(&array.unit));
    let binary = stem.rsplit('/').next().unwrap_or(stem);
    header += &format!(
        "{more}label=\"{label}\" unit=\"{unit}\"\n\
         data_format=\"native_float\" esize=4 in=\"{binary}.bin\"\n"
    );
    call.write_file(&format!("{stem}.bin"), super::native_floats(&array.values))?;
    call.write_file(&format!("{stem}.rsf"), header)
}
