//! Promises of the ABI that no flow can see. tests/integration/plugins.rs covers the rest, between libraries.

use super::table::{Table, read_table};
use super::*;
use crate::{Array, Handle, LinearOperator, Map, MapHandle, Object, Operator, SparseMatrix, Value};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use tomoflow_abi::*;

fn cross(value: &Value) -> anyhow::Result<Value> {
    // SAFETY: the tree is lent for the call.
    export::lend(value, |lent| unsafe { import::adopt(lent) })
}

#[test]
fn an_array_crosses_without_a_copy_and_outlives_its_lender() {
    let array = Array::from(vec![1.0, 2.0]);
    let address = array.as_ptr();
    let adopted: Array = cross(&array.into()).unwrap().to().unwrap();
    assert_eq!((adopted.as_ptr(), &adopted[..]), (address, &[1.0, 2.0][..]));
}

#[test]
fn an_object_is_freed_by_its_last_holder_even_if_that_panics() {
    struct PanicsOnDrop {
        _token: Arc<()>,
    }
    impl Object for PanicsOnDrop {}
    impl Drop for PanicsOnDrop {
        fn drop(&mut self) {
            panic!("a slip in a destructor");
        }
    }
    let token = Arc::new(());
    let adopted = cross(&Handle::new(PanicsOnDrop { _token: token.clone() }).into()).unwrap();
    assert_eq!(Arc::strong_count(&token), 2);
    drop(adopted);
    assert_eq!(Arc::strong_count(&token), 1);
}

#[test]
fn an_operator_overwrites_unless_it_is_asked_to_accumulate() {
    let operator = Operator::from(SparseMatrix::diagonal(vec![2.0, 3.0]));
    let handle: Handle = cross(&operator.into()).unwrap().to().unwrap();
    let TfInterface { state, table } = handle.foreign().unwrap().query(OPERATOR_ID);
    // SAFETY: the id names this table, and the handle keeps it alive.
    let apply = unsafe { &*table.cast::<TfOperatorTable>() }.apply.unwrap();
    for (flags, expected) in
        [(0, [2.0, 3.0]), (TF_ADJOINT, [2.0, 3.0]), (TF_ACCUMULATE, [9.0, 10.0])]
    {
        let (input, mut output) = ([1.0; 2], [7.0; 2]);
        // SAFETY: the buffers fit the operator.
        reply::demand(|reply| unsafe {
            apply(state, flags, input.as_ptr(), output.as_mut_ptr(), reply)
        })
        .unwrap();
        assert_eq!(output, expected);
    }
}

#[test]
fn a_value_nested_too_deep_is_refused() {
    let deep = (0..100).fold(Value::Null, |inner, _| Value::List(vec![inner]));
    assert!(cross(&deep).unwrap_err().to_string().contains("nested"));
}

/// Its shape is whatever its owner has last set. It reports the lengths that it is given.
struct Resizable(Arc<AtomicUsize>);

impl Resizable {
    fn report(input: &[f64], output: &[f64]) -> anyhow::Error {
        anyhow::anyhow!("{} to {}", input.len(), output.len())
    }
}

impl LinearOperator for Resizable {
    fn shape(&self) -> (usize, usize) {
        (self.0.load(SeqCst), self.0.load(SeqCst) + 1)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> anyhow::Result<()> {
        Err(Self::report(x, y))
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> anyhow::Result<()> {
        Err(Self::report(y, x))
    }
}

impl Map for Resizable {
    fn shape(&self) -> (usize, usize) {
        LinearOperator::shape(self)
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> anyhow::Result<()> {
        Err(Self::report(x, y))
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> anyhow::Result<Operator> {
        Err(Self::report(x, y))
    }
}

#[test]
fn a_shape_that_changes_does_not_stretch_the_caller_s_buffers() {
    let rows = Arc::new(AtomicUsize::new(2));
    let operator = Operator::new(Resizable(rows.clone()));
    let operator: Operator = cross(&operator.into()).unwrap().to().unwrap();
    let map = MapHandle::new(Resizable(rows.clone()));
    let map: MapHandle = cross(&map.into()).unwrap().to().unwrap();
    rows.store(1000, SeqCst);
    assert_eq!(operator.forward(&[0.0; 3]).unwrap_err().to_string(), "3 to 2");
    assert_eq!(operator.adjoint(&[0.0; 2]).unwrap_err().to_string(), "2 to 3");
    assert_eq!(map.evaluate(&[0.0; 3]).unwrap_err().to_string(), "3 to 2");
    assert_eq!(map.linearise(&[0.0; 3]).unwrap_err().to_string(), "3 to 2");
}

#[test]
fn a_table_that_has_grown_still_reads_that_of_an_old_plugin() {
    #[repr(C)]
    struct Grown {
        old: TfMethodsTable,
        added: Option<extern "C" fn()>,
    }
    // SAFETY: it starts as the old table does, and null is valid in the added field.
    unsafe impl Table for Grown {
        const VERSION_1_SIZE: usize = TfMethodsTable::VERSION_1_SIZE;
    }
    extern "C" fn added() {}
    let read = |version, size: usize| {
        let old = TfMethodsTable { version, size: size as u32, call: None };
        // SAFETY: the table is at least as long as it says.
        unsafe { read_table(&Grown { old, added: Some(added) }) }.map(|copy| copy.added.is_some())
    };
    assert_eq!(read(1, Grown::VERSION_1_SIZE), Some(false), "what follows an old table was read");
    assert_eq!(read(1, size_of::<Grown>()), Some(true));
    assert_eq!(read(1, Grown::VERSION_1_SIZE - 1), None);
    assert_eq!(read(2, size_of::<Grown>()), None);
}

#[test]
fn the_frozen_sizes_end_with_version_1_s_last_fields() {
    macro_rules! ends_with {
        ($($table:ty: $field:ident),*) => {$(
            let end = std::mem::offset_of!($table, $field) + size_of::<usize>();
            assert_eq!(<$table>::VERSION_1_SIZE, end, stringify!($table));
        )*};
    }
    ends_with!(TfObjectTable: query, TfReply: error, TfOperatorTable: apply, TfMapTable: linearise);
    ends_with!(TfMethodsTable: call, TfHost: extension, TfCall: depends_on, TfPlugin: check);
}
