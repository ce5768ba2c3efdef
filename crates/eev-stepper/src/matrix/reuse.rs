//! When the factors of an earlier step serve again.
//!
//! In 3D a factorization can cost a dozen solves, and the matrix changes little from step to step. Old
//! factors need more refinements for the same accuracy, and are renewed once those have cost as much as a
//! factorization. Every decision rests on counts, never on the clock, so that a run repeats bit for bit.

use eev_fem::Space;

use super::Coefficients;
use super::ageing::Ageing;
use crate::{StepError, Team};

/// A factorization that costs fewer solves than this is cheaper than refining with an old one, as in 2D.
const LEAST_COST: f64 = 3.0;
/// After old factors have failed twice in a row, this many steps do not try them.
const PAUSE: f64 = 4.0;

#[derive(Default)]
pub(super) struct Reuse {
    /// The steps left of a pause.
    pause: f64,
    /// That of the kept factors, in refinements.
    ageing: Ageing,
    /// Whether the kept factors replaced failed ones, and have not served since.
    on_trial: bool,
    /// The coefficients of the factored matrix. A resumed run factors it again.
    kept: Coefficients,
    /// Whether the solver holds the factors of that matrix.
    factored: bool,
}

/// How the solves of one step went.
#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    pub reused: bool,
    /// The most of any panel.
    pub refinements: usize,
    /// Whether old factors failed.
    pub refactored: bool,
}

impl Reuse {
    /// Whether the kept factors should serve a step with this factor of the mass term.
    pub fn serves(&self, mass: f64) -> bool {
        !self.ageing.is_due() && self.kept.mass == mass
    }

    /// The kept operator, if the solver does not hold its factors yet. The caller must then factor it.
    pub fn restore(&mut self) -> Option<&Coefficients> {
        (!std::mem::replace(&mut self.factored, true)).then_some(&self.kept)
    }

    /// Learns from a step. `cost` is that of a factorization, in solves. The whole team decides alike.
    pub fn note(&mut self, team: &dyn Team, current: Coefficients, effort: Effort, cost: f64) {
        let mut worst = [effort.refinements as f64, f64::from(effort.refactored), cost];
        team.max(&mut worst);
        let [refinements, refactored, cost] = worst;
        let failed = refactored > 0.0;
        if failed && self.on_trial {
            *self = Self { pause: PAUSE, ..Self::default() };
        } else if effort.reused && !failed {
            self.ageing.charge(refinements);
            self.on_trial = false;
        } else if self.pause > 0.0 || cost < LEAST_COST {
            *self = Self { pause: (self.pause - 1.0).max(0.0), ..Self::default() };
        } else {
            *self = Self {
                pause: 0.0,
                ageing: Ageing { credit: cost, fresh: if failed { self.ageing.fresh } else { refinements } },
                on_trial: failed,
                kept: current,
                // The failure may have been another process's.
                factored: !effort.reused || effort.refactored,
            };
        }
    }

    /// Checkpoints hold these numbers, so their order must stay.
    pub fn save(&self) -> Vec<f64> {
        if !self.ageing.is_due() {
            self.kept.saved_after(&[self.ageing.credit, self.ageing.fresh, self.on_trial.into()])
        } else {
            Vec::from_iter((self.pause > 0.0).then_some(self.pause))
        }
    }

    pub fn load(space: &Space, saved: &[f64]) -> Result<Self, StepError> {
        match *saved {
            [] => Ok(Self::default()),
            [pause] => Ok(Self { pause, ..Self::default() }),
            _ => {
                let ([credit, fresh, on_trial], kept) = Coefficients::load_after(space, saved)?;
                Ok(Self {
                    ageing: Ageing { credit, fresh },
                    on_trial: on_trial > 0.0,
                    kept,
                    ..Self::default()
                })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use eev_fem::Condition;
    use eev_mesh::{Mesh, Shape};

    use super::*;

    #[test]
    fn the_stored_form_keeps_its_meaning() {
        let mesh = Mesh::cuboid(&[0.0; 2], &[1.0; 2], &[1; 2], Shape::Quadrilateral).unwrap();
        let space = Space::new(mesh, vec![("*".into(), Condition::Outflow)]).unwrap();
        let saved = [&[9.0, 2.0, 1.0, 15.0][..], &[0.5; 22], &[0.1; 16]].concat();
        let reuse = Reuse::load(&space, &saved).unwrap();
        assert_eq!([reuse.ageing.credit, reuse.ageing.fresh, reuse.kept.mass], [9.0, 2.0, 15.0]);
        assert_eq!((&reuse.kept.wind[..], &reuse.kept.viscosity[..]), (&[0.5; 22][..], &[0.1; 16][..]));
        assert!(reuse.on_trial);
        assert_eq!(reuse.save(), saved);
        assert_eq!(Reuse::load(&space, &[3.0]).unwrap().pause, 3.0);
    }
}
