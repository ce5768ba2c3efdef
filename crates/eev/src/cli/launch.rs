//! Finds out whether this process is one of several, and joins them through MPI.

use std::sync::Arc;

use crate::Error;
use eev_stepper::{Alone, Team};

use super::terminal;

/// The team, or why there can be none.
type Joined = Result<Arc<dyn Team>, String>;

fn number(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.parse().ok()
}

/// Whether a launcher such as mpirun or srun has started more than this one process.
fn is_one_of_several() -> bool {
    let sizes = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
    sizes
        .into_iter()
        .find_map(number)
        .map_or(number("PMIX_RANK").is_some_and(|rank| rank > 0), |size| size > 1)
}

/// For a run that is about to start. Slurm's tasks may be meant to run different cases, so they get a warning.
pub fn check_team(team: &dyn Team) -> Result<(), Error> {
    if team.size() > 1 || !is_one_of_several() {
        return Ok(());
    }
    let cause = match cfg!(feature = "mpi") {
        true => {
            "MPI has started this task as a world of one; to share one run, use `srun --mpi=pmix` or mpirun"
        }
        false => "this eev was built without MPI; to share one run, build it with `--features mpi`",
    };
    if number("SLURM_STEP_NUM_TASKS").is_some_and(|tasks| tasks > 1)
        && number("OMPI_COMM_WORLD_SIZE").is_none()
    {
        terminal::warning(&format!("each of Slurm's tasks runs its case alone, since {cause}"));
        return Ok(());
    }
    Err(Error::Input(format!(
        "this is one of several ranks, which would all do the same work, since {cause}"
    )))
}

#[cfg(not(feature = "mpi"))]
pub fn with_team<T>(work: impl FnOnce(Joined) -> T) -> T {
    work(Ok(Arc::new(Alone)))
}

#[cfg(feature = "mpi")]
pub fn with_team<T>(work: impl FnOnce(Joined) -> T) -> T {
    use mpi::traits::Communicator;

    if !is_one_of_several() && std::env::var_os("PMIX_RANK").is_none() {
        return work(Ok(Arc::new(Alone)));
    }
    // Only the main thread communicates. MPI is finalized when `universe` is dropped.
    let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
        return work(Err("MPI could not be started".into()));
    };
    // Unwinding would finalize, and so wait for ranks that are waiting for this one.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
    let world = universe.world();
    work(Ok(Arc::new(ranks::Ranks { rank: world.rank() as usize, size: world.size() as usize })))
}

#[cfg(feature = "mpi")]
mod ranks {
    use mpi::collective::SystemOperation;
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::CommunicatorCollectives;

    pub struct Ranks {
        pub rank: usize,
        pub size: usize,
    }

    fn reduce(values: &mut [f64], operation: SystemOperation) {
        // In pieces, which bounds both the copy and MPI's 32-bit counts.
        for values in values.chunks_mut(1 << 22) {
            let own = values.to_vec();
            SimpleCommunicator::world().all_reduce_into(&own[..], values, operation);
        }
    }

    impl super::Team for Ranks {
        fn rank(&self) -> usize {
            self.rank
        }

        fn size(&self) -> usize {
            self.size
        }

        fn sum(&self, values: &mut [f64]) {
            reduce(values, SystemOperation::sum());
        }

        fn max(&self, values: &mut [f64]) {
            reduce(values, SystemOperation::max());
        }
    }
}
