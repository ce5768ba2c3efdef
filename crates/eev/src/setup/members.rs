//! The members that run together, and those that the formulas stand for.

use std::sync::{Arc, PoisonError, RwLock};

use eev_stochastic::Samples;

/// A space holds its boundary formulas, and serves one batch after another. So the formulas look their inputs up
/// here, and only planning a batch changes them.
#[derive(Clone)]
pub(super) struct CurrentMembers(Arc<RwLock<Arc<Samples>>>);

impl CurrentMembers {
    pub fn new(samples: Arc<Samples>) -> Self {
        Self(Arc::new(RwLock::new(samples)))
    }

    pub fn get(&self) -> Arc<Samples> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn set(&self, samples: Arc<Samples>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = samples;
    }
}

/// Members that are advanced together.
#[derive(Clone)]
pub(crate) struct Batch {
    pub samples: Arc<Samples>,
    /// What the user calls each.
    pub numbers: Vec<usize>,
}

impl Batch {
    /// The number of a point that an earlier grid had, and that is no member any more.
    pub const NO_MEMBER: usize = usize::MAX;

    pub fn whole(samples: &Samples) -> Self {
        Self { samples: Arc::new(samples.clone()), numbers: (0..samples.count()).collect() }
    }

    /// At least one of some members, with equal weights.
    pub fn of(samples: &Samples, numbers: Vec<usize>) -> Self {
        let points = Vec::from_iter(numbers.iter().map(|&member| samples.point(member)));
        Self::at(&points, numbers)
    }

    /// At least one point, each from valid samples.
    pub fn at(points: &[impl AsRef<[f64]>], numbers: Vec<usize>) -> Self {
        let values = points.iter().flat_map(|point| point.as_ref()).copied().collect();
        let samples = Samples::new(points[0].as_ref().len(), values, vec![1.0; points.len()]);
        Self { samples: Arc::new(samples.expect("a part of valid samples is valid")), numbers }
    }

    /// Some of its members, by their places in it.
    pub fn select(&self, places: &[usize]) -> Self {
        let numbers = places.iter().map(|&place| self.numbers[place]).collect();
        Self { numbers, ..Self::of(&self.samples, places.into()) }
    }
}
