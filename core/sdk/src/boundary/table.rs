//! Reads the tables of another library, which may be older and shorter than ours, or newer and longer.

use std::mem::MaybeUninit;
use tomoflow_abi::*;

/// A table of the ABI.
///
/// # Safety
/// It starts with its version and size. Zeros are valid in every field past `VERSION_1_SIZE`, so
/// a function that is added to a table must be an `Option`.
pub(super) unsafe trait Table {
    /// The size that it had in the first release, in bytes. This never changes.
    const VERSION_1_SIZE: usize;
}

macro_rules! version_1_sizes {
    ($($table:ty: $pointers:literal,)*) => {$(
        // SAFETY: the ABI's tables follow both rules.
        unsafe impl Table for $table {
            const VERSION_1_SIZE: usize = size_of::<[u32; 2]>() + $pointers * size_of::<usize>();
        }
    )*};
}

// After the version and the size, the number of pointers. A text counts as two.
version_1_sizes! {
    TfObjectTable: 3,
    TfReply: 3,
    TfOperatorTable: 2,
    TfMapTable: 3,
    TfMethodsTable: 1,
    TfHost: 3,
    TfCall: 9,
    TfPlugin: 4,
}

/// A copy of a table, if it is of this ABI and holds all of version 1's fields.
///
/// # Safety
/// `table` is null, or points to a table that is as long as it says.
pub(super) unsafe fn read_table<T: Table>(table: *const T) -> Option<T> {
    // SAFETY: every table starts with its version and size.
    let &[version, size] = unsafe { table.cast::<[u32; 2]>().as_ref() }?;
    let whole = version == TF_ABI_VERSION && size as usize >= T::VERSION_1_SIZE;
    // SAFETY: the table holds version 1's fields.
    whole.then(|| unsafe { copy_table(table) })
}

/// A copy of a table, with null for the fields that it is too old to have. A reference would claim
/// memory past the end of such a table.
///
/// # Safety
/// `table` holds version 1's fields, and is as long as it says.
pub(super) unsafe fn copy_table<T: Table>(table: *const T) -> T {
    let mut copy = MaybeUninit::<T>::zeroed();
    // SAFETY: both tables are at least `bytes` long, and zeros are valid in the rest of the copy.
    unsafe {
        let size = table.cast::<u32>().add(1).read() as usize;
        let bytes = size.clamp(T::VERSION_1_SIZE, size_of::<T>());
        copy.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(table.cast(), bytes);
        copy.assume_init()
    }
}
