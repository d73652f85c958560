//! The words that name a source or a receiver in the heading of a column.

pub const SOURCE: &[&str] = &["s", "src", "source", "sou", "shot", "sp", "tx", "transmitter"];
pub const RECEIVER: &[&str] =
    &["r", "g", "rec", "rcv", "recv", "receiver", "geo", "geophone", "rx", "sensor", "station"];

/// Whether a key is a word from each list, in either order.
pub fn joins(key: &str, these: &[&str], those: &[&str]) -> bool {
    let rests = these.iter().flat_map(|word| [key.strip_prefix(word), key.strip_suffix(word)]);
    rests.flatten().any(|rest| those.contains(&rest))
}
