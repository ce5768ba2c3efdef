//! Samples of random inputs, and statistics of whatever is computed from them. It knows nothing of flows.
//!
//! ```
//! use eev_stochastic::{Distribution, Moments, SparseGrid};
//!
//! let inputs = [Distribution::uniform(0.0, 1.0)?, Distribution::normal(0.0, 1.0)?];
//! let grid = SparseGrid::isotropic(&inputs, 2)?;
//! let values: Vec<f64> = grid.samples().points().map(|y| 6.0 * y[0] + y[1]).collect();
//!
//! let moments = Moments::new(&values, grid.samples().weights());
//! assert!((moments.mean - 3.0).abs() < 1e-14 && (moments.std() - 2.0).abs() < 1e-14);
//! let indices = grid.sobol_indices(&values, &[0, 1]);
//! assert!((indices[0].first - 0.75).abs() < 1e-14);
//! # Ok::<(), eev_stochastic::StochasticError>(())
//! ```

mod distribution;
mod karhunen_loeve;
mod samples;
mod sparse_grid;
mod statistics;

pub use distribution::Distribution;
pub use karhunen_loeve::{Covariance, KarhunenLoeve};
pub use samples::Samples;
pub use sparse_grid::{SobolIndex, SparseGrid};
pub use statistics::{Moments, quantiles};

/// The most points in a set of samples.
pub const MOST_SAMPLES: usize = 100_000;
/// The most random variables.
pub const MOST_VARIABLES: usize = 1000;

const MOST_VALUES: usize = 10_000_000;

/// A parameter is out of its range.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct StochasticError(String);

fn ensure(holds: bool, message: impl FnOnce() -> String) -> Result<(), StochasticError> {
    if holds { Ok(()) } else { Err(StochasticError(message())) }
}

fn ensure_size(samples: usize, variables: usize) -> Result<(), StochasticError> {
    ensure((1..=MOST_SAMPLES).contains(&samples), || {
        format!("there must be at least one member and the limit is {MOST_SAMPLES}, but there are {samples}")
    })?;
    ensure(variables <= MOST_VARIABLES, || {
        format!("there are {variables} random variables, and the limit is {MOST_VARIABLES}")
    })?;
    ensure(samples * variables <= MOST_VALUES, || {
        format!("the limit for members times random variables is {MOST_VALUES}")
    })
}
