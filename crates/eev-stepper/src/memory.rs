//! The memory that a process needs besides its matrices and their solvers, in bytes.

use eev_dense::LANES;

use crate::panel::PANEL;
use crate::setting::Setting;

/// The code, the stacks and what the allocator holds back.
const PROGRAM: usize = 20_000_000;

/// For a process with panels of these numbers of members, whose solver holds so many blocks for one panel.
pub(crate) fn of_panels(setting: &Setting, blocks: usize, panels: &[usize]) -> usize {
    let Setting { space, problem, options, .. } = setting;
    let (unknowns, points) = (space.unknowns(), space.quadrature_points().len());
    let scalars =
        space.scalars().flat_map(|own| [&own.capacity, &own.conductivity].into_iter().chain(&own.source));
    let force = problem.force.iter().flat_map(|force| std::iter::repeat_n(force, space.dimension()));
    let coefficients = force.chain([&problem.viscosity]).chain(scalars);
    let at_points =
        coefficients.filter(|field| !options.regime().solves_exactly() && !field.is_uniform()).count();
    let for_each_member = blocks * unknowns + at_points * points;
    let padded = || panels.iter().map(|members| members.next_multiple_of(LANES));
    let columns = (options.levels(usize::MAX) + options.regime().trial_levels())
        * padded().map(|columns| columns + 1).sum::<usize>();
    let for_each_point = 10 + space.dimension().pow(2);
    PROGRAM
        + size_of::<f64>()
            * (unknowns * columns + for_each_member * padded().max().unwrap_or(0) + points * for_each_point)
}

/// The same number on every process.
pub(crate) fn of_busiest_process(setting: &Setting, blocks: usize) -> f64 {
    let processes = setting.team().size();
    let panel = setting.problem.members.div_ceil(setting.groups.len().max(processes)).min(PANEL);
    of_panels(setting, blocks, &vec![panel; setting.problem.members.div_ceil(processes * panel)]) as f64
}
