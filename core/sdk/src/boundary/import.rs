//! Adopts the values and objects of another library.

use super::reply::{ask, demand};
use super::table::{Table, read_table};
use super::*;
use crate::{Array, Element, Handle, LinearOperator, Map, Object, Operator, Value, bad_input};
use anyhow::{Context, Result, bail, ensure};
use std::ffi::c_void;
use std::ptr::{null, null_mut};
use tomoflow_abi::*;

/// Deeper than any real value, and shallow enough for the stack.
const DEEPEST: usize = 64;

/// Copies a tree's structure, and retains its arrays and objects.
///
/// # Safety
/// `value` is null or a tree that follows the ABI.
pub(super) unsafe fn adopt(value: *const TfValue) -> Result<Value> {
    // SAFETY: the caller's promise.
    unsafe { value.as_ref().map_or(Ok(Value::Null), |value| adopt_at(value, 0)) }
}

unsafe fn adopt_at(value: &TfValue, depth: usize) -> Result<Value> {
    ensure!(depth <= DEEPEST, "a value is nested more than {DEEPEST} deep");
    // SAFETY: the kind says what `data` and `object` hold.
    unsafe {
        let items = || slice(value.data.cast::<TfValue>(), value.len).iter();
        let field =
            |item: &TfValue| Ok((read_text(item.name).into_owned(), adopt_at(item, depth + 1)?));
        Ok(match (value.kind, value.element) {
            (TF_NULL, _) => Value::Null,
            (TF_BOOL, _) => Value::Bool(value.integer != 0),
            (TF_INTEGER, _) => Value::Integer(value.integer),
            (TF_NUMBER, _) => Value::Number(value.number),
            (TF_TEXT, _) => Value::Text(
                read_text(TfText { data: value.data.cast(), len: value.len }).into_owned(),
            ),
            (TF_ARRAY, TF_F64) => adopt_array::<f64>(value)?,
            (TF_ARRAY, TF_F32) => adopt_array::<f32>(value)?,
            (TF_ARRAY, TF_I64) => adopt_array::<i64>(value)?,
            (TF_ARRAY, TF_U32) => adopt_array::<u32>(value)?,
            (TF_ARRAY, TF_U8) => adopt_array::<u8>(value)?,
            (TF_LIST, _) => {
                Value::List(items().map(|item| adopt_at(item, depth + 1)).collect::<Result<_>>()?)
            }
            (TF_RECORD, _) => Value::Record(items().map(field).collect::<Result<_>>()?),
            (TF_HANDLE, _) => Value::Handle(Handle::new(ForeignObject::retain(value.object)?)),
            (kind, element) => {
                bail!("a value has the unknown kind {kind} or element type {element}")
            }
        })
    }
}

unsafe fn adopt_array<T: Element>(value: &TfValue) -> Result<Value> {
    let data = value.data.cast::<T>();
    ensure!(
        data.is_aligned() && (!data.is_null() || value.len == 0),
        "an array is null or misaligned"
    );
    // SAFETY: the value is an array of `T`, and its owner keeps the elements.
    unsafe {
        let array = if value.object.table.is_null() {
            Array::from(slice(data, value.len).to_vec())
        } else {
            Array::lent(LentBuffer {
                data,
                len: value.len,
                _owner: Reference::retain(value.object)?,
            })
        };
        Ok(if value.rank == 0 { array } else { array.reshaped(slice(value.shape, value.rank))? }
            .into())
    }
}

/// One counted reference to an object of another library.
struct Reference {
    state: *mut c_void,
    release: unsafe extern "C" fn(*mut c_void),
    query: Option<unsafe extern "C" fn(*mut c_void, TfText) -> TfInterface>,
}

impl Reference {
    unsafe fn retain(object: TfObject) -> Result<Self> {
        // SAFETY: the object is alive while its tree is lent.
        unsafe {
            let table = read_table(object.table).context("an object has no table of this ABI")?;
            let (retain, release) =
                table.retain.zip(table.release).context("an object lacks retain or release")?;
            retain(object.state);
            Ok(Self { state: object.state, release, query: table.query })
        }
    }

    fn query(&self, id: &str) -> TfInterface {
        let absent = TfInterface { state: null_mut(), table: null() };
        // SAFETY: this reference keeps the object alive.
        self.query.map_or(absent, |query| unsafe { query(self.state, lend_text(id)) })
    }
}

impl Drop for Reference {
    fn drop(&mut self) {
        // SAFETY: gives up the reference taken in `retain`.
        unsafe { (self.release)(self.state) };
    }
}

/// Elements that another library owns.
pub(crate) struct LentBuffer<T> {
    data: *const T,
    len: usize,
    _owner: Reference,
}

// SAFETY: the ABI makes lent elements immutable, and their owner usable from any thread.
unsafe impl<T: Sync> Send for LentBuffer<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for LentBuffer<T> {}

impl<T> LentBuffer<T> {
    #[inline]
    pub(crate) fn as_slice(&self) -> &[T] {
        // SAFETY: the owner keeps the elements while `self` lives.
        unsafe { slice(self.data, self.len) }
    }
}

/// A table of a foreign object, with the shape that it gave.
struct Ability<T> {
    state: *mut c_void,
    table: T,
    shape: (usize, usize),
}

// SAFETY: the ABI makes every function re-entrant and callable from any thread.
unsafe impl<T> Send for Ability<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Ability<T> {}

type ShapeFn = unsafe extern "C" fn(*mut c_void, *mut usize, *mut usize);

impl<T: Table> Ability<T> {
    /// # Safety
    /// `T` is the table that `id` names, and the result does not outlive `object`.
    unsafe fn find(
        object: &Reference,
        id: &str,
        shape_of: fn(&T) -> Option<ShapeFn>,
    ) -> Result<Option<Self>> {
        let TfInterface { state, table } = object.query(id);
        if table.is_null() {
            return Ok(None);
        }
        let mut shape = (0, 0);
        // SAFETY: the caller's promise.
        unsafe {
            let table = read_table::<T>(table.cast())
                .with_context(|| format!("the table of {id} has the wrong version or size"))?;
            if let Some(read_shape) = shape_of(&table) {
                read_shape(state, &mut shape.0, &mut shape.1);
            }
            Ok(Some(Self { state, table, shape }))
        }
    }

    fn check_lengths(&self, y: &[f64], x: &[f64]) -> Result<()> {
        let (shape, given) = (self.shape, (y.len(), x.len()));
        ensure!(shape == given, "a handle of shape {shape:?} was used as {given:?}");
        Ok(())
    }
}

/// An object of another library.
pub struct ForeignObject {
    operator: Option<Ability<TfOperatorTable>>,
    map: Option<Ability<TfMapTable>>,
    methods: Option<Ability<TfMethodsTable>>,
    reference: Reference,
}

// SAFETY: the ABI makes objects usable from any thread.
unsafe impl Send for ForeignObject {}
// SAFETY: as above.
unsafe impl Sync for ForeignObject {}

impl ForeignObject {
    unsafe fn retain(object: TfObject) -> Result<Self> {
        // SAFETY: each id goes with its table, and the abilities live beside the reference.
        unsafe {
            let reference = Reference::retain(object)?;
            Ok(Self {
                operator: Ability::<TfOperatorTable>::find(&reference, OPERATOR_ID, |table| {
                    table.shape
                })?,
                map: Ability::<TfMapTable>::find(&reference, MAP_ID, |table| table.shape)?,
                methods: Ability::find(&reference, METHODS_ID, |_| None)?,
                reference,
            })
        }
    }

    pub(super) fn query(&self, id: &str) -> TfInterface {
        self.reference.query(id)
    }

    /// Applies an operator or its adjoint without `TF_ACCUMULATE`. The SDK always accumulates, but
    /// plugins in C ask for this mode too, so `plugin check` tests it.
    pub fn apply_overwriting(
        &self,
        adjoint: bool,
        input: &[f64],
        output: &mut [f64],
    ) -> Result<()> {
        let operator = self.operator.as_ref().context("the object is no linear operator")?;
        let (y, x) = if adjoint { (input, &*output) } else { (&*output, input) };
        operator.check_lengths(y, x)?;
        operator.apply(if adjoint { TF_ADJOINT } else { 0 }, input, output)
    }
}

impl Object for ForeignObject {
    fn as_operator(&self) -> Option<&dyn LinearOperator> {
        self.operator.as_ref().map(|operator| operator as _)
    }

    fn as_map(&self) -> Option<&dyn Map> {
        self.map.as_ref().map(|map| map as _)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        let Some(methods) = &self.methods else { return Ok(None) };
        let Some(call) = methods.table.call else { return Ok(None) };
        export::lend(arguments, |arguments| {
            // SAFETY: the object is alive, and the name and arguments outlive the call.
            ask(|reply| unsafe { call(methods.state, lend_text(method), arguments, reply) })
        })
    }

    fn foreign(&self) -> Option<&ForeignObject> {
        Some(self)
    }
}

impl Ability<TfOperatorTable> {
    fn apply(&self, flags: u32, input: &[f64], output: &mut [f64]) -> Result<()> {
        let apply = self.table.apply.context("the operator's table lacks `apply`")?;
        // SAFETY: the object is alive, and the callers have checked the lengths.
        demand(|reply| unsafe {
            apply(self.state, flags, input.as_ptr(), output.as_mut_ptr(), reply)
        })
        .map(drop)
    }
}

impl LinearOperator for Ability<TfOperatorTable> {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.check_lengths(y, x)?;
        self.apply(TF_ACCUMULATE, x, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.check_lengths(y, x)?;
        self.apply(TF_ACCUMULATE | TF_ADJOINT, y, x)
    }
}

impl Map for Ability<TfMapTable> {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.check_lengths(y, x)?;
        let evaluate = self.table.evaluate.context("the map's table lacks `evaluate`")?;
        // SAFETY: the object is alive and the lengths are its own.
        demand(|reply| unsafe { evaluate(self.state, x.as_ptr(), y.as_mut_ptr(), reply) }).map(drop)
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.check_lengths(y, x)?;
        let linearise =
            self.table.linearise.ok_or_else(|| bad_input!("{}", crate::map::NO_DERIVATIVE))?;
        // SAFETY: the object is alive and the lengths are its own.
        demand(|reply| unsafe { linearise(self.state, x.as_ptr(), y.as_mut_ptr(), reply) })?.to()
    }
}
