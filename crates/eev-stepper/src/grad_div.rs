//! How far a fixed grad-div factor has moved a flow from the one that the automatic factor gives.

use eev_fem::implicit::{Coupling, Data, Equations};
use eev_fem::{Block, Operator, System};
use eev_solver::CheckedSolver;

use crate::options::AUTOMATIC_GRAD_DIV;
use crate::setting::Setting;

/// The change of a member's velocity as a share of it, by one linear step as long as the whole run. That is
/// exact for a steady Stokes flow. There is no answer if the factor is no larger than the automatic one, or if
/// that step cannot be solved.
pub(crate) fn effect(
    setting: &Setting,
    (system, solver): (&mut System, &mut CheckedSolver),
    (member, flow): (usize, &[f64]),
    time: f64,
) -> Option<f64> {
    let Setting { space, problem, options, .. } = setting;
    let (members, state) = (&[member][..], Block::from_fn(flow.len(), 1, |row, _| flow[row]));
    let (energy, sizes) = (space.norms(&state)[0].energy, space.cell_sizes());
    if options.grad_div
        <= AUTOMATIC_GRAD_DIV * setting.speed(energy) * sizes.iter().sum::<f64>() / sizes.len() as f64
    {
        return None;
    }
    let residual = |grad_div: f64, local_grad_div: f64| {
        let (mut equations, mut residual) = (Equations::default(), Block::default());
        let data =
            Data { members, time, viscosity: &*problem.viscosity, force: None, grad_div, local_grad_div };
        equations.pose(space, system, data).ok()?;
        (equations.mass, equations.history) =
            (Block::zeros(1, 1).lanes().into(), Block::zeros(flow.len(), 1));
        equations.residual(space, system, &state, &mut residual);
        Some(residual)
    };
    let (automatic, own) =
        (residual(0.0, AUTOMATIC_GRAD_DIV)?, residual(options.grad_div, options.local_grad_div)?);
    let released = Block::from_fn(flow.len(), 1, |row, _| automatic.row(row)[0] - own.row(row)[0]);

    let viscosity = setting.survey(members).mean_at(space.quadrature_points().len());
    let operator = Operator { mass: time.recip(), grad_div: 0.0, wind: flow, viscosity: &viscosity };
    system.assemble_with(
        space,
        &operator,
        Coupling { local_grad_div: AUTOMATIC_GRAD_DIV, ..Coupling::default() },
    );
    let mut change = Block::default();
    solver
        .factor(system.matrix())
        .and_then(|()| solver.solve(system.matrix(), &released, &mut change))
        .ok()?;
    Equations::finish_update(space, &mut change);
    let share = (space.norms(&change)[0].energy / energy).sqrt();
    share.is_finite().then_some(share)
}
