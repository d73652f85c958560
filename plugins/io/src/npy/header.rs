//! The header of a .npy file: a Python dictionary that is parsed, and never evaluated.

use crate::grid::samples::SampleType;
use crate::text::quoted;

const MOST_AXES: usize = 64;
const MALFORMED: &str = "the header is damaged; save the array again with numpy.save";

/// What the header says of the samples.
pub struct Header {
    pub sample: SampleType,
    pub big_endian: bool,
    /// The first axis is the fastest.
    pub fortran_order: bool,
    pub shape: Vec<usize>,
}

impl Header {
    /// Reads `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }`, in any order of keys.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (mut rest, mut descr, mut fortran_order, mut shape) = (Rest(text), None, None, None);
        rest.expect("{")?;
        while !rest.take("}") {
            let key = rest.string()?;
            rest.expect(":")?;
            match key {
                "descr" if rest.take("[") => {
                    return Err("the array has named fields; save one field, or a CSV table".into());
                }
                "descr" => descr = Some(rest.string()?),
                "fortran_order" if rest.take("True") => fortran_order = Some(true),
                "fortran_order" if rest.take("False") => fortran_order = Some(false),
                "shape" => shape = Some(rest.shape()?),
                _ => return Err(MALFORMED.into()),
            }
            rest.take(",");
        }
        let ((descr, fortran_order), shape) =
            descr.zip(fortran_order).zip(shape).ok_or(MALFORMED)?;
        let native = cfg!(target_endian = "big") && !descr.starts_with('<');
        let (sample, big_endian) = (sample_type(descr)?, native || descr.starts_with('>'));
        Ok(Self { sample, big_endian, fortran_order, shape })
    }
}

fn sample_type(descr: &str) -> Result<SampleType, String> {
    let code = descr.strip_prefix(['<', '>', '|', '=']).unwrap_or(descr);
    let refuse = |what: &str, remedy: &str| {
        Err(format!("the array holds {what} (dtype {}); save {remedy}", quoted(descr)))
    };
    Ok(match code {
        "f2" => SampleType::F16,
        "f4" => SampleType::F32,
        "f8" => SampleType::F64,
        "i1" => SampleType::I8,
        "i2" => SampleType::I16,
        "i4" => SampleType::I32,
        "i8" => SampleType::I64,
        "u1" | "b1" => SampleType::U8,
        "u2" => SampleType::U16,
        "u4" => SampleType::U32,
        "u8" => SampleType::U64,
        _ if code.starts_with('O') => {
            return refuse("pickled Python objects, which are never read", "array.astype(float)");
        }
        _ if code.starts_with('c') => return refuse("complex numbers", "array.real or abs(array)"),
        _ => return refuse("no floats or integers of up to 64 bits", "array.astype(float)"),
    })
}

/// The text that is still to be read.
struct Rest<'a>(&'a str);

impl<'a> Rest<'a> {
    fn take(&mut self, token: &str) -> bool {
        self.0.trim_start().strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), &'static str> {
        self.take(token).then_some(()).ok_or(MALFORMED)
    }

    fn until(&mut self, end: &str) -> Result<&'a str, &'static str> {
        let (inside, rest) = self.0.split_once(end).ok_or(MALFORMED)?;
        self.0 = rest;
        Ok(inside)
    }

    fn string(&mut self) -> Result<&'a str, &'static str> {
        let quote = ["'", "\""].into_iter().find(|quote| self.take(quote)).ok_or(MALFORMED)?;
        self.until(quote)
    }

    fn shape(&mut self) -> Result<Vec<usize>, &'static str> {
        self.expect("(")?;
        let lengths = self.until(")")?.trim().split_terminator(',');
        // Python 2 wrote `3L`.
        let shape: Option<Vec<_>> =
            lengths.map(|length| length.trim().trim_end_matches('L').parse().ok()).collect();
        shape.filter(|shape| shape.len() <= MOST_AXES).ok_or(MALFORMED)
    }
}
