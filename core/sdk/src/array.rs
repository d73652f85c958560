//! Immutable arrays, shared between plugins without a copy.

use crate::Value;
use crate::boundary::LentBuffer;
use anyhow::{Result, ensure};
use std::{fmt, ops::Deref, sync::Arc};

/// A contiguous array, last axis fastest. Cloning is cheap, and it dereferences to a slice.
#[derive(Clone)]
pub struct Array<T = f64> {
    buffer: Buffer<T>,
    shape: Vec<usize>,
}

#[derive(Clone)]
enum Buffer<T> {
    Owned(Arc<Vec<T>>),
    Lent(Arc<LentBuffer<T>>),
}

impl<T> Array<T> {
    pub(crate) fn lent(buffer: LentBuffer<T>) -> Self {
        Self { shape: vec![buffer.as_slice().len()], buffer: Buffer::Lent(Arc::new(buffer)) }
    }

    /// The same elements under another shape, slowest axis first.
    pub fn reshaped(self, shape: &[usize]) -> Result<Self> {
        let count = shape.iter().try_fold(1_usize, |count, &len| count.checked_mul(len));
        ensure!(
            count == Some(self.len()),
            "{} elements do not fill the shape {shape:?}",
            self.len()
        );
        Ok(Self { buffer: self.buffer, shape: shape.to_vec() })
    }

    /// The length of each axis, slowest first.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The elements as an `ndarray` view.
    pub fn view(&self) -> ndarray::ArrayViewD<'_, T> {
        ndarray::ArrayViewD::from_shape(self.shape(), self).expect("`reshaped` checks the shape")
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.buffer {
            Buffer::Owned(elements) => elements,
            Buffer::Lent(lent) => lent.as_slice(),
        }
    }
}

impl<T> From<Vec<T>> for Array<T> {
    fn from(elements: Vec<T>) -> Self {
        Self { shape: vec![elements.len()], buffer: Buffer::Owned(Arc::new(elements)) }
    }
}

impl<T> FromIterator<T> for Array<T> {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        Vec::from_iter(elements).into()
    }
}

impl<T: PartialEq> PartialEq for Array<T> {
    fn eq(&self, other: &Self) -> bool {
        self.shape == other.shape && **self == **other
    }
}

impl<T: fmt::Debug> fmt::Debug for Array<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?} {:?}", self.shape, &self[..self.len().min(12)])
    }
}

mod sealed {
    pub trait Sealed {}
}

/// The types that an array can hold.
pub trait Element: Copy + Send + Sync + 'static + sealed::Sealed {
    /// The type's name in messages.
    const NAME: &'static str;
    /// Forgets the element type.
    fn erase(array: Array<Self>) -> AnyArray;
    /// The array, if it holds this type.
    fn recover(array: &AnyArray) -> Option<&Array<Self>>;
}

macro_rules! elements {
    ($($variant:ident($element:ty)),+) => {
        /// An array of any element type.
        #[derive(Clone, Debug, PartialEq)]
        pub enum AnyArray {
            $($variant(Array<$element>)),+
        }

        impl AnyArray {
            /// The length of each axis, slowest first.
            pub fn shape(&self) -> &[usize] {
                match self { $(Self::$variant(array) => array.shape()),+ }
            }
        }

        $(impl sealed::Sealed for $element {}
        impl Element for $element {
            const NAME: &'static str = stringify!($element);

            fn erase(array: Array<Self>) -> AnyArray {
                AnyArray::$variant(array)
            }

            fn recover(array: &AnyArray) -> Option<&Array<Self>> {
                if let AnyArray::$variant(array) = array { Some(array) } else { None }
            }
        })+
    };
}

elements!(F64(f64), F32(f32), I64(i64), U32(u32), U8(u8));

impl<T: Element> From<Array<T>> for Value {
    fn from(array: Array<T>) -> Self {
        Self::Array(T::erase(array))
    }
}
