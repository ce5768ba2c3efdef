//! What is allowed, but probably not meant.

use eev_io::case::{CaseFile, Sampling};
use eev_io::short_number;
use eev_stepper::Plan;

use super::flow::sample_times;
use super::formulas::Formulas;

pub(super) fn before_the_run(
    file: &CaseFile,
    plan: &Plan,
    formulas: &Formulas<'_>,
    steps: usize,
) -> Vec<String> {
    let mut warnings: Vec<String> =
        formulas.unused().map(|name| format!("the random input `{name}` is used by no formula")).collect();

    let bound = plan.options().scheme.viscosity_bound();
    warnings.extend(plan.groups().iter().filter(|group| group.spread >= bound).map(|group| {
        format!(
            "one matrix may be unstable: the viscosity of member {} differs from the mean by {} of the smallest mean, \
             and this scheme is stable below {}; `matrices: Auto` would split the members",
            group.farthest,
            short_number(group.spread, 3),
            short_number(bound, 3)
        )
    }));

    // Every process looks at the same members, so that the warnings do not depend on how many there are.
    let members = plan.problem().members;
    let some: Vec<usize> = (0..members).step_by(members.div_ceil(24)).collect();
    warnings.extend(plan.space().doubts(&sample_times(plan, steps), &some));

    let mesh = plan.space().mesh();
    let named = file.case.boundaries.0.iter().filter_map(|(name, _)| Some(mesh.boundary(name)?.name()));
    warnings.extend(named.filter(|name| mesh.inner_groups().iter().any(|group| group == name)).map(|name| {
        format!("a part of `{name}` lies inside the domain, and the flow passes through it; give a plate some thickness")
    }));

    if let Some(Sampling::SparseGrid { drawn, .. }) = file.case.sampling.as_ref()
        && !drawn.is_empty()
    {
        warnings.push(format!(
            "`{}` is drawn beside the sparse grid: its effect enters the statistics and the Sobol indices as noise, \
             so it should be small",
            drawn.join("`, `")
        ));
    }
    warnings
}
