//! Whether a launcher such as `mpirun` started this process as one of several ranks.

use crate::arguments::RunFlags;
use anyhow::Result;
use std::{env, fs, thread};
use tomoflow_engine::Cluster;

/// Where Open MPI, MPICH and Slurm's `srun` state the number of ranks.
const SIZE_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
/// Where the first two state the number on this machine.
const LOCAL_SIZE_VARIABLES: [&str; 2] = ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"];

/// This process's membership of a job. The cluster is left before MPI is shut down.
pub struct Job {
    pub cluster: Cluster,
    #[cfg(feature = "mpi")]
    _universe: mpi::environment::Universe,
}

fn first_count(variables: &[&str]) -> usize {
    variables.iter().find_map(|name| env::var(name).ok()?.parse().ok()).unwrap_or(1)
}

/// Joins the job, if there is one.
pub fn join(flags: &RunFlags) -> Result<Option<Job>> {
    let size = first_count(&SIZE_VARIABLES);
    if size < 2 || flags.no_mpi { Ok(None) } else { join_ranks(size, flags).map(Some) }
}

#[cfg(feature = "mpi")]
fn join_ranks(size: usize, flags: &RunFlags) -> Result<Job> {
    let (_universe, transport) = crate::transport::start(size)?;
    let patience = std::time::Duration::from_secs(flags.rank_timeout.into());
    Ok(Job { cluster: Cluster::join(transport, patience), _universe })
}

#[cfg(not(feature = "mpi"))]
fn join_ranks(size: usize, _flags: &RunFlags) -> Result<Job> {
    Err(tomoflow_sdk::bad_input!(
        "this is one of {size} ranks, but this tomoflow was built without MPI, so each would do all \
         the work. Build it with `--features mpi`, or pass --no-mpi if they are separate runs"
    ))
}

/// One thread for each core that the process may use, but no more than a rank's part of the machine.
pub fn default_threads(in_job: bool) -> usize {
    let allowed = thread::available_parallelism().map_or(1, usize::from);
    if !in_job {
        return allowed;
    }
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let machine = processors.lines().filter(|line| line.starts_with("processor")).count();
    (machine.max(allowed) / first_count(&LOCAL_SIZE_VARIABLES).max(1)).clamp(1, allowed)
}
