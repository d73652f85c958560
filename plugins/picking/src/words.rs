//! Parts of messages.

/// A message names this many shots.
const MOST_NAMED: usize = 8;

/// `1, 2, 3`, or the first few and how many more there are.
pub fn some_of(names: &[String]) -> String {
    match names.split_at_checked(MOST_NAMED) {
        Some((first, rest @ [_, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}

/// A time in a unit that suits it.
pub fn duration(seconds: f64) -> String {
    let (scale, unit) = match seconds {
        ..1e-7 => (1e9, "ns"),
        ..1e-4 => (1e6, "µs"),
        _ => (1e3, "ms"),
    };
    let size = seconds * scale;
    format!("{size:.*} {unit}", if size < 1.0 { 2 } else { 1 })
}
