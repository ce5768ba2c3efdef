//! Which solves make up each step, from the starting ones on.

use crate::Options;
use crate::scheme::Bdf;

/// A step, or a part of a starting step. Its result becomes the newest level.
pub(crate) struct Stage {
    pub bdf: Bdf,
    /// The level that is not needed afterwards.
    pub replaces: Option<usize>,
    /// The time that it reaches.
    pub time: f64,
}

/// The stages that follow `steps` steps.
pub(crate) fn stages(options: &Options, steps: usize) -> Vec<Stage> {
    let (order, levels, time) = (options.scheme.order(), options.levels(steps), options.time(steps + 1));
    if order == 3 && levels == 1 {
        return doubling_start(time);
    }
    let replaces = (levels == order).then_some(levels - 1);
    vec![Stage { bdf: Bdf::uniform(levels, options.step), replaces, time }]
}

/// BDF3 needs a first level with an error of Δt³, like one step of BDF2. So BDF1 takes a tiny step, and
/// BDF2, from the initial level and the newest, doubles the time until it is Δt. The model keeps its Δt.
///
/// Richardson extrapolation of BDF1 is cheaper, but falls to order 2.5 when boundary data depend on time.
fn doubling_start(end: f64) -> Vec<Stage> {
    /// BDF1 leaves 2e-5 of the error of a whole step, which only shows where Δt³ is below rounding.
    const DOUBLINGS: i32 = 10;
    let time = |doublings: i32| end * 2f64.powi(doublings - DOUBLINGS);
    let first = Stage { bdf: Bdf::uniform(1, time(0)), replaces: None, time: time(0) };
    let double = |done| Stage { bdf: Bdf::uniform(2, time(done)), replaces: Some(0), time: time(done + 1) };
    std::iter::once(first).chain((0..DOUBLINGS).map(double)).collect()
}
