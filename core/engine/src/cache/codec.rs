//! Values as bytes: a tag, then the contents, little-endian. Every bit of a number is kept.

use std::io::{self, Write};
use tomoflow_sdk::{AnyArray, Array, Element, Record, Value};

/// More than the boundary lets through.
const DEEPEST: usize = 128;

fn write_count(out: &mut impl Write, count: usize) -> io::Result<()> {
    out.write_all(&(count as u64).to_le_bytes())
}

pub(crate) fn write_bytes(out: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    write_count(out, bytes.len())?;
    out.write_all(bytes)
}

fn write_array<T: Copy, const N: usize>(
    out: &mut impl Write,
    tag: u8,
    array: &Array<T>,
    to_bytes: impl Fn(T) -> [u8; N],
) -> io::Result<()> {
    out.write_all(&[tag])?;
    write_count(out, array.shape().len())?;
    array.shape().iter().try_for_each(|&len| write_count(out, len))?;
    write_count(out, array.len() * N)?;
    array.chunks(1 << 13).try_for_each(|chunk| {
        let bytes: Vec<_> = chunk.iter().map(|&element| to_bytes(element)).collect();
        out.write_all(bytes.as_flattened())
    })
}

pub(crate) fn write_record(out: &mut impl Write, record: &Record) -> io::Result<()> {
    write_count(out, record.iter().len())?;
    record.iter().try_for_each(|(name, field)| {
        write_bytes(out, name.as_bytes())?;
        write_value(out, field)
    })
}

fn write_value(out: &mut impl Write, value: &Value) -> io::Result<()> {
    match value {
        Value::Null => out.write_all(b"0"),
        Value::Bool(flag) => out.write_all(if *flag { b"y" } else { b"n" }),
        Value::Integer(integer) => out.write_all(b"i").and(out.write_all(&integer.to_le_bytes())),
        Value::Number(number) => out.write_all(b"x").and(out.write_all(&number.to_le_bytes())),
        Value::Text(text) => out.write_all(b"t").and(write_bytes(out, text.as_bytes())),
        Value::Array(AnyArray::F64(array)) => write_array(out, b'D', array, f64::to_le_bytes),
        Value::Array(AnyArray::F32(array)) => write_array(out, b'F', array, f32::to_le_bytes),
        Value::Array(AnyArray::I64(array)) => write_array(out, b'I', array, i64::to_le_bytes),
        Value::Array(AnyArray::U32(array)) => write_array(out, b'U', array, u32::to_le_bytes),
        Value::Array(AnyArray::U8(array)) => write_array(out, b'B', array, u8::to_le_bytes),
        Value::List(items) => {
            out.write_all(b"l")?;
            write_count(out, items.len())?;
            items.iter().try_for_each(|item| write_value(out, item))
        }
        Value::Record(record) => out.write_all(b"r").and(write_record(out, record)),
        Value::Handle(_) => Err(io::Error::other("a handle cannot be stored")),
    }
}

/// The bytes not yet read. Each method gives `None` if they are not what it expects.
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    fn fixed<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn count(&mut self) -> Option<usize> {
        u64::from_le_bytes(self.fixed()?).try_into().ok()
    }

    pub fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        self.count().and_then(|len| self.take(len))
    }

    fn text(&mut self) -> Option<String> {
        String::from_utf8(self.bytes()?.to_vec()).ok()
    }

    fn array<T: Element, const N: usize>(&mut self, read: impl Fn([u8; N]) -> T) -> Option<Value> {
        let shape: Vec<_> = (0..self.count()?).map(|_| self.count()).collect::<Option<_>>()?;
        let array: Array<T> =
            self.bytes()?.as_chunks().0.iter().map(|&bytes| read(bytes)).collect();
        Some(array.reshaped(&shape).ok()?.into())
    }

    pub fn record(&mut self, depth: usize) -> Option<Record> {
        (0..self.count()?).map(|_| Some((self.text()?, self.value(depth + 1)?))).collect()
    }

    fn value(&mut self, depth: usize) -> Option<Value> {
        let [tag] = self.fixed().filter(|_| depth <= DEEPEST)?;
        Some(match tag {
            b'0' => Value::Null,
            b'y' | b'n' => Value::Bool(tag == b'y'),
            b'i' => Value::Integer(i64::from_le_bytes(self.fixed()?)),
            b'x' => Value::Number(f64::from_le_bytes(self.fixed()?)),
            b't' => Value::Text(self.text()?),
            b'D' => self.array(f64::from_le_bytes)?,
            b'F' => self.array(f32::from_le_bytes)?,
            b'I' => self.array(i64::from_le_bytes)?,
            b'U' => self.array(u32::from_le_bytes)?,
            b'B' => self.array(u8::from_le_bytes)?,
            b'l' => Value::List(
                (0..self.count()?).map(|_| self.value(depth + 1)).collect::<Option<_>>()?,
            ),
            b'r' => Value::Record(self.record(depth)?),
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn arrays<T: Element + Arbitrary>() -> impl Strategy<Value = Value> {
        vec(any::<T>(), 0..9).prop_map(|elements| {
            let shape = [1, elements.len()];
            Array::from(elements).reshaped(&shape).unwrap().into()
        })
    }

    fn values() -> impl Strategy<Value = Value> {
        let leaves = prop_oneof![
            any::<Option<bool>>().prop_map(Value::from),
            any::<i64>().prop_map(Value::from),
            any::<f64>().prop_map(Value::from),
            any::<String>().prop_map(Value::from),
            arrays::<f64>(),
            arrays::<f32>(),
            arrays::<i64>(),
            arrays::<u32>(),
            arrays::<u8>(),
        ];
        leaves.prop_recursive(3, 24, 4, |inner| {
            let fields = vec((any::<String>(), inner.clone()), 0..4);
            let records = fields.prop_map(|fields| Record::from_iter(fields).into());
            prop_oneof![vec(inner, 0..4).prop_map(Value::List), records]
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn values_come_back_and_damage_never_panics(value in values(), at: usize, byte: u8) {
            let mut bytes = Vec::new();
            write_value(&mut bytes, &value).unwrap();
            prop_assert_eq!(Reader(&bytes).value(0), Some(value));
            let at = at % bytes.len();
            prop_assert_eq!(Reader(&bytes[..at]).value(0), None);
            bytes[at] = byte;
            Reader(&bytes).value(0);
        }
    }
}
