//! The equations of a subsystem, with some members' data: their residual, and its derivative.

use std::ops::Range;

use eev_dense::Lanes;
use eev_mesh::Point;
use eev_physics::{Dual, Number};
use rayon::prelude::*;

use super::cells::FlowCells;
use super::coefficient::{Coefficient, Floored};
use super::scalars::{ScalarEquation, Step};
use crate::boundary::{Circuit, Inflow, complete_pressure, rotate, set_fixed, spread_net_flux};
use crate::field::{Values, Variable, When};
use crate::force::Gauge;
use crate::jacobian::Typical;
use crate::layout::Subsystem;
use crate::local::Local;
use crate::patches::Patches;
use crate::physics::Physics;
use crate::sites::Sites;
use crate::sums::Sums;
use crate::{Block, FemError, Space, System};

/// What integrating needs besides the space: the threads' shares of the cells, and the boundaries whose forces are wanted.
pub struct Integrator {
    pub(super) patches: Patches,
    pub(super) gauges: Vec<Gauge>,
}

impl Integrator {
    /// With the boundaries on which the fluid's force is wanted, and those with the centres of their torques.
    pub fn new(space: &Space, forces: &[String], torques: &[(String, Point)]) -> Result<Self, FemError> {
        Ok(Self { patches: Patches::new(space), gauges: Gauge::all(space, forces, torques)? })
    }

    /// The system of a subsystem, which finds the same forces and torques.
    pub fn system(&self, space: &Space, subsystem: &Subsystem) -> System {
        System::of(space, subsystem, self.gauges.clone())
    }
}

/// A state has all fields. The history, a residual and an update have the rows of the subsystem alone, which
/// takes the fields before it as given. The storage serves step after step.
pub struct Equations {
    /// σ_j, the factor of the new values in their time derivative.
    pub mass: Vec<Lanes>,
    /// h_j, the known part of that derivative.
    pub history: Block,
    /// The time derivative that the earlier steps let expect, in the same rows. Shock capturing goes by it.
    pub expected_rates: Option<Block>,
    subsystem: Subsystem,
    pub(super) physics: Physics,
    time: f64,
    pub(super) members: Vec<usize>,
    pub(super) viscosity: Coefficient,
    force: Coefficient,
    own: Vec<Coefficient>,
    /// No shear rate counts as less.
    pub(super) least_shear: Vec<Lanes>,
    given: Block,
    /// ν_j on the openings, and its change in the direction of a derivative.
    pub(super) open_viscosities: [Values; 2],
    /// For each opening: its given pressures, each member's circuit, and the forces on its inflow.
    pub(super) pressures: Vec<Option<Block>>,
    pub(super) circuits: Vec<Vec<Circuit>>,
    pub(super) inflow_forces: Vec<Values>,
    scalars: Vec<ScalarEquation>,
}

impl Equations {
    /// With no data yet.
    pub fn new(space: &Space, physics: Physics, subsystem: Subsystem) -> Self {
        let start = space.layout.unknowns(&subsystem).start;
        let scalar =
            |index: usize| ScalarEquation::new(space, index, space.layout.scalar(index).start - start);
        Self {
            mass: Vec::new(),
            history: Block::default(),
            expected_rates: None,
            time: 0.0,
            members: Vec::new(),
            viscosity: Coefficient::new(Some(&physics.viscosity), 1),
            force: Coefficient::new(physics.force.as_ref(), space.dimension()),
            own: physics.own.iter().map(|own| Coefficient::new(Some(&own.coefficient), 1)).collect(),
            least_shear: Vec::new(),
            given: Block::default(),
            open_viscosities: Default::default(),
            pressures: Vec::new(),
            circuits: Vec::new(),
            inflow_forces: Vec::new(),
            scalars: subsystem.scalars.clone().map(scalar).collect(),
            subsystem,
            physics,
        }
    }

    /// Its rows of a state.
    pub fn rows(&self, space: &Space) -> Range<usize> {
        space.layout.unknowns(&self.subsystem)
    }

    pub(super) fn when(&self) -> When<'_> {
        When { time: self.time, members: &self.members }
    }

    fn step(&self) -> Step<'_> {
        Step {
            mass: &self.mass,
            history: &self.history,
            expected_rates: self.expected_rates.as_ref(),
            when: self.when(),
        }
    }

    pub(super) fn flow_cells(&self) -> FlowCells<'_> {
        FlowCells {
            terms: self.physics.terms(),
            own: &self.physics.own,
            own_coefficients: &self.own,
            viscosity: &self.viscosity,
            force: &self.force,
            mass: &self.mass,
            history: &self.history,
        }
    }

    /// Evaluates the data of a step that begins with the state `before`. The time derivative is left to the
    /// caller, and so is [`Self::follow`].
    pub fn pose(&mut self, space: &Space, when: When<'_>, before: &Block) -> Result<(), FemError> {
        let When { time, members } = when;
        (self.time, self.members) = (time, members.into());
        self.scalars.iter_mut().try_for_each(|scalar| scalar.pose(space, when, before))?;
        if !self.subsystem.has_flow {
            return Ok(());
        }
        self.given = space.boundary_values(time, members)?;
        let openings = || space.constraints.openings.iter();
        self.pressures =
            openings().map(|own| own.pressures(space, time, members)).collect::<Result<_, _>>()?;
        self.circuits = openings().map(|own| own.circuits(space, time, members)).collect::<Result<_, _>>()?;
        let forces = |inflow: &Inflow| inflow.forces(space, self.physics.force.as_deref(), time, members);
        self.inflow_forces =
            openings().map(|own| own.inflow.as_ref().map(forces).unwrap_or_default()).collect();
        for coefficient in [&mut self.viscosity, &mut self.force].into_iter().chain(&mut self.own) {
            coefficient.pose(space, when);
        }
        let points = Vec::from_iter(openings().flat_map(|opening| opening.positions()));
        if self.viscosity.reads.is_empty() && !points.is_empty() {
            self.open_viscosities[0].evaluate(Some(&*self.physics.viscosity), 1, &points, time, members);
            self.open_viscosities[1].evaluate(None, 1, &points, time, members);
        }
        Ok(())
    }

    /// Evaluates the coefficients that depend on the state.
    pub fn follow(&mut self, space: &Space, state: &Block) {
        let when = When { time: self.time, members: &self.members };
        for coefficient in self.scalars.iter_mut().flat_map(|scalar| &mut scalar.coefficients) {
            coefficient.follow(space, when, state);
        }
        if !self.subsystem.has_flow {
            return;
        }
        for coefficient in [&mut self.viscosity, &mut self.force].into_iter().chain(&mut self.own) {
            if coefficient.reads.contains(&Variable::ShearRate) {
                self.least_shear = space.shear_rates(state, self.physics.rest, &mut coefficient.values.block);
            }
            coefficient.follow(space, when, state);
        }
        self.follow_openings(space, [state; 2], 0);
    }

    /// Finds their viscosities for the `part` 0, and the changes of those for 1.
    fn follow_openings(&mut self, space: &Space, states: [&Block; 2], part: usize) {
        if self.viscosity.reads.is_empty() {
            return;
        }
        let points = Vec::from_iter(space.constraints.openings.iter().flat_map(|opening| opening.points()));
        let floored = Floored { space, sites: Sites::Walls(&points), states, least: &self.least_shear };
        let positions = &floored.sites.positions(space);
        let local = Local { positions, when: self.when(), read: &|variable| floored.read(variable) };
        let field = &*self.physics.viscosity;
        let values = if part == 0 {
            local.values(field, 1)
        } else {
            local.change(field, 1, &|own| floored.change(own))
        };
        self.open_viscosities[part] = Values::of_block(values);
    }

    /// A viscosity of these columns that is not positive and finite, with its quadrature point and its member.
    pub fn bad_viscosity(&self, columns: &[usize]) -> Option<(f64, usize, usize)> {
        let (value, point, column) =
            self.viscosity.find_fault(columns, |value| value > 0.0 && value.is_finite())?;
        Some((value, point, self.members[column]))
    }

    /// Fails where a scalar's coefficients of these columns are out of range in the state that it has followed.
    pub fn check_coefficients(&self, space: &Space, columns: &[usize]) -> Result<(), FemError> {
        self.scalars.iter().try_for_each(|scalar| scalar.check(space, self.when(), columns, true))
    }

    /// Fails where these columns of a solution let in fluid that lacks the value of a scalar.
    pub fn check_inlets(&self, space: &Space, state: &Block, columns: &[usize]) -> Result<(), FemError> {
        self.scalars.iter().try_for_each(|scalar| {
            space.check_exchange(scalar.index, self.when(), state, columns)?;
            space.check_passages(scalar.index, self.when(), (state, columns), self.step().is_steady())
        })
    }

    /// Gives so many members no time derivative.
    pub fn leave_out_time(&mut self, space: &Space, members: usize) {
        self.mass = Block::zeros(1, members).lanes().into();
        self.history.reshape(self.rows(space).len(), members);
        self.history.lanes_mut().fill(Lanes::ZERO);
    }

    /// For each member, the least share that its viscosity has of `reference`, which is given at each point.
    pub fn viscosity_shares(&self, reference: &[f64]) -> Vec<Lanes> {
        let valid = |share: f64| if share > 0.0 { share } else { 1.0 };
        self.viscosity.least_shares(reference).into_iter().map(|shares| shares.map(valid)).collect()
    }

    /// The same for the capacity and the conductivity of one of its scalars, but no more than 1.
    pub fn scalar_shares(&self, scalar: usize, reference: &Typical) -> Vec<Lanes> {
        let own = &self.scalars[scalar - self.subsystem.scalars.start].coefficients;
        let [capacity, conductivity] =
            [0, 1].map(|which| own[which].least_shares(&reference.scalar(scalar).coefficients[which].values));
        let least =
            |a: f64, b: f64| Some(a.min(b)).filter(|&share| share > 0.0).map_or(1.0, |share| share.min(1.0));
        capacity.into_iter().zip(conductivity).map(|(a, b)| a.zip(b, least)).collect()
    }

    /// The size of the given values of its first field, and how much they change from the newest level to
    /// the new time, and then from each level to the next.
    pub fn boundary_changes(&self, space: &Space, levels: &[Block]) -> Vec<Vec<Lanes>> {
        let given: Vec<(usize, &[Lanes])> = match self.scalars.first().filter(|_| !self.subsystem.has_flow) {
            Some(scalar) => scalar.given(space).collect(),
            None => space
                .driven_unknowns()
                .enumerate()
                .map(|(source, row)| (row, self.given.row_lanes(source)))
                .collect(),
        };
        let width = levels[0].width();
        let mut squares = vec![vec![Lanes::ZERO; width]; 1 + levels.len()];
        for (&(row, given), lane) in given.iter().flat_map(|pair| (0..width).map(move |lane| (pair, lane))) {
            let mut later = Lanes::ZERO;
            let earlier = levels.iter().map(|level| level.row_lanes(row));
            for (values, squares) in std::iter::once(given).chain(earlier).zip(&mut squares) {
                squares[lane] += (values[lane] - later) * (values[lane] - later);
                later = values[lane];
            }
        }
        squares.into_iter().map(|row| row.into_iter().map(|square| square.map(f64::sqrt)).collect()).collect()
    }

    /// Makes a state meet the boundary conditions.
    pub fn impose(&self, space: &Space, state: &mut Block) {
        self.scalars.iter().for_each(|scalar| scalar.impose(space, state));
        if self.subsystem.has_flow {
            // A pinned pressure is only the one that no update changes.
            let pinned = space.constraints.enclosures.iter().map(|enclosure| enclosure.pressures[0].0);
            let pinned: Vec<_> = pinned.map(|row| (row, state.row_lanes(row).to_vec())).collect();
            rotate(space, state, false);
            set_fixed(space, Some(&self.given), state);
            rotate(space, state, true);
            pinned.into_iter().for_each(|(row, values)| state.row_lanes_mut(row).copy_from_slice(&values));
        }
    }

    /// The left sides of the equations at a state that it has followed, in the rows of a system.
    pub fn residual(&self, space: &Space, integrator: &Integrator, state: &Block, residual: &mut Block) {
        self.evaluate_flow::<Lanes>(space, integrator, [state; 2], residual);
        for scalar in &self.scalars {
            scalar.evaluate::<Lanes>((space, &integrator.patches), self.step(), [state; 2], residual);
        }
    }

    /// J·v: the derivative of the residual at such a state, along a change of the state.
    // Inlined so that only those who use it wait for it to compile.
    #[inline]
    pub fn derivative(
        &mut self,
        space: &Space,
        integrator: &Integrator,
        states: [&Block; 2],
        derivative: &mut Block,
    ) {
        if self.subsystem.has_flow {
            let when = When { time: self.time, members: &self.members };
            for coefficient in [&mut self.viscosity, &mut self.force].into_iter().chain(&mut self.own) {
                coefficient.follow_change(space, when, states, &self.least_shear);
            }
            self.follow_openings(space, states, 1);
        }
        self.evaluate_flow::<Dual>(space, integrator, states, derivative);
        self.scalars_derivative(space, integrator, states, derivative);
    }

    /// The same for the scalars' rows alone, in a block that has the shape of a residual.
    pub fn scalars_derivative(
        &mut self,
        space: &Space,
        integrator: &Integrator,
        states: [&Block; 2],
        derivative: &mut Block,
    ) {
        let when = When { time: self.time, members: &self.members };
        for coefficient in self.scalars.iter_mut().flat_map(|scalar| &mut scalar.coefficients) {
            coefficient.follow_change(space, when, states, &[]);
        }
        for scalar in &self.scalars {
            scalar.evaluate::<Dual>((space, &integrator.patches), self.step(), states, derivative);
        }
    }

    fn evaluate_flow<R: Number>(
        &self,
        space: &Space,
        integrator: &Integrator,
        states: [&Block; 2],
        result: &mut Block,
    ) {
        result.reshape(self.rows(space).len(), states[0].columns());
        if !self.subsystem.has_flow {
            return;
        }
        let width = result.width();
        let parts = integrator.patches.split(result.lanes_mut(), |row| row * width);
        parts.into_par_iter().for_each(|(patch, lanes)| {
            let sums = &mut Sums::new(patch.rows.clone(), lanes, width);
            if const { R::PARTS == 1 } {
                self.flow_cells().add_residual(space, &patch.cells, states[0], sums);
            } else {
                self.flow_cells().add_derivative(space, &patch.cells, states, sums);
            }
        });
        self.add_walls::<R>(space, states, result);
        self.add_circuits::<R>(space, states, result);
        rotate(space, result, false);
        spread_net_flux(space, result);
        set_fixed(space, None, result);
    }

    /// Turns the answer of the system's matrix to a residual into a change of the state.
    pub fn finish_update(&self, space: &Space, update: &mut Block) {
        if self.subsystem.has_flow {
            rotate(space, update, true);
        }
        self.scalars.iter().for_each(|scalar| scalar.keep_level(self.step(), update));
    }

    /// Gives a solution what its openings remember for the next step.
    pub fn fill_stores(&self, space: &Space, state: &mut Block) {
        if self.subsystem.has_flow {
            self.store_pressures(space, state);
            self.store_inflows(space, state);
        }
        self.scalars.iter().for_each(|scalar| scalar.fill_stores(space, self.step(), state));
    }

    /// Completes a solution that it has followed, and returns its forces as [`System::finish`] does. Without the
    /// flow there are none.
    pub fn finish(
        &self,
        space: &Space,
        integrator: &Integrator,
        state: &mut Block,
        scratch: &mut Block,
    ) -> Block {
        scratch.reshape(self.rows(space).len(), state.columns());
        self.scalars.iter().for_each(|scalar| scalar.store_fluxes(space, self.step(), state, scratch));
        self.fill_stores(space, state);
        if !self.subsystem.has_flow {
            return Block::zeros(0, state.columns());
        }
        complete_pressure(space, state);
        self.forces(space, integrator, state, scratch)
    }
}
