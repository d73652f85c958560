//! Live objects behind handles.

use crate::boundary::ForeignObject;
use crate::{LinearOperator, Map, Value};
use anyhow::{Result, anyhow};
use std::{fmt, ops::Deref, sync::Arc};

/// The abilities of an object. Most plugins implement a narrower trait, such as [`Map`].
pub trait Object: Send + Sync + 'static {
    /// The object as a linear operator.
    fn as_operator(&self) -> Option<&dyn LinearOperator> {
        None
    }

    /// The object as a map.
    fn as_map(&self) -> Option<&dyn Map> {
        None
    }

    /// Calls a method by name. `None` means that there is no such method.
    fn call(&self, _method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok(None)
    }

    /// The object of another library that this one stands for. A wrapper passes it on, so that
    /// tables unknown to this SDK stay within reach of the plugins that know them.
    fn foreign(&self) -> Option<&ForeignObject> {
        None
    }
}

/// A shared reference to an [`Object`], which may live in any plugin.
#[derive(Clone)]
pub struct Handle(Arc<dyn Object>);

impl Handle {
    /// Shares an object.
    pub fn new(object: impl Object) -> Self {
        Self(Arc::new(object))
    }

    /// An object with a single method.
    pub fn with_method(
        name: &'static str,
        method: impl Fn(&Value) -> Result<Value> + Send + Sync + 'static,
    ) -> Self {
        Self::new(OneMethod(name, Box::new(method)))
    }

    /// This object with one more method.
    pub fn and_method(
        self,
        name: &'static str,
        method: impl Fn(&Value) -> Result<Value> + Send + Sync + 'static,
    ) -> Self {
        struct Both(Handle, Handle);
        impl Object for Both {
            fn as_operator(&self) -> Option<&dyn LinearOperator> {
                self.1.as_operator()
            }

            fn as_map(&self) -> Option<&dyn Map> {
                self.1.as_map()
            }

            fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
                let reply = self.0.call(method, arguments)?;
                reply.map_or_else(|| self.1.call(method, arguments), |reply| Ok(Some(reply)))
            }

            fn foreign(&self) -> Option<&ForeignObject> {
                self.1.foreign()
            }
        }
        Self::new(Both(Self::with_method(name, method), self))
    }

    /// Calls a method that the object must have.
    pub fn require(&self, method: &str, arguments: impl Into<Value>) -> Result<Value> {
        let reply = self.call(method, &arguments.into())?;
        reply.ok_or_else(|| anyhow!("the handle has no method `{method}`"))
    }
}

type Method = dyn Fn(&Value) -> Result<Value> + Send + Sync;

struct OneMethod(&'static str, Box<Method>);

impl Object for OneMethod {
    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        (method == self.0).then(|| self.1(arguments)).transpose()
    }
}

impl Deref for Handle {
    type Target = dyn Object;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl PartialEq for Handle {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Handle")
    }
}

/// Makes a newtype round a [`Handle`] a port type. `$accepts` tells if a handle is of the kind.
#[macro_export]
macro_rules! handle_type {
    ($name:ident as $port:literal) => {
        $crate::handle_type!($name as $port, |_| true);
    };
    ($name:ident as $port:literal, $accepts:expr) => {
        impl $crate::PortType for $name {
            const NAME: &'static str = $port;
        }

        impl From<$name> for $crate::Value {
            fn from(typed: $name) -> Self {
                Self::Handle(typed.0)
            }
        }

        impl $crate::FromValue for $name {
            fn from_value(value: &$crate::Value) -> $crate::Result<Self> {
                let handle: $crate::Handle = value.to()?;
                let accepts: fn(&$crate::Handle) -> bool = $accepts;
                $crate::anyhow::ensure!(accepts(&handle), "the handle is no {}", $port);
                Ok(Self(handle))
            }
        }
    };
}
