//! When a member's iteration has converged, and when it is not going to. Every size is a norm of velocities.

/// How closely a step is solved.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// As a share of the distance from the first guess.
    of_distance: f64,
    /// And at most this share of the flow.
    of_flow: f64,
}

impl Goal {
    /// The distance from a predictor of one order more than the scheme's estimates the error of the step.
    pub const PREDICTED: Self = Self { of_distance: 0.1, of_flow: 1e-4 };
    /// Where the predictor is poorer, or the iteration had trouble.
    pub const CAUTIOUS: Self = Self { of_distance: 0.01, of_flow: 1e-5 };
    /// The starting steps have no estimate of their error.
    pub const TIGHT: Self = Self { of_distance: 1e-4, of_flow: 1e-5 };
    /// For a step that only leads toward a steady flow.
    pub const ROUGH: Self = Self { of_distance: 0.05, of_flow: 0.05 };
    /// A steady flow has no error in time to measure itself against.
    pub const STEADY: Self = Self { of_distance: f64::MAX, of_flow: 1e-7 };

    pub fn times(self, factor: f64) -> Self {
        Self { of_flow: factor * self.of_flow, ..self }
    }

    /// How many times the last update is still to come, at the mean rate of so many solves. Only a steady iteration
    /// may creep on for so long that it matters.
    fn slowness(self, solves: usize) -> f64 {
        let is_steady = self.of_distance == Self::STEADY.of_distance;
        if is_steady && solves > CREEPING { solves as f64 / -self.of_flow.ln() } else { 1.0 }
    }

    pub fn at_least(self, other: Self) -> Self {
        Self {
            of_distance: self.of_distance.min(other.of_distance),
            of_flow: self.of_flow.min(other.of_flow),
        }
    }
}

/// No step is solved closer than this share of the flow.
const FLOOR: f64 = 1e-10;
/// What rounding leaves of the largest term in an equation.
const ROUNDING: f64 = 100.0 * f64::EPSILON;
/// The residual is that before the last move. It may be this much too large while moves shrink much faster.
const SLACK: f64 = 3.0;
/// An iteration has diverged when its error has grown so much.
const DIVERGED: f64 = 100.0;
/// Beyond so many solves to a steady flow, what is still to come exceeds ten times the last update.
const CREEPING: usize = 200;

/// What one iteration has measured of a member.
pub(super) struct Reading {
    /// The true residual over the diagonal of the member's own equations.
    pub residual: f64,
    /// The preconditioned residual, times as much as the matrix is stiffer than those equations.
    pub update: f64,
    /// The move that the acceleration makes of it.
    pub stride: f64,
    /// From the first guess to the iterate after that move.
    pub distance: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    Iterating,
    Converged,
    /// It has come closer, but not close enough.
    Slow,
    /// It has come no closer.
    Stuck,
    /// Its iterate is of no use.
    Lost,
}

/// One member's way through the iterations of a step.
#[derive(Clone, Copy)]
pub(super) struct Course {
    pub goal: Goal,
    pub status: Status,
    pub solves: usize,
    /// The size of the iterate's velocities, and of its pressures as velocities.
    sizes: Option<[f64; 2]>,
    /// The last residual, as a share of the flow.
    pub relative_residual: f64,
    distance: f64,
    /// The first update of the current cycle, and the newest.
    updates: Option<[f64; 2]>,
    /// The residual of the first guess.
    first_residual: Option<f64>,
}

impl Course {
    pub fn new(goal: Goal) -> Self {
        let (status, relative_residual) = (Status::Iterating, f64::NAN);
        Self {
            goal,
            status,
            solves: 0,
            sizes: None,
            relative_residual,
            distance: 0.0,
            updates: None,
            first_residual: None,
        }
    }

    /// Takes up the iteration again, with a tighter stop.
    pub fn retry(self) -> Self {
        self.again(self.goal.at_least(Goal::CAUTIOUS))
    }

    pub fn again(self, goal: Goal) -> Self {
        Self { solves: self.solves, distance: self.distance, ..Self::new(goal) }
    }

    /// A small update alone proves nothing, since a matrix that is too stiff makes every update small.
    ///
    /// `stiffness` is how far the grad-div term outweighs the diagonal, and so magnifies rounding.
    pub fn note(&mut self, Reading { residual, update, stride, distance }: Reading, stiffness: f64) {
        self.solves += 1;
        let (is_finite, update) = ((residual + update + stride).is_finite(), update.max(stride));
        let [first, previous] = self.updates.unwrap_or([update; 2]);
        self.updates = Some([first, update]);
        // A first update that only set a pressure is no measure, so the residual must have grown too.
        let has_grown = residual > *self.first_residual.get_or_insert(residual);
        if !is_finite {
            self.status = Status::Lost;
        } else if let Some([flow, pressure]) = self.sizes {
            let wanted = (self.goal.of_distance * distance.max(self.distance)).min(self.goal.of_flow * flow);
            let tolerance =
                (wanted / self.goal.slowness(self.solves)).max(FLOOR * flow) + ROUNDING * pressure;
            self.relative_residual =
                if residual == 0.0 { 0.0 } else { residual / (flow + ROUNDING * pressure) };
            let slack = if update <= previous / (3.0 * SLACK) { SLACK } else { 1.0 };
            if update <= tolerance && residual <= slack * tolerance + ROUNDING * stiffness * flow {
                self.status = Status::Converged;
            } else if has_grown && update > DIVERGED * first.max(tolerance) {
                self.status = Status::Lost;
            }
        }
    }

    /// Takes the size of the iterate after a move.
    pub fn note_sizes(&mut self, sizes: [f64; 2]) {
        self.sizes = Some(sizes);
        if !(sizes[0] + sizes[1]).is_finite() {
            self.status = Status::Lost;
        }
    }

    /// Ends a cycle of the acceleration, which has come this far. Only a clear gain earns another.
    pub fn end_cycle(&mut self, distance: f64, least_gain: f64) {
        let Some([first, newest]) = self.updates.take().filter(|_| self.status == Status::Iterating) else {
            return;
        };
        self.distance = self.distance.max(distance);
        if newest >= first {
            self.status = Status::Stuck;
        } else if newest >= first / least_gain {
            self.status = Status::Slow;
        }
    }
}
