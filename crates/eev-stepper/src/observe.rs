//! What a stepper shows of its members' flows.

use eev_fem::{Block, Norms, Sample};
use eev_mesh::{Location, Point};

use crate::Stepper;
use crate::ensemble::Ensemble;
use crate::panel::Panel;

impl Stepper {
    fn shown(&self) -> &Ensemble {
        self.completed.as_ref().unwrap_or(&self.ensemble)
    }

    /// The newest level of this process's members: their numbers, and a column for each.
    ///
    /// A level that comes from the initial velocity holds zero for its pressure, until [`Self::complete_level`].
    pub fn states(&self) -> impl Iterator<Item = (&[usize], &Block)> {
        self.shown().panels().map(|panel| (&panel.members[..], &panel.levels()[0]))
    }

    /// `each` values for every member of the whole ensemble, from those of each of the [`states`](Self::states).
    #[doc(hidden)]
    pub fn collect(&self, each: usize, of_state: impl Fn(&[usize], &Block) -> Vec<f64>) -> Vec<f64> {
        self.shown().collect(each, |panel| of_state(&panel.members, &panel.levels()[0]))
    }

    /// One member's unknowns. Level 0 is the newest.
    pub fn member_state(&self, level: usize, member: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.space().unknowns()];
        for panel in self.ensemble.panels() {
            if let Ok(column) = panel.members.binary_search(&member) {
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(row, value)| *value = panel.levels()[level].row(row)[column]);
            }
        }
        self.plan.options().team.sum(&mut values);
        values
    }

    /// Every member's energy and divergence.
    pub fn norms(&self) -> &[Norms] {
        &self.norms
    }

    /// Every member's velocity and pressure at a location.
    pub fn probe(&self, location: Location) -> Vec<(Point, f64)> {
        let flatten = |Sample { velocity: [x, y, z], pressure, .. }| [x, y, z, pressure];
        let of_panel = |panel: &Panel| {
            self.space().sample(&panel.levels()[0], location).into_iter().flat_map(flatten).collect()
        };
        self.shown()
            .collect(4, of_panel)
            .as_chunks()
            .0
            .iter()
            .map(|&[x, y, z, pressure]| ([x, y, z], pressure))
            .collect()
    }

    /// The force of every member's fluid on the boundary `Options::forces[index]`, in the last step. It is
    /// zero if no step has been solved.
    pub fn forces(&self, index: usize) -> Vec<Point> {
        assert!(index < self.plan.options().forces.len(), "no such force was asked for");
        let dimension = self.space().dimension();
        self.gauged(index * dimension, dimension)
    }

    /// The same for `Options::torques[index]`, but with the stress ν ∂u/∂n where the viscosity is uniform. On a
    /// wall at rest, that is the full one.
    pub fn torques(&self, index: usize) -> Vec<Point> {
        let options = self.plan.options();
        assert!(index < options.torques.len(), "no such torque was asked for");
        self.gauged(options.forces.len() * self.space().dimension() + 3 * index, 3)
    }

    fn gauged(&self, first: usize, components: usize) -> Vec<Point> {
        let of_panel = |panel: &Panel| {
            let component = |column: usize, axis: usize| match &panel.forces {
                Some(forces) if axis < components => forces.row(first + axis)[column],
                _ => 0.0,
            };
            (0..panel.members.len())
                .flat_map(|column| [0, 1, 2].map(|axis| component(column, axis)))
                .collect()
        };
        self.shown().collect(3, of_panel).as_chunks().0.to_vec()
    }

    /// ν_T of the last step, at each quadrature point.
    pub fn eddy_viscosity(&self) -> &[f64] {
        self.plan.model.eddy_viscosity()
    }

    /// The largest ν_T / ν̄ of the last step. Above 1/2 the model outweighs the fluid's own viscosity.
    pub fn eddy_viscosity_ratio(&self) -> f64 {
        let ratios = self.eddy_viscosity().iter().zip(self.plan.setting.viscosity.mean.iter().cycle());
        ratios.map(|(eddy, mean)| eddy / mean).fold(0.0, f64::max)
    }
}
