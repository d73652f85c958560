//! Both sides of the C ABI. All of the SDK's `unsafe` is here.
//!
//! The ABI is symmetric in values and objects, so hosts and plugins share that code: `export`
//! lends ours to another library and `import` adopts another library's. Only hosts need
//! [`PluginLink`], and only [`export_plugin!`](crate::export_plugin) needs [`ExportedPlugin`].

#![allow(unsafe_code)]

mod export;
mod import;
mod link;
mod plugin;
mod reply;
pub(crate) mod services;
mod table;
#[cfg(test)]
mod tests;

pub use import::ForeignObject;
pub(crate) use import::LentBuffer;
pub use link::PluginLink;
pub use plugin::ExportedPlugin;

use std::borrow::Cow;
use tomoflow_abi::TfText;

const OPERATOR_ID: &str = "tomoflow.operator";
const MAP_ID: &str = "tomoflow.map";
const METHODS_ID: &str = "tomoflow.methods";

/// The `size` field of a table.
pub const fn table_size<T>() -> u32 {
    size_of::<T>() as u32
}

fn lend_text(text: &str) -> TfText {
    TfText { data: text.as_ptr().cast(), len: text.len() }
}

/// # Safety
/// Unless it is null, `data` points to `len` elements that outlive `'a` unchanged.
unsafe fn slice<'a, T>(data: *const T, len: usize) -> &'a [T] {
    // SAFETY: the caller's promise.
    if data.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(data, len) } }
}

/// # Safety
/// As for [`slice`], and nothing else uses the elements during `'a`.
unsafe fn slice_mut<'a, T>(data: *mut T, len: usize) -> &'a mut [T] {
    // SAFETY: the caller's promise.
    if data.is_null() { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(data, len) } }
}

/// # Safety
/// The text's bytes outlive `'a` unchanged.
unsafe fn read_text<'a>(text: TfText) -> Cow<'a, str> {
    // SAFETY: the caller's promise.
    String::from_utf8_lossy(unsafe { slice(text.data.cast(), text.len) })
}
