//! Lends this library's values and objects to another.

use super::reply::{answer, contain};
use super::*;
use crate::{AnyArray, Array, Handle, LinearOperator, Map, Object, Value};
use anyhow::Context;
use std::ffi::c_void;
use std::ptr::{null, null_mut};
use std::sync::Arc;
use tomoflow_abi::*;

const NOTHING: TfValue = TfValue {
    kind: TF_NULL,
    element: 0,
    name: TfText { data: null(), len: 0 },
    integer: 0,
    number: 0.0,
    data: null(),
    len: 0,
    shape: null(),
    rank: 0,
    object: TfObject { state: null_mut(), table: null() },
};

/// Shows `value` to `borrower` as a C tree.
pub(super) fn lend<T>(value: &Value, borrower: impl FnOnce(*const TfValue) -> T) -> T {
    let mut storage = TreeStorage::default();
    borrower(&storage.describe(value))
}

/// What a lent tree points to, apart from the value itself.
#[derive(Default)]
struct TreeStorage {
    items: Vec<Vec<TfValue>>,
    objects: Vec<Arc<LentObject>>,
}

/// An object, with its shapes as they were when it was lent. The borrower sizes its buffers by
/// these, so they alone may size a slice: `shape()` is safe code, and may change its answer.
struct LentObject {
    handle: Handle,
    operator_shape: Option<(usize, usize)>,
    map_shape: Option<(usize, usize)>,
}

impl LentObject {
    fn new(handle: Handle) -> Self {
        let operator_shape = handle.as_operator().map(LinearOperator::shape);
        let map_shape = handle.as_map().map(Map::shape);
        Self { handle, operator_shape, map_shape }
    }

    fn operator(&self) -> anyhow::Result<(&dyn LinearOperator, (usize, usize))> {
        let found = self.handle.as_operator().zip(self.operator_shape);
        found.context("the object is no linear operator")
    }

    fn map(&self) -> anyhow::Result<(&dyn Map, (usize, usize))> {
        self.handle.as_map().zip(self.map_shape).context("the object is no map")
    }
}

/// An array is the owner of its own elements.
impl Object for AnyArray {}

impl TreeStorage {
    fn describe(&mut self, value: &Value) -> TfValue {
        match value {
            Value::Null => NOTHING,
            Value::Bool(flag) => TfValue { kind: TF_BOOL, integer: i64::from(*flag), ..NOTHING },
            Value::Integer(integer) => TfValue { kind: TF_INTEGER, integer: *integer, ..NOTHING },
            Value::Number(number) => TfValue { kind: TF_NUMBER, number: *number, ..NOTHING },
            Value::Text(text) => {
                TfValue { kind: TF_TEXT, data: text.as_ptr().cast(), len: text.len(), ..NOTHING }
            }
            Value::Array(array) => {
                let elements = match array {
                    AnyArray::F64(array) => describe_array(TF_F64, array),
                    AnyArray::F32(array) => describe_array(TF_F32, array),
                    AnyArray::I64(array) => describe_array(TF_I64, array),
                    AnyArray::U32(array) => describe_array(TF_U32, array),
                    AnyArray::U8(array) => describe_array(TF_U8, array),
                };
                TfValue { object: self.share(Handle::new(array.clone())), ..elements }
            }
            Value::List(items) => self.collect(TF_LIST, items.iter().map(|item| ("", item))),
            Value::Record(record) => self.collect(TF_RECORD, record.iter()),
            Value::Handle(handle) => {
                TfValue { kind: TF_HANDLE, object: self.share(handle.clone()), ..NOTHING }
            }
        }
    }

    fn collect<'a>(
        &mut self,
        kind: u32,
        items: impl Iterator<Item = (&'a str, &'a Value)>,
    ) -> TfValue {
        let items: Vec<_> = items
            .map(|(name, item)| TfValue { name: lend_text(name), ..self.describe(item) })
            .collect();
        let collection = TfValue { kind, data: items.as_ptr().cast(), len: items.len(), ..NOTHING };
        self.items.push(items);
        collection
    }

    fn share(&mut self, handle: Handle) -> TfObject {
        let shared = Arc::new(LentObject::new(handle));
        let object = TfObject { state: Arc::as_ptr(&shared).cast_mut().cast(), table: &OBJECT };
        self.objects.push(shared);
        object
    }
}

fn describe_array<T>(element: u32, array: &Array<T>) -> TfValue {
    let (data, len, shape) = (array.as_ptr().cast(), array.len(), array.shape());
    TfValue {
        kind: TF_ARRAY,
        element,
        data,
        len,
        shape: shape.as_ptr(),
        rank: shape.len(),
        ..NOTHING
    }
}

// The state of every table below is the pointer of an `Arc<LentObject>` that the caller keeps alive.

static OBJECT: TfObjectTable = TfObjectTable {
    version: TF_ABI_VERSION,
    size: table_size::<TfObjectTable>(),
    retain: Some(retain),
    release: Some(release),
    query: Some(query),
};

static OPERATOR: TfOperatorTable = TfOperatorTable {
    version: TF_ABI_VERSION,
    size: table_size::<TfOperatorTable>(),
    shape: Some(operator_shape),
    apply: Some(apply),
};

static MAP: TfMapTable = TfMapTable {
    version: TF_ABI_VERSION,
    size: table_size::<TfMapTable>(),
    shape: Some(map_shape),
    evaluate: Some(evaluate),
    linearise: Some(linearise),
};

static METHODS: TfMethodsTable = TfMethodsTable {
    version: TF_ABI_VERSION,
    size: table_size::<TfMethodsTable>(),
    call: Some(call),
};

/// # Safety
/// `state` comes from [`TreeStorage::share`] and is alive.
unsafe fn object<'a>(state: *mut c_void) -> &'a LentObject {
    // SAFETY: the caller's promise.
    unsafe { &*state.cast() }
}

unsafe extern "C" fn retain(state: *mut c_void) {
    // SAFETY: the state is the pointer of a live `Arc<LentObject>`.
    unsafe { Arc::increment_strong_count(state.cast::<LentObject>()) };
}

unsafe extern "C" fn release(state: *mut c_void) {
    // A destructor's panic has no caller to tell; the panic hook has printed it.
    let _ = contain(|| {
        // SAFETY: the caller gives up a reference that it retained.
        unsafe { Arc::decrement_strong_count(state.cast::<LentObject>()) };
        Ok(())
    });
}

unsafe extern "C" fn query(state: *mut c_void, id: TfText) -> TfInterface {
    // SAFETY: the caller holds the object and lends the text.
    let (object, id) = unsafe { (object(state), read_text(id)) };
    let own = |table: *const c_void| TfInterface { state, table };
    let found = contain(|| {
        Ok(match &*id {
            OPERATOR_ID if object.operator_shape.is_some() => own((&raw const OPERATOR).cast()),
            MAP_ID if object.map_shape.is_some() => own((&raw const MAP).cast()),
            METHODS_ID => own((&raw const METHODS).cast()),
            _ => object.handle.foreign().map_or(own(null()), |foreign| foreign.query(&id)),
        })
    });
    found.unwrap_or(own(null()))
}

unsafe extern "C" fn operator_shape(state: *mut c_void, rows: *mut usize, columns: *mut usize) {
    // SAFETY: the caller holds the object and both outputs.
    unsafe { (*rows, *columns) = object(state).operator_shape.unwrap_or_default() };
}

unsafe extern "C" fn map_shape(state: *mut c_void, outputs: *mut usize, inputs: *mut usize) {
    // SAFETY: the caller holds the object and both outputs.
    unsafe { (*outputs, *inputs) = object(state).map_shape.unwrap_or_default() };
}

unsafe extern "C" fn apply(
    state: *mut c_void,
    flags: u32,
    input: *const f64,
    output: *mut f64,
    reply: *const TfReply,
) -> TfStatus {
    // SAFETY: the caller holds the object and the reply, and its buffers fit the shape.
    unsafe {
        answer(reply, || {
            let (operator, (rows, columns)) = object(state).operator()?;
            let adjoint = flags & TF_ADJOINT != 0;
            let (inputs, outputs) = if adjoint { (rows, columns) } else { (columns, rows) };
            if flags & TF_ACCUMULATE == 0 && outputs > 0 {
                output.write_bytes(0, outputs);
            }
            let (input, output) = (slice(input, inputs), slice_mut(output, outputs));
            if adjoint {
                operator.add_adjoint(input, output)
            } else {
                operator.add_forward(input, output)
            }
            .map(|()| Some(Value::Null))
        })
    }
}

unsafe extern "C" fn evaluate(
    state: *mut c_void,
    input: *const f64,
    output: *mut f64,
    reply: *const TfReply,
) -> TfStatus {
    // SAFETY: the caller holds the object and the reply, and its buffers fit the shape.
    unsafe {
        answer(reply, || {
            let (map, (outputs, inputs)) = object(state).map()?;
            map.evaluate(slice(input, inputs), slice_mut(output, outputs))
                .map(|()| Some(Value::Null))
        })
    }
}

unsafe extern "C" fn linearise(
    state: *mut c_void,
    input: *const f64,
    output: *mut f64,
    reply: *const TfReply,
) -> TfStatus {
    // SAFETY: the caller holds the object and the reply, and its buffers fit the shape.
    unsafe {
        answer(reply, || {
            let (map, (outputs, inputs)) = object(state).map()?;
            Ok(Some(map.linearise(slice(input, inputs), slice_mut(output, outputs))?.into()))
        })
    }
}

unsafe extern "C" fn call(
    state: *mut c_void,
    method: TfText,
    arguments: *const TfValue,
    reply: *const TfReply,
) -> TfStatus {
    // SAFETY: the caller holds the object and the reply, and lends the name and the arguments.
    unsafe {
        answer(reply, || object(state).handle.call(&read_text(method), &import::adopt(arguments)?))
    }
}
