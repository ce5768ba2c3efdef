//! How far a fixed grad-div factor has moved a flow from the one that the automatic factor gives.

use eev_fem::implicit::{Coupling, Data, Equations, Jacobian};
use eev_fem::{Block, Operator};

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
        equations.pose(space, &matrix.outline, data).ok()?;
        equations.leave_out_time(space, 1);
        equations.residual(space, &matrix.outline, &state, &mut residual);
        Some(residual)
    };
    let (automatic, own) =
        (residual(0.0, AUTOMATIC_GRAD_DIV)?, residual(options.grad_div, options.local_grad_div)?);
    let mut released = Block::from_fn(flow.len(), 1, |row, _| automatic.row(row)[0] - own.row(row)[0]);

    let viscosity = setting.survey(members).mean_at(space.quadrature_points().len());
    let operator = Operator { mass: time.recip(), grad_div: 0.0, wind: flow, viscosity: &viscosity };
    let coupling = Coupling { local_grad_div: AUTOMATIC_GRAD_DIV, ..Coupling::default() };
    let (Assembled { system, solver }, mut change) = (matrix.assembled.as_mut()?, Block::default());
    system.assemble_with(space, &operator, coupling);
    if let Some(iterative) = matrix.iterative.as_deref_mut() {
        let mut krylov = Krylov::default();
        krylov.prepare(Jacobian { space, operator, coupling }, &matrix.outline, system, iterative).ok()?;
        krylov.solve(system, iterative, &mut released, &mut change).ok()?;
    } else {
        solver.factor(system.matrix()).ok()?;
        solver.solve(system.matrix(), &released, &mut change).ok()?;
    }
    Equations::finish_update(space, &mut change);
    let share = (space.norms(&change)[0].energy / energy).sqrt();
    share.is_finite().then_some(share)
}
