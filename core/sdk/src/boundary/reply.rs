//! Results, errors and panics across the boundary.

use super::table::copy_table;
use super::{export, import, lend_text, read_text, table_size};
use crate::{FaultKind, Value};
use anyhow::Result;
use std::any::Any;
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tomoflow_abi::*;

const STATUSES: [(FaultKind, TfStatus); 4] = [
    (FaultKind::Failed, TF_FAILED),
    (FaultKind::BadInput, TF_BAD_INPUT),
    (FaultKind::Cancelled, TF_CANCELLED),
    (FaultKind::Panicked, TF_PANICKED),
];

/// Runs `work` and turns a panic into an error: none may unwind into another library.
pub(super) fn contain<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let error = FaultKind::Panicked.error(format!("panicked: {}", describe(&*payload)));
        // The payload's own destructor may panic.
        std::mem::forget(payload);
        Err(error)
    })
}

fn describe(payload: &(dyn Any + Send)) -> &str {
    let owned = || payload.downcast_ref::<String>().map(String::as_str);
    payload.downcast_ref::<&str>().copied().or_else(owned).unwrap_or("no message")
}

/// Does the work of an exported function and answers its caller. `None` is an unknown method.
///
/// # Safety
/// `reply` is the valid reply of the call being served.
pub(super) unsafe fn answer(
    reply: *const TfReply,
    work: impl FnOnce() -> Result<Option<Value>>,
) -> TfStatus {
    // SAFETY: the caller's promise.
    let reply = unsafe { copy_table(reply) };
    let outcome = contain(|| {
        let Some(value) = work()? else { return Ok(TF_UNSUPPORTED) };
        if !matches!(value, Value::Null) {
            // SAFETY: the tree outlives the call.
            export::lend(&value, |lent| unsafe { (reply.value)(reply.state, lent) });
        }
        Ok(TF_OK)
    });
    outcome.unwrap_or_else(|error| {
        // SAFETY: the message outlives the call.
        unsafe { (reply.error)(reply.state, lend_text(&format!("{error:#}"))) };
        let kind = FaultKind::of(&error);
        STATUSES.iter().find(|(known, _)| *known == kind).map_or(TF_FAILED, |(_, status)| *status)
    })
}

struct Received {
    value: Result<Value>,
    message: Option<String>,
}

unsafe extern "C" fn receive_value(received: *mut c_void, value: *const TfValue) {
    // SAFETY: the state is the `Received` of `ask`, and the callee lends a valid tree.
    unsafe { (*received.cast::<Received>()).value = contain(|| import::adopt(value)) };
}

unsafe extern "C" fn receive_error(received: *mut c_void, message: TfText) {
    // SAFETY: the state is the `Received` of `ask`, and the callee lends a valid text.
    unsafe { (*received.cast::<Received>()).message = Some(read_text(message).into_owned()) };
}

/// Calls into another library and collects its answer. `None` is an unknown method.
pub(super) fn ask(call: impl FnOnce(*const TfReply) -> TfStatus) -> Result<Option<Value>> {
    let mut received = Received { value: Ok(Value::Null), message: None };
    let status = call(&TfReply {
        version: TF_ABI_VERSION,
        size: table_size::<TfReply>(),
        state: (&raw mut received).cast(),
        value: receive_value,
        error: receive_error,
    });
    match status {
        TF_OK => received.value.map(Some),
        TF_UNSUPPORTED => Ok(None),
        _ => {
            let known = STATUSES.iter().find(|(_, known)| *known == status);
            let message =
                received.message.unwrap_or_else(|| format!("failed with status {status}"));
            Err(known.map_or(FaultKind::Failed, |(kind, _)| *kind).error(message))
        }
    }
}

/// As [`ask`], for a function that the callee must support.
pub(super) fn demand(call: impl FnOnce(*const TfReply) -> TfStatus) -> Result<Value> {
    ask(call)?.ok_or_else(|| anyhow::anyhow!("the plugin does not support the call"))
}
