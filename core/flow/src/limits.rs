//! The limits that docs/reference/flow-language.md states.

/// Bytes in one flow file.
pub const FILE_BYTES: usize = 4 << 20;
/// Lists and mappings inside each other.
pub const NESTING: usize = 64;
/// Items in one document or value, once aliases and parameters are expanded.
pub const ITEMS: usize = 1_000_000;
/// Sub-flows and included flows inside each other.
pub const INCLUDE_DEPTH: usize = 16;
/// Files that one flow includes, with those that they include.
pub const PARTS: usize = 256;
/// Outputs that the short names in one reference stand for.
pub const SHORT_NAME: usize = 1000;
/// Nodes in the unrolled flow, with sub-flows and nodes that are off.
pub const STEPS: usize = 100_000;
/// Errors shown at once.
pub const PROBLEMS: usize = 20;
