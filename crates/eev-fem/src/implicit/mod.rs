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
mod diagonal;
mod forces;
mod jacobian;
mod pressures;
mod walls;

pub use diagonal::Diagonal;
use eev_dense::Lanes;
pub use jacobian::{CellMatrix, Jacobian};
pub use pressures::{PressureIntegrals, enclosures, outflow_facets, pressure_gradients, slip_frames};
use rayon::prelude::*;

pub use crate::assembly::Coupling;
use crate::boundary::{complete_pressure, rotate, set_fixed, spread_net_flux};
use crate::field::Values;
use crate::force::Gauge;
use crate::patches::Patches;
use crate::sums::Sums;
use crate::{Block, FemError, Field, Space};

/// What the equations need of a [`System`](crate::System), which is all but its matrix.
pub struct Outline {
    patches: Patches,
    gauges: Vec<Gauge>,
}

impl Outline {
    /// `forces` names the boundaries on which the fluid's force is wanted.
    pub fn new(space: &Space, forces: &[String]) -> Result<Self, FemError> {
        let gauges = forces.iter().map(|name| Gauge::new(space, name)).collect::<Result<_, _>>()?;
        Ok(Self { patches: Patches::new(space), gauges })
    }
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
    /// ν_j at the points of the outflows, and at those that adjoin each gauge.
    outflow_viscosity: Values,
    adjoining_viscosities: Vec<Values>,
    given: Block,
    grad_div: f64,
    local_grad_div: f64,
}

impl Equations {
    /// Evaluates the data. The time derivative is left to the caller.
    pub fn pose(&mut self, space: &Space, outline: &Outline, data: Data<'_>) -> Result<(), FemError> {
        let Data { members, time, viscosity, force, .. } = data;
        (self.grad_div, self.local_grad_div) = (data.grad_div, data.local_grad_div);
        self.has_force = force.is_some();
        self.given = space.boundary_values(time, members)?;
        self.viscosity.evaluate(Some(viscosity), 1, space.quadrature_points(), time, members);
        self.force.evaluate(force, space.dimension(), space.quadrature_points(), time, members);
        let on_walls = |points: Vec<_>| {
            let mut values = Values::default();
            if !points.is_empty() {
                values.evaluate(Some(viscosity), 1, &points, time, members);
            }
            values
        };
        let outflows = space.constraints.outflows.iter().flat_map(|wall| &wall.points);
        self.outflow_viscosity = on_walls(outflows.map(|point| point.position).collect());
        self.adjoining_viscosities = (outline.gauges.iter())
            .map(|gauge| on_walls(gauge.adjoining_points().map(|(_, point, _)| point.position).collect()))
            .collect();
        Ok(())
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
        rotate(space, residual, false);
        spread_net_flux(space, residual);
        set_fixed(space, None, residual);
    }

    /// Turns the answer of the system's matrix to a residual into a change of the state.
    pub fn finish_update(space: &Space, update: &mut Block) {
        rotate(space, update, true);
    }

    /// Completes the pressure of a solution, and returns its forces as [`System::finish`](crate::System::finish) does.
    pub fn finish(&self, space: &Space, outline: &Outline, state: &mut Block, scratch: &mut Block) -> Block {
        complete_pressure(space, state);
        self.forces(space, outline, state, scratch)
    }
}
