//! The memory that a process needs besides its matrix and its solver, in bytes.

use eev_dense::LANES;

use crate::Model;
use crate::matrix::{Engine, ExactSolver, Krylov};
use crate::nonlinear::{NonlinearSolver, STEADY_BLOCKS};
use crate::panel::PANEL;
use crate::setting::Setting;

/// The code, the stacks and what the allocator holds back.
const PROGRAM: usize = 20_000_000;

/// For a process with panels of these numbers of members.
pub(crate) fn of_panels(setting: &Setting, engine: Engine, panels: &[usize]) -> usize {
    let Setting { space, problem, options, .. } = setting;
    let (unknowns, points) = (space.unknowns(), space.quadrature_points().len());
    let for_each_member = match options.model {
        Model::EnsembleEddyViscosity if engine == Engine::Direct => ExactSolver::BLOCKS * unknowns,
        Model::EnsembleEddyViscosity => (2 + Krylov::BLOCKS) * unknowns,
        Model::NavierStokes => {
            let has_force = problem.force.as_ref().is_some_and(|force| !force.is_uniform());
            let at_points =
                usize::from(has_force) * space.dimension() + usize::from(!problem.viscosity.is_uniform());
            let blocks = if options.is_steady() { STEADY_BLOCKS } else { NonlinearSolver::blocks(engine) };
            blocks * unknowns + at_points * points
        }
    };
    let padded = || panels.iter().map(|members| members.next_multiple_of(LANES));
    let columns = (options.levels(usize::MAX) + usize::from(options.adaptive.is_some()))
        * padded().map(|columns| columns + 1).sum::<usize>();
    let for_each_point = 10 + space.dimension().pow(2);
    PROGRAM
        + size_of::<f64>()
            * (unknowns * columns + for_each_member * padded().max().unwrap_or(0) + points * for_each_point)
}

/// The same number on every process.
pub(crate) fn of_busiest_process(setting: &Setting, engine: Engine) -> f64 {
    let processes = setting.team().size();
    let panel = setting.problem.members.div_ceil(setting.groups.len().max(processes)).min(PANEL);
    of_panels(setting, engine, &vec![panel; setting.problem.members.div_ceil(processes * panel)]) as f64
}
