//! The engine's messages, carried by MPI. No other code calls MPI.

use crate::terminal::tell;
use anyhow::{Context, Result};
use mpi::environment::Universe;
use mpi::request::{self, Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};
use mpi::{Rank, Threading};
use tomoflow_engine::Transport;
use tomoflow_sdk::ensure_input;

pub struct World;

/// Starts MPI in a process that was launched as one of `size` ranks.
pub fn start(size: usize) -> Result<(Universe, World)> {
    let (universe, threading) =
        mpi::initialize_with_threading(Threading::Multiple).context("cannot start MPI")?;
    ensure_input!(
        threading == Threading::Multiple,
        "this MPI library lacks MPI_THREAD_MULTIPLE; build tomoflow with one that has it"
    );
    ensure_input!(
        World.size() == size,
        "{size} ranks were launched, but MPI sees {}. Use the `mpirun` of the MPI that tomoflow was \
         built with, or `srun --mpi=pmix`; or pass --no-mpi if they are separate runs",
        World.size()
    );
    Ok((universe, World))
}

/// MPI's own wait spins, which starves the other end if the two share a core.
fn finish<'a, S: Scope<'a>>(mut request: Request<'a, [u8], S>) {
    while let Err(unfinished) = request.test() {
        request = unfinished;
        std::thread::yield_now();
    }
}

impl Transport for World {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn size(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn send(&self, to: usize, message: &[u8]) -> Result<()> {
        ensure_input!(
            mpi::Count::try_from(message.len()).is_ok(),
            "{:.1} GB must go to rank {to} at once, and MPI carries 2.1 GB; run this on one rank",
            message.len() as f64 / 1e9
        );
        let world = SimpleCommunicator::world();
        let other = world.process_at_rank(to as Rank);
        request::scope(|scope| finish(other.immediate_send(scope, message)));
        Ok(())
    }

    fn try_receive(&self) -> Option<(usize, Vec<u8>)> {
        // A probe that finds nothing then moves MPI on, so the next may find a message.
        let probe = || SimpleCommunicator::world().any_process().immediate_matched_probe();
        let (matched, status) = probe().or_else(probe)?;
        let mut message = vec![0_u8; status.count(u8::equivalent_datatype()) as usize];
        request::scope(|scope| {
            finish(matched.immediate_matched_receive_into(scope, &mut message[..]));
        });
        Some((status.source_rank() as usize, message))
    }

    fn abort(&self, reason: &str) {
        tell(&format!("error: {reason}"));
        SimpleCommunicator::world().abort(1)
    }
}
