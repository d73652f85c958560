//! Refusing a job that cannot fit, before it takes the memory.

use tomoflow_sdk::{Result, bad_input, ensure_input};

const GIGABYTE: f64 = 1e9;
/// Gigabytes, in place of what the system says.
const LIMIT_VARIABLE: &str = "TOMOFLOW_MEMORY_GB";

/// The bytes that a job may take: the machine's, or its control group's if that is less.
fn limit() -> Result<f64> {
    if let Some(text) = std::env::var_os(LIMIT_VARIABLE) {
        let number = text.to_str().and_then(|text| text.trim().parse::<f64>().ok());
        let gigabytes = number.filter(|&number| number > 0.0);
        return gigabytes.map(|gigabytes| gigabytes * GIGABYTE).ok_or_else(|| {
            bad_input!("{LIMIT_VARIABLE} is {text:?}; give a positive number of gigabytes")
        });
    }
    let first_number = |path: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.split_whitespace().find_map(|word| word.parse::<f64>().ok())
    };
    let machine = first_number("/proc/meminfo").map(|kibibytes| kibibytes * 1024.0);
    let groups = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    Ok(groups.into_iter().filter_map(first_number).chain(machine).fold(f64::INFINITY, f64::min))
}

/// Fails if `job` is estimated to need more bytes than there are.
pub fn ensure_fits(bytes: f64, job: &str, remedy: &str) -> Result<()> {
    let limit = limit()?;
    ensure_input!(
        bytes <= limit,
        "{job} would take about {:.2} GB of memory, and there is {:.2} GB; {remedy}. \
         {LIMIT_VARIABLE} sets another limit",
        bytes / GIGABYTE,
        limit / GIGABYTE
    );
    Ok(())
}
