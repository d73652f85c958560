//! From the bytes of a flow, however an editor saved them, to text with `\n` line ends.

use crate::limits;
use crate::problem::{Checked, Place};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::{fs::File, io::Read, path::Path};

pub fn read(path: &Path, file: &Place) -> Checked<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|open| open.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| file.problem(format!("cannot read the flow: {error}")))?;
    decode(&bytes, file)
}

pub fn decode(bytes: &[u8], file: &Place) -> Checked<String> {
    if bytes.len() > limits::FILE_BYTES {
        return Err(file.problem(format!(
            "the file is over {} MiB, the limit for a flow; keep data in files of their own",
            limits::FILE_BYTES >> 20
        )));
    }
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [0, _, ..]) => UTF_16BE,
        (None, [_, 0, ..]) => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    };
    let text = encoding.decode_with_bom_removal(bytes).0;
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\u{1a}', '\0']).replace("\r\n", "\n").replace('\r', "\n");
    if text.contains('\0') {
        return Err(file.problem("this is not a text file; give a YAML flow saved as UTF-8"));
    }
    Ok(text)
}
