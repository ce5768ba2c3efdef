//! How far a fixed grad-div factor has moved a flow from the one that the automatic factor gives.

use eev_fem::implicit::{Equations, Jacobian, Physics};
use eev_fem::{Block, Operator, Subsystem, When};

use crate::matrix::{Assembled, Krylov, SharedMatrix};
use crate::options::AUTOMATIC_GRAD_DIV;
use crate::setting::Setting;

/// The change of a member's velocity as a share of it, by one linear step as long as the whole run. That is
/// exact for a steady Stokes flow. There is no answer if the factor is no larger than the automatic one, or if
/// that step cannot be solved.
pub(crate) fn effect(
    setting: &Setting,
    matrix: &mut SharedMatrix,
    (member, flow): (usize, &[f64]),
    time: f64,
) -> Option<f64> {
    let Setting { space, options, physics, .. } = setting;
    let (members, state) = (&[member][..], Block::from_fn(flow.len(), 1, |row, _| flow[row]));
    let (energy, sizes) = (space.norms(&state)[0].energy, space.cell_sizes());
    if options.grad_div
        <= AUTOMATIC_GRAD_DIV * setting.speed(energy) * sizes.iter().sum::<f64>() / sizes.len() as f64
    {
        return None;
    }
    let residual = |grad_div: [f64; 2]| {
        let physics = Physics { grad_div, force: None, own: Vec::new(), ..physics.clone() };
        let mut equations = Equations::new(space, physics, Subsystem::FLOW);
        let mut residual = Block::default();
        equations.pose(space, When { time, members }, &state).ok()?;
        equations.leave_out_time(space, 1);
        equations.follow(space, &state);
        equations.residual(space, &matrix.integrator, &state, &mut residual);
        Some((equations, residual))
    };
    let (equations, automatic) = residual([0.0, AUTOMATIC_GRAD_DIV])?;
    let (_, own) = residual(physics.grad_div)?;
    let mut released = Block::from_fn(own.rows(), 1, |row, _| automatic.row(row)[0] - own.row(row)[0]);

    let viscosity = setting.survey(members).mean_at(space.quadrature_points().len());
    let operator = Operator { mass: time.recip(), grad_div: 0.0, wind: flow, viscosity: &viscosity };
    if matrix.subsystem != Subsystem::FLOW && matrix.iterative.is_none() {
        // The run is over, so the matrix with the scalars may make room for that of the flow.
        matrix.subsystem = Subsystem::FLOW;
        matrix.assembled = None;
        matrix.assembled();
    }
    let (Assembled { system, solver }, mut change) = (
        matrix.assembled.as_mut().filter(|own| *own.system.subsystem() == Subsystem::FLOW)?,
        Block::default(),
    );
    system.assemble_with(space, &operator, AUTOMATIC_GRAD_DIV);
    if let Some(iterative) = matrix.iterative.as_mut().and_then(|own| own.flow.as_deref_mut()) {
        let mut krylov = Krylov::default();
        krylov
            .prepare(
                Jacobian::of_operator(space, operator, AUTOMATIC_GRAD_DIV),
                &matrix.integrator,
                system,
                iterative,
            )
            .ok()?;
        krylov.solve(system, iterative, &mut released, &mut change).ok()?;
    } else {
        solver.factor(system.matrix()).ok()?;
        solver.solve(system.matrix(), &released, &mut change).ok()?;
    }
    equations.finish_update(space, &mut change);
    let share = (space.norms(&change)[0].energy / energy).sqrt();
    share.is_finite().then_some(share)
}
