//! The C ABI between tomoflow and its plugins: `repr(C)` types, and the same as a C header.
//!
//! - A library exports one symbol, `tomoflow_plugin_entry`.
//! - Every table starts with its version and size, and grows only at its end.
//! - A tree of values is borrowed for the length of a call. To keep an array or a handle past
//!   it, retain its object. Whoever allocates, frees.
//! - Results and messages go back through a `TfReply`, so nothing is handed over to be freed.
//! - Every function may be called from any thread, several times at once, and must not unwind.

#![no_std]

use core::ffi::{c_char, c_void};

/// The headers for plugins in C, as file names and contents: this ABI, and helpers over it.
pub const C_HEADERS: &[(&str, &str)] = &[
    ("tomoflow.h", include_str!("../include/tomoflow.h")),
    ("tomoflow_helpers.h", include_str!("../include/tomoflow_helpers.h")),
    ("tomoflow_inverse.h", include_str!("../include/tomoflow_inverse.h")),
    ("tomoflow_matrix.h", include_str!("../include/tomoflow_matrix.h")),
];

/// The version of this ABI. It changes only when old plugins can no longer work.
pub const TF_ABI_VERSION: u32 = 1;

/// How a call ended. Any status but `TF_OK` and `TF_UNSUPPORTED` comes with a message.
pub type TfStatus = u32;
/// Done.
pub const TF_OK: TfStatus = 0;
/// Any failure that has no status of its own.
pub const TF_FAILED: TfStatus = 1;
/// The user's file or setting is wrong.
pub const TF_BAD_INPUT: TfStatus = 2;
/// Stopped because the host asked.
pub const TF_CANCELLED: TfStatus = 3;
/// A panic or exception was caught inside the plugin.
pub const TF_PANICKED: TfStatus = 4;
/// The object has no method of that name.
pub const TF_UNSUPPORTED: TfStatus = 5;

/// No value: an optional parameter or port that was not given.
pub const TF_NULL: u32 = 0;
/// `integer` is 0 or 1.
pub const TF_BOOL: u32 = 1;
/// In `integer`.
pub const TF_INTEGER: u32 = 2;
/// In `number`.
pub const TF_NUMBER: u32 = 3;
/// `len` bytes of UTF-8 at `data`, with no terminator.
pub const TF_TEXT: u32 = 4;
/// `len` elements at `data`, contiguous, last axis fastest.
pub const TF_ARRAY: u32 = 5;
/// `len` values at `data`.
pub const TF_LIST: u32 = 6;
/// `len` values at `data`, each with its `name`.
pub const TF_RECORD: u32 = 7;
/// A live object, in `object`.
pub const TF_HANDLE: u32 = 8;

/// Elements are `double`.
pub const TF_F64: u32 = 0;
/// Elements are `float`.
pub const TF_F32: u32 = 1;
/// Elements are `int64_t`.
pub const TF_I64: u32 = 2;
/// Elements are `uint32_t`.
pub const TF_U32: u32 = 3;
/// Elements are `uint8_t`.
pub const TF_U8: u32 = 4;

/// Apply the operator's adjoint.
pub const TF_ADJOINT: u32 = 1;
/// Add to the output. Without this flag, overwrite it.
pub const TF_ACCUMULATE: u32 = 2;

/// A fact worth knowing.
pub const TF_NOTE: u32 = 0;
/// A reason to doubt the result. Reports show it.
pub const TF_WARNING: u32 = 1;

/// Borrowed UTF-8 with no terminator. `data` may be null when `len` is 0.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TfText {
    pub data: *const c_char,
    pub len: usize,
}

/// One ability of an object: a table, and the state to pass to its functions.
/// `table` is null if the object lacks the ability. Both live as long as the object.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TfInterface {
    pub state: *mut c_void,
    pub table: *const c_void,
}

/// The life of a reference-counted object.
#[repr(C)]
pub struct TfObjectTable {
    pub version: u32,
    pub size: u32,
    pub retain: Option<unsafe extern "C" fn(state: *mut c_void)>,
    pub release: Option<unsafe extern "C" fn(state: *mut c_void)>,
    /// Finds an ability by id: "tomoflow.operator", "tomoflow.map", "tomoflow.methods", or one
    /// that plugins agree on among themselves. Null for an object that only owns memory.
    pub query: Option<unsafe extern "C" fn(state: *mut c_void, id: TfText) -> TfInterface>,
}

/// A reference to an object; `table` is null for none.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TfObject {
    pub state: *mut c_void,
    pub table: *const TfObjectTable,
}

/// A value. Fields that its kind does not use are zero. Values lie in arrays, so this never grows.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TfValue {
    pub kind: u32,
    /// An array's element type.
    pub element: u32,
    /// The field's name, inside a record.
    pub name: TfText,
    pub integer: i64,
    pub number: f64,
    pub data: *const c_void,
    pub len: usize,
    /// An array's `rank` lengths, slowest axis first. With rank 0 the array is a vector of `len`.
    pub shape: *const usize,
    pub rank: usize,
    /// A handle's object, or the owner of an array's elements, which never change while it
    /// lives. The receiver copies an array that has no owner.
    pub object: TfObject,
}

/// Where a call puts its result or its message. The receiver takes what it needs at once.
#[repr(C)]
pub struct TfReply {
    pub version: u32,
    pub size: u32,
    pub state: *mut c_void,
    pub value: unsafe extern "C" fn(state: *mut c_void, value: *const TfValue),
    pub error: unsafe extern "C" fn(state: *mut c_void, message: TfText),
}

/// "tomoflow.operator": a linear operator from `columns` numbers to `rows`.
#[repr(C)]
pub struct TfOperatorTable {
    pub version: u32,
    pub size: u32,
    pub shape:
        Option<unsafe extern "C" fn(state: *mut c_void, rows: *mut usize, columns: *mut usize)>,
    /// `flags` joins `TF_ADJOINT` and `TF_ACCUMULATE`. The buffers do not overlap.
    pub apply: Option<
        unsafe extern "C" fn(
            state: *mut c_void,
            flags: u32,
            input: *const f64,
            output: *mut f64,
            reply: *const TfReply,
        ) -> TfStatus,
    >,
}

/// "tomoflow.map": a function from `inputs` numbers to `outputs`.
#[repr(C)]
pub struct TfMapTable {
    pub version: u32,
    pub size: u32,
    pub shape:
        Option<unsafe extern "C" fn(state: *mut c_void, outputs: *mut usize, inputs: *mut usize)>,
    pub evaluate: Option<
        unsafe extern "C" fn(
            state: *mut c_void,
            input: *const f64,
            output: *mut f64,
            reply: *const TfReply,
        ) -> TfStatus,
    >,
    /// Evaluates, and replies with the derivative there, as a handle to a linear operator.
    /// Null for a map with no derivative.
    pub linearise: Option<
        unsafe extern "C" fn(
            state: *mut c_void,
            input: *const f64,
            output: *mut f64,
            reply: *const TfReply,
        ) -> TfStatus,
    >,
}

/// "tomoflow.methods": functions of values, found by name. Solvers and norms are such objects,
/// and operators and maps offer their optional abilities this way.
#[repr(C)]
pub struct TfMethodsTable {
    pub version: u32,
    pub size: u32,
    /// Returns `TF_UNSUPPORTED` for a name that it does not know.
    pub call: Option<
        unsafe extern "C" fn(
            state: *mut c_void,
            method: TfText,
            arguments: *const TfValue,
            reply: *const TfReply,
        ) -> TfStatus,
    >,
}

/// What the host lends to a plugin, for the life of the process.
#[repr(C)]
pub struct TfHost {
    pub version: u32,
    pub size: u32,
    /// Runs `task` for each index below `count` on the host's threads, and returns when all are
    /// done. Calls may nest. Hold no lock across one.
    pub parallel_for: unsafe extern "C" fn(
        count: usize,
        task: unsafe extern "C" fn(state: *mut c_void, index: usize),
        state: *mut c_void,
    ),
    /// True once the user has asked the run to stop.
    pub cancelled: unsafe extern "C" fn() -> bool,
    /// The table of an optional service, or null.
    pub extension: unsafe extern "C" fn(id: TfText) -> *const c_void,
}

/// One run of one node. Nothing in it may be used after the run returns.
#[repr(C)]
pub struct TfCall {
    pub version: u32,
    pub size: u32,
    pub state: *mut c_void,
    pub node_type: TfText,
    /// A record of the parameters, with defaults filled in, and of the input ports.
    pub arguments: *const TfValue,
    /// A list of the warnings of the nodes upstream, as texts.
    pub warnings: *const TfValue,
    /// Returns an empty folder. Files left in it become output files of the run.
    pub folder: unsafe extern "C" fn(state: *mut c_void) -> TfText,
    pub log: unsafe extern "C" fn(state: *mut c_void, level: u32, message: TfText),
    pub progress: unsafe extern "C" fn(state: *mut c_void, done: u64, total: u64, message: TfText),
    /// Names a file that is about to be read and that no parameter names, for the cache.
    pub depends_on: unsafe extern "C" fn(state: *mut c_void, path: TfText),
}

/// A plugin. It lives as long as the process: libraries are never unloaded.
#[repr(C)]
pub struct TfPlugin {
    pub version: u32,
    pub size: u32,
    /// JSON that declares the plugin's name, version and nodes.
    pub manifest: TfText,
    /// Runs a node, and replies with a record of its outputs.
    pub run: Option<unsafe extern "C" fn(call: *const TfCall, reply: *const TfReply) -> TfStatus>,
    /// Checks a node's parameters against each other before anything runs. The call's arguments
    /// hold no ports. May be null.
    pub check: Option<unsafe extern "C" fn(call: *const TfCall, reply: *const TfReply) -> TfStatus>,
}

/// The type of `tomoflow_plugin_entry`. It may be called more than once.
pub type TfEntry = unsafe extern "C" fn(host: *const TfHost) -> *const TfPlugin;
