//! Which solves make up each step, from the starting ones on.

use crate::regime::Regime;
use crate::scheme::Bdf;
use crate::{Options, Start};

/// BDF3 starts with BDF1 on 2^−this of a step. That leaves an error that only shows where Δt³ is below rounding.
const DOUBLINGS: i32 = 10;

/// A step, or a part of one. Its result becomes the newest level.
pub(crate) struct Stage {
    pub bdf: Bdf,
    /// σ of the matrix that preconditions it.
    pub matrix_mass: f64,
    /// The level that is not needed afterwards.
    pub replaces: Option<usize>,
    /// The time that it reaches.
    pub time: f64,
    /// How long before that time each level lies.
    pub past: Vec<f64>,
    /// Whether it belongs to the first steps, whose levels tell nothing of their error.
    pub is_starting: bool,
    /// Whether to make sure that its matrix is regular. Only the mesh can make that singular, so once is enough.
    pub checks_matrix: bool,
    /// Whether it stands in for a part of one that has failed.
    pub is_half: bool,
}

impl Stage {
    /// Two stages of at most second order that replace this one. The second reads the first's result, and
    /// the level before that.
    pub fn halves(&self) -> [Self; 2] {
        let (half, order) = (self.past[0] / 2.0, self.bdf.history.len().min(2));
        let stage = |time: f64, past: Vec<f64>| Self {
            bdf: Bdf::through(&past[..order]),
            time,
            past,
            is_half: true,
            ..*self
        };
        [
            stage(self.time - half, self.past.iter().map(|age| age - half).collect()),
            stage(self.time, vec![half, 2.0 * half]),
        ]
    }
}

/// The stages that follow `steps` steps.
pub(crate) fn stages(options: &Options, steps: usize) -> Vec<Stage> {
    match options.regime() {
        Regime::Paper | Regime::Steady => of_equal_steps(options, steps),
        Regime::Fixed | Regime::Adaptive(_) => after_graded_start(options, steps),
    }
}

/// The number of levels that there are after some steps.
pub(crate) fn levels(options: &Options, steps: usize) -> usize {
    let order = options.scheme.order();
    match options.regime() {
        Regime::Paper => order.min(steps.saturating_add(1)),
        Regime::Fixed => instants(options, steps.min(order)).len(),
        Regime::Adaptive(_) => steps.min(order) + 1,
        Regime::Steady => 1,
    }
}

fn of_equal_steps(options: &Options, steps: usize) -> Vec<Stage> {
    let (order, levels, end) = (options.scheme.order(), levels(options, steps), options.time(steps + 1));
    let stage = |levels: usize, step: f64, replaces: Option<usize>, time: f64| {
        let past = (1..=levels).map(|level| level as f64 * step).collect();
        Stage {
            bdf: Bdf::uniform(levels, step),
            matrix_mass: Bdf::uniform(levels, step).mass,
            replaces,
            time,
            past,
            is_starting: steps < order,
            checks_matrix: time == options.time(options.given_levels()),
            is_half: false,
        }
    };
    if order < 3 || levels > 1 {
        return vec![stage(levels, options.step, (levels == order).then_some(levels - 1), end)];
    }
    // BDF3 needs a first level with an error of Δt³, like one step of BDF2. So BDF1 takes a tiny step, and
    // BDF2, from the initial level and the newest, doubles the time until it is Δt. The model keeps its Δt.
    // Richardson extrapolation of BDF1 is cheaper, but falls to order 2.5 when boundary data depend on time.
    let time = |doublings: i32| end * 2f64.powi(doublings - DOUBLINGS);
    let doublings = (0..DOUBLINGS).map(|done| stage(2, time(done), Some(0), time(done + 1)));
    std::iter::once(stage(1, time(0), None, time(0))).chain(doublings).collect()
}

/// The times of the stages of one step, in steps. The first step doubles its way up from a short stage.
fn instants_of_step(options: &Options, step: usize) -> impl Iterator<Item = f64> {
    let is_graded = step == 1 && options.start == Start::Computed;
    let doublings = if is_graded { [0, 1, DOUBLINGS][options.scheme.order() - 1] } else { 0 };
    (-doublings..=0).map(move |power| step as f64 * 2f64.powi(power))
}

/// The times of the levels after some steps, in steps and newest first. One more than the scheme reads
/// serves the predictor.
fn instants(options: &Options, steps: usize) -> Vec<f64> {
    let kept = options.scheme.order() + 1;
    let all: Vec<f64> =
        (steps.saturating_sub(kept)..=steps).flat_map(|step| instants_of_step(options, step)).collect();
    all.into_iter().rev().take(kept).collect()
}

/// The initial velocity need not agree with the boundary data, or be free of divergence. Only one stage of
/// BDF1 reads it, which takes up the whole impulse, so that the pressure does not ring.
fn after_graded_start(options: &Options, steps: usize) -> Vec<Stage> {
    let (order, mut levels) = (options.scheme.order(), instants(options, steps));
    let stage = |instant: f64| {
        let past: Vec<f64> = levels.iter().map(|level| (instant - level) * options.step).collect();
        let usable = levels.iter().filter(|&&level| level > 0.0 || options.start == Start::Exact).count();
        // BDF3 is not stable on steps that double.
        let bdf = Bdf::through(&past[..usable.clamp(1, if steps == 0 { order.min(2) } else { order })]);
        let time = if steps == 0 { instant * options.time(1) } else { options.time(steps + 1) };
        let checks_matrix = levels.len() == options.given_levels();
        let replaces = (levels.len() > order).then_some(order);
        levels.insert(0, instant);
        levels.truncate(order + 1);
        Stage {
            matrix_mass: bdf.mass,
            bdf,
            replaces,
            time,
            past,
            is_starting: steps < order,
            checks_matrix,
            is_half: false,
        }
    };
    instants_of_step(options, steps + 1).map(stage).collect()
}
