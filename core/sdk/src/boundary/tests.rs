//! Promises of the ABI that no flow can see. tests/plugins.rs covers the rest, between libraries.

use super::*;
use crate::{Array, Handle, Object, Operator, SparseMatrix, Value};
use std::sync::Arc;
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
    struct Grumpy {
        _token: Arc<()>,
    }
    impl Object for Grumpy {}
    impl Drop for Grumpy {
        fn drop(&mut self) {
            panic!("a slip in a destructor");
        }
    }
    let token = Arc::new(());
    let adopted = cross(&Handle::new(Grumpy { _token: token.clone() }).into()).unwrap();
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
