//! NumPy's .npy files, versions 1 to 3. They hold a shape and samples, and no axes or units.

mod header;

use header::Header;
use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;
use tomoflow_geo::MOST_NODES;
use tomoflow_sdk::{Array, Result, bad_input, ensure_input};

const MAGIC: &[u8; 6] = b"\x93NUMPY";
const MOST_HEADER_BYTES: u32 = 1 << 20;
/// The samples start at a multiple of this many bytes.
const ALIGNMENT: usize = 64;

/// Whether a file is NumPy's, by its first bytes or else by its name.
pub fn is_numpy(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == *MAGIC
        || extension == "npy"
        || extension == "npz"
}

/// The array as NumPy would index it. `name` stands for the file in messages.
pub fn read(path: &Path, name: &str) -> Result<Array> {
    let unreadable = |cause: io::Error| match cause.kind() {
        io::ErrorKind::UnexpectedEof => {
            bad_input!("{name}: the file is cut short; save the array again with numpy.save")
        }
        _ => bad_input!("{name}: cannot be read: {cause}"),
    };
    let mut file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let mut start = [0; 8];
    file.read_exact(&mut start).map_err(unreadable)?;
    ensure_input!(
        !start.starts_with(b"PK"),
        "{name}: this is an .npz archive; save one array with numpy.save"
    );
    ensure_input!(start.starts_with(MAGIC), "{name}: this is no .npy file; use numpy.save");
    let width = match start[6] {
        1 => 2,
        2 | 3 => 4,
        other => return Err(bad_input!("{name}: .npy version {other} is not one of 1, 2 and 3")),
    };
    let mut length = [0; 4];
    file.read_exact(&mut length[..width]).map_err(unreadable)?;
    let length = u32::from_le_bytes(length);
    ensure_input!(
        length <= MOST_HEADER_BYTES,
        "{name}: the header claims {length} bytes, and the limit is 1 MiB; the file is damaged"
    );
    let mut text = vec![0; length as usize];
    file.read_exact(&mut text).map_err(unreadable)?;
    let Header { sample, big_endian, fortran_order, mut shape } =
        Header::parse(&String::from_utf8_lossy(&text))
            .map_err(|cause| bad_input!("{name}: {cause}"))?;

    let count = shape.iter().fold(1_usize, |count, &length| count.saturating_mul(length));
    ensure_input!(count > 0, "{name}: the array is empty: its shape is {shape:?}");
    ensure_input!(
        count <= MOST_NODES,
        "{name}: the shape {shape:?} has more than {MOST_NODES} values, the limit"
    );
    let held = size.saturating_sub((start.len() + width + text.len()) as u64);
    let needed = count as u64 * sample.size() as u64;
    ensure_input!(
        held == needed,
        "{name}: the shape {shape:?} needs {needed} bytes of samples, but the file holds {held}; \
         save one whole array with numpy.save"
    );
    let values = Array::from(sample.read(&mut file, count, big_endian).map_err(unreadable)?);
    if shape.is_empty() {
        return Ok(values);
    }
    if fortran_order {
        shape.reverse();
        return transposed(&values.reshaped(&shape)?);
    }
    values.reshaped(&shape)
}

/// The array with its axes in the opposite order.
pub fn transposed(array: &Array) -> Result<Array> {
    let view = array.view().reversed_axes();
    view.iter().copied().collect::<Array>().reshaped(view.shape())
}

/// Writes version 1, little-endian and in C order: 32-bit floats if `single`, and else 64-bit.
pub fn write(path: &Path, array: &Array, single: bool) -> io::Result<()> {
    let shape: String = array.shape().iter().map(|length| format!("{length}, ")).collect();
    let (descr, shape) = (if single { "<f4" } else { "<f8" }, shape.trim_end());
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}");
    let lead = MAGIC.len() + 4;
    let width = (lead + text.len() + 1).next_multiple_of(ALIGNMENT) - lead - 1;
    let length = u16::try_from(width + 1).map_err(io::Error::other)?;
    let mut file = BufWriter::new(File::create(path)?);
    file.write_all(&[&MAGIC[..], &[1, 0], &length.to_le_bytes()].concat())?;
    writeln!(file, "{text:width$}")?;
    for &value in array.iter() {
        match single {
            true => file.write_all(&(value as f32).to_le_bytes())?,
            false => file.write_all(&value.to_le_bytes())?,
        }
    }
    file.flush()
}
