//! The equations of one fully implicit step, for each member j by itself:
//!
//! ```text
//! (f_j + h_j − σ_j u, v) − b(u, u, v) − (ν_j S(u), ∇v) − (γ ∇·u − p, ∇·v) + (∇·u, q) = 0
//!          (1)                (2)             (3)               (4)            (5)
//! ```
//!
//! S is ∇u where the viscosity is uniform, and ∇u + ∇uᵀ where it is not. γ is γ₀ + c h |u|.
//!
//! This module serves `eev-stepper`, and is no part of the interface that later versions keep.

mod cells;
mod circuits;
mod diagonal;
mod forces;
mod jacobian;
mod pressures;
mod walls;

pub use circuits::{is_connected, opening_fluxes};
pub use diagonal::Diagonal;
use eev_dense::Lanes;
use eev_mesh::Point;
pub use jacobian::{CellMatrix, Jacobian};
pub use pressures::{PressureIntegrals, enclosures, outflow_facets, pressure_gradients, slip_frames};
use rayon::prelude::*;

pub use crate::assembly::Coupling;
use crate::boundary::{
    Circuit, Inflow, Wall, WallPoint, complete_pressure, rotate, set_fixed, spread_net_flux,
};
use crate::field::Values;
use crate::force::Gauge;
use crate::patches::Patches;
use crate::sums::Sums;
use crate::{Block, FemError, Field, Space, System};

/// What the equations need of a [`System`](crate::System), which is all but its matrix.
pub struct Outline {
    patches: Patches,
    gauges: Vec<Gauge>,
}

impl Outline {
    /// With the boundaries on which the fluid's force is wanted, and those with the centres of their torques.
    pub fn new(space: &Space, forces: &[String], torques: &[(String, Point)]) -> Result<Self, FemError> {
        Ok(Self { patches: Patches::new(space), gauges: Gauge::all(space, forces, torques)? })
    }

    /// The system that finds the same forces and torques.
    pub fn system(&self, space: &Space) -> System {
        System::with_gauges(space, self.gauges.clone())
    }

    /// The points on walls that need a viscosity: those of the openings, and then those that adjoin each gauge.
    fn wall_points<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = Vec<(&'a Wall, &'a WallPoint)>> {
        let open = space.constraints.openings.iter().flat_map(|opening| opening.points()).collect();
        let adjoining =
            |gauge: &'a Gauge| gauge.adjoining_points().map(|(wall, point, _)| (wall, point)).collect();
        std::iter::once(open).chain(self.gauges.iter().map(adjoining))
    }
}

fn positions(points: &[(&Wall, &WallPoint)]) -> Vec<Point> {
    points.iter().map(|(_, point)| point.position).collect()
}

/// The data of a step.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    /// The members, one for each column.
    pub members: &'a [usize],
    /// The time that the step reaches.
    pub time: f64,
    /// ν_j
    pub viscosity: &'a dyn Field,
    /// f_j
    pub force: Option<&'a dyn Field>,
    /// γ₀
    pub grad_div: f64,
    /// c
    pub local_grad_div: f64,
}

/// The equations of some members, with their data evaluated. Its storage serves step after step.
#[derive(Default)]
pub struct Equations {
    /// σ_j, the factor of the new velocity in its time derivative.
    pub mass: Vec<Lanes>,
    /// h_j, the known part of that derivative, at each unknown.
    pub history: Block,
    viscosity: Values,
    force: Values,
    has_force: bool,
    /// ν_j at each list of [`Outline::wall_points`].
    wall_viscosities: Vec<Values>,
    given: Block,
    /// For each opening: its given pressures, each member's circuit, and the forces on its inflow.
    pressures: Vec<Option<Block>>,
    circuits: Vec<Vec<Circuit>>,
    inflow_forces: Vec<Values>,
    time: f64,
    members: Vec<usize>,
    grad_div: f64,
    local_grad_div: f64,
}

impl Equations {
    /// Evaluates the data. The time derivative is left to the caller, and so is [`Self::follow_shear`].
    pub fn pose(&mut self, space: &Space, outline: &Outline, data: Data<'_>) -> Result<(), FemError> {
        let Data { members, time, viscosity, force, .. } = data;
        (self.grad_div, self.local_grad_div) = (data.grad_div, data.local_grad_div);
        self.has_force = force.is_some();
        self.given = space.boundary_values(time, members)?;
        (self.time, self.members) = (time, members.into());
        let openings = || space.constraints.openings.iter();
        self.pressures =
            openings().map(|own| own.pressures(space, time, members)).collect::<Result<_, _>>()?;
        self.circuits = openings().map(|own| own.circuits(space, time, members)).collect::<Result<_, _>>()?;
        let forces = |inflow: &Inflow| inflow.forces(space, force, time, members);
        self.inflow_forces =
            openings().map(|own| own.inflow.as_ref().map(forces).unwrap_or_default()).collect();
        self.force.evaluate(force, space.dimension(), space.quadrature_points(), time, members);
        self.wall_viscosities.resize_with(1 + outline.gauges.len(), Values::default);
        if !viscosity.follows_shear() {
            self.viscosity.evaluate(Some(viscosity), 1, space.quadrature_points(), time, members);
            for (values, points) in self
                .wall_viscosities
                .iter_mut()
                .zip(outline.wall_points(space))
                .filter(|pair| !pair.1.is_empty())
            {
                values.evaluate(Some(viscosity), 1, &positions(&points), time, members);
            }
        }
        Ok(())
    }

    /// Takes the viscosities of a state, if they depend on it.
    pub fn follow_shear(
        &mut self,
        space: &Space,
        outline: &Outline,
        (viscosity, rest): (&dyn Field, crate::Rest),
        state: &Block,
    ) {
        if viscosity.follows_shear() {
            let least = space.shear_rates(state, rest, &mut self.viscosity.block);
            self.viscosity.follow_shear(viscosity, space.quadrature_points(), self.time, &self.members);
            for (values, points) in self.wall_viscosities.iter_mut().zip(outline.wall_points(space)) {
                space.wall_shear_rates(state, &points, &least, &mut values.block);
                values.follow_shear(viscosity, &positions(&points), self.time, &self.members);
            }
        }
    }

    /// A viscosity that is not positive and finite, with its quadrature point and its member.
    pub fn bad_viscosity(&self) -> Option<(f64, usize, usize)> {
        let at_point = |point: usize| {
            let row = self.viscosity.block.row(point);
            row.iter()
                .position(|&value| !(value > 0.0 && value.is_finite()))
                .map(|column| (row[column], point, self.members[column]))
        };
        (0..self.viscosity.block.rows()).into_par_iter().with_min_len(4096).find_map_first(at_point)
    }

    /// Gives so many members no time derivative.
    pub fn leave_out_time(&mut self, space: &Space, members: usize) {
        self.mass = Block::zeros(1, members).lanes().into();
        self.history.reshape(space.unknowns(), members);
        self.history.lanes_mut().fill(Lanes::ZERO);
    }

    fn has_full_stress(&self) -> bool {
        !self.viscosity.is_uniform()
    }

    /// For each member, the least share that its viscosity has of `reference`, which is given at each point.
    pub fn viscosity_shares(&self, reference: &[f64]) -> Vec<Lanes> {
        let points = if self.viscosity.is_uniform() { 1 } else { reference.len() };
        let least = |lane: usize| {
            let shares = (0..points).into_par_iter().with_min_len(4096);
            let shares = shares.map(|point| self.viscosity.at(point, 0, lane) * reference[point].recip());
            shares.reduce(|| Lanes::splat(f64::MAX), |a, b| a.zip(b, f64::min))
        };
        (0..self.viscosity.block.width()).map(least).collect()
    }

    /// The size of the given velocities, and how much they change from the newest level to
    /// the new time, and then from each level to the next.
    pub fn boundary_changes(&self, space: &Space, levels: &[Block]) -> Vec<Vec<Lanes>> {
        let (width, mut squares) =
            (self.given.width(), vec![vec![Lanes::ZERO; self.given.width()]; 1 + levels.len()]);
        for ((source, row), lane) in
            space.driven_unknowns().enumerate().flat_map(|pair| (0..width).map(move |lane| (pair, lane)))
        {
            let (mut later, blocks) = (Lanes::ZERO, levels.iter().map(|level| level.row_lanes(row)));
            for (values, squares) in
                std::iter::once(self.given.row_lanes(source)).chain(blocks).zip(&mut squares)
            {
                squares[lane] += (values[lane] - later) * (values[lane] - later);
                later = values[lane];
            }
        }
        squares.into_iter().map(|row| row.into_iter().map(|square| square.map(f64::sqrt)).collect()).collect()
    }

    /// Makes a state meet the boundary conditions.
    pub fn impose(&self, space: &Space, state: &mut Block) {
        // A pinned pressure is only the one that no update changes.
        let pinned = space.constraints.enclosures.iter().map(|enclosure| enclosure.pressures[0].0);
        let pinned: Vec<_> = pinned.map(|row| (row, state.row_lanes(row).to_vec())).collect();
        rotate(space, state, false);
        set_fixed(space, Some(&self.given), state);
        rotate(space, state, true);
        pinned.into_iter().for_each(|(row, values)| state.row_lanes_mut(row).copy_from_slice(&values));
    }

    /// The left sides of the equations at a state that meets the conditions, in the rows of a system.
    pub fn residual(&self, space: &Space, outline: &Outline, state: &Block, residual: &mut Block) {
        residual.reshape(state.rows(), state.columns());
        let width = residual.width();
        outline.patches.split(residual.lanes_mut(), |row| row * width).into_par_iter().for_each(
            |(patch, lanes)| {
                self.add_cells(space, &patch.cells, state, &mut Sums::new(patch.rows.clone(), lanes, width));
            },
        );
        self.add_walls(space, state, residual);
        self.add_circuits(space, state, residual);
        rotate(space, residual, false);
        spread_net_flux(space, residual);
        set_fixed(space, None, residual);
    }

    /// Turns the answer of the system's matrix to a residual into a change of the state.
    pub fn finish_update(space: &Space, update: &mut Block) {
        rotate(space, update, true);
    }

    /// Gives a solution what its openings remember for the next step.
    pub fn fill_stores(&self, space: &Space, state: &mut Block) {
        self.store_pressures(space, state);
        self.store_inflows(space, state);
    }

    /// Completes the pressure of a solution, and returns its forces as [`System::finish`](crate::System::finish) does.
    pub fn finish(&self, space: &Space, outline: &Outline, state: &mut Block, scratch: &mut Block) -> Block {
        complete_pressure(space, state);
        self.fill_stores(space, state);
        self.forces(space, outline, state, scratch)
    }
}
