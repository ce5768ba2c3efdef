//! When the factors of an earlier step serve again.
//!
//! In 3D a factorization costs a dozen solves or more, and the matrix changes little from step to step. Old
//! factors need more refinements for the same accuracy, and are renewed once those have cost as much as a
//! factorization. Every decision rests on counts, never on the clock, so that a run repeats bit for bit.

use eev_fem::{Operator, Space};

use crate::{StepError, Team};

/// A factorization that costs fewer solves than this is cheaper than refining with an old one, as in 2D.
const LEAST_COST: f64 = 3.0;
/// The steps that get fresh factors after old ones have failed.
const PAUSE: f64 = 4.0;

#[derive(Default)]
pub(crate) struct Reuse {
    /// The steps left of a pause.
    pause: f64,
    /// The extra refinements that the kept factors may still cost. They are due when it is used up.
    credit: f64,
    /// The refinements that the kept factors needed in their own step.
    fresh_refinements: f64,
    /// The coefficients of the factored matrix. A resumed run factors it again.
    mass: f64,
    wind: Vec<f64>,
    viscosity: Vec<f64>,
    /// Whether the solver holds the factors of that matrix.
    factored: bool,
}

/// How the solves of one step went.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    pub reused: bool,
    /// The most of any panel.
    pub refinements: usize,
    /// Whether old factors failed.
    pub refactored: bool,
}

impl Reuse {
    /// Whether the kept factors should serve a step with this factor of the mass term.
    pub fn serves(&self, mass: f64) -> bool {
        self.credit > 0.0 && self.mass == mass
    }

    /// The kept operator, if the solver does not hold its factors yet. The caller must then factor it.
    pub fn restore(&mut self, grad_div: f64) -> Option<Operator<'_>> {
        let Self { mass, wind, viscosity, factored, .. } = self;
        (!std::mem::replace(factored, true)).then_some(Operator { mass: *mass, grad_div, wind, viscosity })
    }

    /// Learns from a step. `cost` is that of a factorization, in solves. The whole team decides alike.
    pub fn note(&mut self, team: &dyn Team, operator: &Operator<'_>, effort: Effort, cost: f64) {
        let mut worst = [effort.refinements as f64, f64::from(effort.refactored), cost];
        team.max(&mut worst);
        let [refinements, refactored, cost] = worst;
        if refactored > 0.0 {
            *self = Self { pause: PAUSE, ..Self::default() };
        } else if effort.reused {
            self.credit -= (refinements - self.fresh_refinements).max(0.0);
        } else if self.pause > 0.0 || cost < LEAST_COST {
            *self = Self { pause: (self.pause - 1.0).max(0.0), ..Self::default() };
        } else {
            *self = Self {
                pause: 0.0,
                credit: cost,
                fresh_refinements: refinements,
                mass: operator.mass,
                wind: operator.wind.to_vec(),
                viscosity: operator.viscosity.to_vec(),
                factored: true,
            };
        }
    }

    /// Checkpoints hold these numbers, so their order must stay.
    pub fn save(&self) -> Vec<f64> {
        if self.credit > 0.0 {
            [&[self.credit, self.fresh_refinements, self.mass][..], &self.wind, &self.viscosity].concat()
        } else {
            Vec::from_iter((self.pause > 0.0).then_some(self.pause))
        }
    }

    pub fn load(space: &Space, saved: &[f64]) -> Result<Self, StepError> {
        match *saved {
            [] => Ok(Self::default()),
            [pause] => Ok(Self { pause, ..Self::default() }),
            [credit, fresh_refinements, mass, ref rest @ ..]
                if rest.len() == space.unknowns() + space.quadrature_points().len() =>
            {
                let (wind, viscosity) = rest.split_at(space.unknowns());
                let (wind, viscosity) = (wind.to_vec(), viscosity.to_vec());
                Ok(Self { credit, fresh_refinements, mass, wind, viscosity, ..Self::default() })
            }
            _ => Err(StepError::Invalid("the saved state of the solver does not fit this mesh".into())),
        }
    }
}
