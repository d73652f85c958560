//! The C header says what the Rust types say: the C compiler checks every constant, size, offset
//! and type, function signatures included, against assertions written from the Rust side.

use std::ffi::{c_char, c_void};
use std::io::Write;
use std::mem::offset_of;
use std::process::{Command, Stdio};
use tomoflow_abi::*;

const RUST: &str = include_str!("../src/lib.rs");
const HEADER: &str = include_str!("../include/tomoflow.h");

/// A Rust type's name in C. `__typeof__` makes each a single specifier, so that they nest.
trait InC {
    fn name() -> String;
}

macro_rules! named {
    ($($rust:ty => $c:expr),+) => {$(
        impl InC for $rust {
            fn name() -> String {
                $c.into()
            }
        }
    )+};
}

named!(() => "void", c_void => "void", c_char => "char", bool => "bool", f64 => "double");
named!(u32 => "uint32_t", u64 => "uint64_t", i64 => "int64_t", usize => "size_t");

impl<T: InC> InC for *const T {
    fn name() -> String {
        format!("__typeof__(const {} *)", T::name())
    }
}

impl<T: InC> InC for *mut T {
    fn name() -> String {
        format!("__typeof__({} *)", T::name())
    }
}

macro_rules! functions {
    ($(($($argument:ident),*)),+) => {$(
        impl<R: InC, $($argument: InC),*> InC for unsafe extern "C" fn($($argument),*) -> R {
            fn name() -> String {
                let list = <[String]>::join(&[$($argument::name()),*], ", ");
                format!("__typeof__({} (*)({}))", R::name(), if list.is_empty() { "void" } else { &list })
            }
        }

        impl<R: InC, $($argument: InC),*> InC for Option<unsafe extern "C" fn($($argument),*) -> R> {
            fn name() -> String {
                <unsafe extern "C" fn($($argument),*) -> R>::name()
            }
        }
    )+};
}

functions!((), (A), (A, B), (A, B, C), (A, B, C, D), (A, B, C, D, E));

fn same_type<T: InC>(expression: &str) -> String {
    format!("__builtin_types_compatible_p(__typeof__({expression}), {})", T::name())
}

fn field_type<S: InC, T: InC>(name: &str, _field: fn(&S) -> &T) -> String {
    same_type::<T>(&format!("(({} *)0)->{name}", S::name()))
}

/// Each field comes with its offset on 64-bit machines, which version 1 fixes for good.
macro_rules! structures {
    ($($name:ident { $($field:ident $offset:literal),+ })+) => {
        named!($($name => stringify!($name)),+);
        const STRUCTURES: &[&str] = &[$(stringify!($name)),+];

        #[cfg(target_pointer_width = "64")]
        const _: () = {$($(assert!(offset_of!($name, $field) == $offset);)+)+};

        fn layout_claims() -> Vec<String> {
            let mut claims = Vec::new();
            $(
                // With no `..`, this stops compiling when the structure gains a field.
                let _ = |$name { $($field: _),+ }: $name| ();
                let name = stringify!($name);
                claims.push(format!("sizeof({name}) == {}", size_of::<$name>()));
                claims.push(format!("_Alignof({name}) == {}", align_of::<$name>()));
                $(
                    let (field, offset) = (stringify!($field), offset_of!($name, $field));
                    claims.push(format!("offsetof({name}, {field}) == {offset}"));
                    claims.push(field_type(field, |structure: &$name| &structure.$field));
                )+
            )+
            claims
        }
    };
}

structures! {
    TfText { data 0, len 8 }
    TfInterface { state 0, table 8 }
    TfObjectTable { version 0, size 4, retain 8, release 16, query 24 }
    TfObject { state 0, table 8 }
    TfValue {
        kind 0, element 4, name 8, integer 24, number 32, data 40, len 48, shape 56, rank 64,
        object 72
    }
    TfReply { version 0, size 4, state 8, value 16, error 24 }
    TfOperatorTable { version 0, size 4, shape 8, apply 16 }
    TfMapTable { version 0, size 4, shape 8, evaluate 16, linearise 24 }
    TfMethodsTable { version 0, size 4, call 8 }
    TfHost { version 0, size 4, parallel_for 8, cancelled 16, extension 24 }
    TfCall {
        version 0, size 4, state 8, node_type 16, arguments 32, warnings 40, folder 48, log 56,
        progress 64, depends_on 72
    }
    TfPlugin { version 0, size 4, manifest 8, run 24, check 32 }
}

// Values lie in arrays, so unlike a table a value cannot grow.
#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<TfValue>() == 88);

/// The name that follows `prefix` on each line that starts with it.
fn names<'a>(source: &'a str, prefix: &str) -> Vec<&'a str> {
    let rests = source.lines().filter_map(|line| line.strip_prefix(prefix));
    rests.filter_map(|rest| rest.split([' ', ':', '(']).next()).collect()
}

fn compiles(compiler: &str, flags: &[&str], source: &str) -> Result<(), String> {
    let mut command = Command::new(compiler);
    command.args(["-fsyntax-only", "-Wall", "-Wextra", "-Werror", "-pedantic"]).args(flags);
    command.args(["-I", concat!(env!("CARGO_MANIFEST_DIR"), "/include"), "-"]);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(source.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    output.status.success().then_some(()).ok_or(String::from_utf8_lossy(&output.stderr).into())
}

fn agrees_with_rust(header: &str) -> Result<(), String> {
    let mut claims = layout_claims();
    claims.push(same_type::<TfStatus>("TfStatus"));
    claims.push(same_type::<TfEntry>("TfEntry"));
    claims.push(same_type::<TfEntry>("&tomoflow_plugin_entry"));
    for constant in RUST.lines().filter_map(|line| line.strip_prefix("pub const TF_")) {
        let (name, value) = constant.split_once(':').unwrap();
        let value = value.split_once('=').unwrap().1.trim_end_matches(';');
        claims.push(format!("TF_{name} == {value}"));
    }
    let lines: Vec<_> =
        claims.iter().map(|claim| format!("_Static_assert({claim}, {claim:?});\n")).collect();
    compiles("cc", &["-xc", "-std=c11"], &format!("{header}{}", lines.concat()))
}

#[test]
fn the_header_agrees_with_the_rust_types() {
    agrees_with_rust(HEADER).unwrap_or_else(|errors| panic!("{errors}"));
}

#[test]
fn neither_side_declares_what_the_other_lacks() {
    assert_eq!(names(RUST, "pub struct "), STRUCTURES);
    assert_eq!(names(HEADER, "typedef struct "), STRUCTURES);
    assert_eq!(names(RUST, "pub type "), ["TfStatus", "TfEntry"]);
    let mut constants = names(HEADER, "#define TF_");
    constants.retain(|&name| name != "ASSERT_LAYOUT");
    assert_eq!(constants, names(RUST, "pub const TF_"));
}

#[test]
fn a_header_that_has_drifted_is_caught() {
    for (old, new) in [
        ("#define TF_ACCUMULATE 2u", "#define TF_ACCUMULATE 4u"),
        ("int64_t integer;\n    double number;", "double number;\n    int64_t integer;"),
        ("uint64_t done", "uint32_t done"),
        ("bool (*cancelled)", "int (*cancelled)"),
        ("} TfMethodsTable;", "void *more; } TfMethodsTable;"),
    ] {
        assert!(agrees_with_rust(&HEADER.replace(old, new)).is_err(), "{new}");
    }
}

#[test]
fn the_headers_compile_as_c99_and_as_cpp() {
    let includes: Vec<_> =
        C_HEADERS.iter().map(|(name, _)| format!("#include <{name}>\n")).collect();
    let source =
        includes.concat() + "TF_EXPORT_PLUGIN(TF_JSON({\"a\": 1, \"b\": 2}), NULL, NULL)\n";
    for (compiler, flags) in [("cc", ["-xc", "-std=c99"]), ("c++", ["-xc++", "-std=c++11"])] {
        compiles(compiler, &flags, &source).unwrap_or_else(|errors| panic!("{errors}"));
    }
}

#[test]
fn the_helpers_make_and_use_values_and_handles() {
    let program = concat!(env!("CARGO_TARGET_TMPDIR"), "/c-helpers");
    let mut compiler = Command::new("cc");
    compiler.current_dir(env!("CARGO_MANIFEST_DIR"));
    compiler.args(["-std=c99", "-Iinclude", "tests/helpers.c", "-o", program]);
    assert!(compiler.status().unwrap().success());
    assert!(Command::new(program).status().unwrap().success());
}
