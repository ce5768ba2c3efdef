/// The processes among which the members are spread.
///
/// Every process calls the reductions in the same order, from the thread that drives the stepper, with
/// slices of the same length. All get the result.
pub trait Team: Send + Sync {
    /// This process, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Replaces each value by its sum over the processes.
    fn sum(&self, values: &mut [f64]);

    /// Replaces each value by its maximum over the processes.
    fn max(&self, values: &mut [f64]);
}

impl dyn Team + '_ {
    /// Makes a failure anywhere a failure everywhere, so that nobody waits for a process that has stopped.
    ///
    /// The lowest process that failed keeps its error, and all others get `elsewhere`.
    pub fn agree<T, E>(&self, outcome: Result<T, E>, elsewhere: E) -> Result<T, E> {
        let own = (self.size() - self.rank()) as f64;
        let mut first = [if outcome.is_err() { own } else { 0.0 }];
        self.max(&mut first);
        if first == [0.0] || first == [own] { outcome } else { Err(elsewhere) }
    }
}

/// A single process.
#[derive(Clone, Copy, Debug, Default)]
pub struct Alone;

impl Team for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [f64]) {}

    fn max(&self, _: &mut [f64]) {}
}
