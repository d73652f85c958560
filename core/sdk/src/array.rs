//! Immutable arrays, shared between plugins without a copy.

use crate::Value;
use crate::boundary::LentBuffer;
use anyhow::{Result, bail, ensure};
use ndarray::{ArrayView2, ArrayView3, Dimension};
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

    /// The elements as rows and columns, with no copy. Fails unless the array has two axes.
    pub fn view2(&self) -> Result<ArrayView2<'_, T>> {
        let [rows, columns] = self.shape[..] else {
            bail!("expected an array of 2 axes, found one of shape {:?}", self.shape)
        };
        Ok(ArrayView2::from_shape((rows, columns), self)?)
    }

    /// The elements as a volume, with no copy. Fails unless the array has three axes.
    pub fn view3(&self) -> Result<ArrayView3<'_, T>> {
        let [planes, rows, columns] = self.shape[..] else {
            bail!("expected an array of 3 axes, found one of shape {:?}", self.shape)
        };
        Ok(ArrayView3::from_shape((planes, rows, columns), self)?)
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

/// Keeps the shape. The elements are copied only if the last axis is not the fastest.
impl<T: Clone, D: Dimension> From<ndarray::Array<T, D>> for Array<T> {
    fn from(array: ndarray::Array<T, D>) -> Self {
        let (shape, count) = (array.shape().to_vec(), array.len());
        let mut elements = Vec::new();
        if array.is_standard_layout() {
            // An array that was sliced in place still owns the elements around the slice.
            let first;
            (elements, first) = array.into_raw_vec_and_offset();
            elements.drain(..first.unwrap_or(0));
            elements.truncate(count);
        } else {
            for element in &array {
                elements.push(element.clone());
            }
        }
        Self { shape, buffer: Buffer::Owned(Arc::new(elements)) }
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

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::{Axis, array};

    #[test]
    fn ndarray_arrays_go_in_and_come_out_without_a_copy() {
        let table = array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
        let (address, array) = (table.as_ptr(), Array::from(table));
        let view = array.view2().unwrap();
        assert_eq!((view.dim(), view[[1, 0]], view.as_ptr()), ((2, 3), 4.0, address));
        assert!(array.view3().unwrap_err().to_string().contains("[2, 3]"));
        let volume = array.reshaped(&[3, 1, 2]).unwrap();
        assert_eq!(volume.view3().unwrap()[[2, 0, 0]], 5.0);
        assert!(volume.view2().is_err());
    }

    #[test]
    fn transposed_and_sliced_arrays_keep_their_order() {
        let mut table = array![[1, 2], [3, 4], [5, 6]];
        assert_eq!(*Array::from(table.clone().reversed_axes()), [1, 3, 5, 2, 4, 6]);
        table.collapse_axis(Axis(0), 1);
        let row = Array::from(table);
        assert_eq!((row.shape(), &*row), (&[1, 2][..], &[3, 4][..]));
    }
}
