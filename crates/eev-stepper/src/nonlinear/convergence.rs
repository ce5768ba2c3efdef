//! When a member's iteration has converged, and when it is not going to. Every size is a norm of one field: the
//! flow's velocities, or a scalar.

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

    /// A scalar that is uniform, or tends to zero, still has the size of its change. A steady one has not come from
    /// anywhere in particular, so there that change only bounds its rounding.
    fn size(self, size: Size, distance: f64) -> Size {
        match size.may_be_uniform {
            false => size,
            true if self.of_distance < 1.0 => Size { own: size.own.max(distance), ..size },
            true => Size { offset: size.offset.max(distance), ..size },
        }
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
/// A field's weight is that of one which is at least this share of its offset, so that rounding has none.
const LEAST_SIZE: f64 = 1e-7;
/// An iteration has diverged when its error has grown so much.
const DIVERGED: f64 = 100.0;
/// Beyond so many solves to a steady flow, what is still to come exceeds ten times the last update.
const CREEPING: usize = 200;

/// What one iteration has measured of one field of a member.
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

/// The size of one field of an iterate.
#[derive(Clone, Copy)]
pub(super) struct Size {
    /// Of the velocities, or of a scalar's distance from its mean.
    pub own: f64,
    /// Of what only adds rounding: the pressures as velocities, or a scalar's mean.
    pub offset: f64,
    /// Whether the field may be uniform while it changes, as a scalar may.
    pub may_be_uniform: bool,
}

/// One member's way through the iterations of a step. Its lists have an entry for each field.
#[derive(Clone)]
pub(super) struct Convergence {
    pub goal: Goal,
    pub status: Status,
    pub solves: usize,
    /// The largest of the last residuals, as shares of their fields.
    pub relative_residual: f64,
    /// Those of the iterate, once it has moved.
    sizes: Vec<Size>,
    /// How far earlier cycles have come.
    distances: Vec<f64>,
    /// The first updates of the current cycle, and the newest.
    updates: Option<[Vec<f64>; 2]>,
    /// Those of the first guess.
    first_residuals: Option<Vec<f64>>,
    /// What makes the fields' norms alike.
    weights: Vec<f64>,
}

impl Convergence {
    pub fn new(goal: Goal) -> Self {
        Self {
            goal,
            status: Status::Iterating,
            solves: 0,
            relative_residual: f64::NAN,
            sizes: Vec::new(),
            distances: Vec::new(),
            updates: None,
            first_residuals: None,
            weights: Vec::new(),
        }
    }

    /// Takes up the iteration again, with a tighter stop.
    pub fn retry(&self) -> Self {
        self.again(self.goal.at_least(Goal::CAUTIOUS))
    }

    pub fn again(&self, goal: Goal) -> Self {
        Self { solves: self.solves, distances: self.distances.clone(), ..Self::new(goal) }
    }

    /// The factors that make each field's norm a share of that field, or of its newest update if that is larger.
    pub fn weigh(&mut self, updates: &[f64]) -> &[f64] {
        let weight = |(field, &update): (usize, &f64)| {
            let size = self.sizes.get(field).map_or(0.0, |size| size.own + LEAST_SIZE * size.offset);
            Some(size.max(update)).filter(|size| size.is_normal()).map_or(0.0, f64::recip)
        };
        self.weights =
            if updates.len() == 1 { vec![1.0] } else { updates.iter().enumerate().map(weight).collect() };
        &self.weights
    }

    fn weighted(&self, norms: &[f64]) -> f64 {
        norms.iter().zip(&self.weights).map(|(norm, weight)| norm * weight).fold(0.0, f64::hypot)
    }

    /// A small update alone proves nothing, since a matrix that is too stiff makes every update small.
    ///
    /// `stiffness` is how far the grad-div term outweighs the diagonal, and so magnifies rounding.
    pub fn note(&mut self, readings: &[Reading], stiffness: f64) {
        self.solves += 1;
        self.distances.resize(readings.len(), 0.0);
        let updates = Vec::from_iter(readings.iter().map(|own| own.update.max(own.stride)));
        let residuals = Vec::from_iter(readings.iter().map(|own| own.residual));
        let [first, previous] = self.updates.take().unwrap_or_else(|| [updates.clone(), updates.clone()]);
        let first_residuals = self.first_residuals.get_or_insert_with(|| residuals.clone()).clone();

        if readings.iter().any(|own| !(own.residual + own.update + own.stride).is_finite()) {
            self.status = Status::Lost;
        } else if !self.sizes.is_empty() {
            let mut tolerances = Vec::new();
            let mut has_converged = true;
            self.relative_residual = 0.0;
            for (field, &Reading { residual, distance, .. }) in readings.iter().enumerate() {
                let distance = distance.max(self.distances[field]);
                let Size { own, offset, .. } = self.goal.size(self.sizes[field], distance);
                let wanted = (self.goal.of_distance * distance).min(self.goal.of_flow * own);
                let tolerance =
                    (wanted / self.goal.slowness(self.solves)).max(FLOOR * own) + ROUNDING * offset;
                let slack = if updates[field] <= previous[field] / (3.0 * SLACK) { SLACK } else { 1.0 };
                has_converged &=
                    updates[field] <= tolerance && residual <= slack * tolerance + ROUNDING * stiffness * own;
                if residual > 0.0 {
                    self.relative_residual = self.relative_residual.max(residual / (own + ROUNDING * offset));
                }
                tolerances.push(tolerance);
            }
            // A first update that only set a pressure is no measure, so the residual must have grown too.
            let has_grown = self.weighted(&residuals) > self.weighted(&first_residuals);
            let least = self.weighted(&first).max(self.weighted(&tolerances));
            if has_converged {
                self.status = Status::Converged;
            } else if has_grown && self.weighted(&updates) > DIVERGED * least {
                self.status = Status::Lost;
            }
        }
        self.updates = Some([first, updates]);
    }

    /// Takes the sizes of the iterate after a move.
    pub fn note_sizes(&mut self, sizes: Vec<Size>) {
        if sizes.iter().any(|size| !(size.own + size.offset).is_finite()) {
            self.status = Status::Lost;
        }
        self.sizes = sizes;
    }

    /// Ends a cycle of the acceleration, which has come this far. Only a clear gain earns another.
    pub fn end_cycle(&mut self, distance: impl Fn(usize) -> f64, least_gain: f64) {
        let Some(updates) = self.updates.take().filter(|_| self.status == Status::Iterating) else { return };
        self.distances.iter_mut().enumerate().for_each(|(field, own)| *own = own.max(distance(field)));
        let [first, newest] = updates.map(|updates| self.weighted(&updates));
        if newest >= first {
            self.status = Status::Stuck;
        } else if newest >= first / least_gain {
            self.status = Status::Slow;
        }
    }
}
