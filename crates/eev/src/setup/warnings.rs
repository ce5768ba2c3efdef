//! What is allowed, but probably not meant.

use eev_fem::Block;
use eev_io::case::{Case, CaseFile, EddyViscosity, Refinement, Sampling};
use eev_io::short_number;
use eev_mesh::{difference, norm};
use eev_stepper::{Model, Plan};

use super::flow::sample_times;
use super::formulas::Formulas;

pub(crate) const GRAD_DIV_ADVICE: &str = "use `grad_div: Auto`";

/// A fixed γ is out of scale when it is this many times both the viscosity and speed × cell size.
const OUT_OF_SCALE: f64 = 1000.0;

/// Whether γ cannot be too large. On a barycentric mesh a large one only makes the flow free of divergence.
pub(crate) fn grad_div_is_chosen(case: &Case) -> bool {
    case.grad_div == Case::AUTO
        || case.grad_div == 0.0
        || case.refine.last() == Some(&Refinement::Barycentric)
}

/// This much shows before the run. A smaller excess is measured at its end.
fn grad_div_out_of_scale(case: &Case, plan: &Plan, times: &[f64], members: &[usize]) -> Option<String> {
    let (space, problem) = (plan.space(), plan.problem());
    let points = space.mesh().points();
    if grad_div_is_chosen(case) {
        return None;
    }
    // A free fall through the whole domain bounds what a force can do.
    let [low, high] = space.mesh().bounds();
    let falling = |time: f64, member: usize| {
        (2.0 * norm(difference(high, low))
            * space.largest_vector(problem.force.as_deref(), points, time, member))
        .sqrt()
    };
    let speed = |&member: &usize| {
        let initial = space.largest_vector(problem.initial.as_deref(), points, 0.0, member);
        times
            .iter()
            .map(|&time| space.boundary_speed(time, member).max(falling(time, member)))
            .fold(initial, f64::max)
    };
    let speed = members.iter().map(speed).fold(0.0, f64::max);
    let cell = space.cell_sizes().iter().sum::<f64>() / space.cell_sizes().len() as f64;
    let mut viscosity = Block::zeros(1, 1);
    problem.viscosity.evaluate(&points[..1], 0.0, &[0], &mut viscosity);
    let excess = case.grad_div / (speed * cell).max(viscosity.row(0)[0]);
    (speed > 0.0 && excess > OUT_OF_SCALE).then(|| {
        format!(
            "the grad-div factor of {} has the unit of a viscosity, and is {} times the scale of this flow (its viscosity, or \
             speed × cell size), which stiffens the mesh and can make the results wrong; {GRAD_DIV_ADVICE}",
            short_number(case.grad_div, 6),
            short_number(excess, 2)
        )
    })
}

pub(super) fn before_the_run(
    file: &CaseFile,
    plan: &Plan,
    formulas: &Formulas<'_>,
    steps: usize,
) -> Vec<String> {
    let mut warnings: Vec<String> =
        formulas.unused().map(|name| format!("the random input `{name}` is used by no formula")).collect();

    let is_explicit = plan.options().model == Model::EnsembleEddyViscosity;
    let bound = plan.options().scheme.viscosity_bound();
    warnings.extend(plan.groups().iter().filter(|group| is_explicit && group.spread >= bound).map(|group| {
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
    let times = sample_times(plan, steps);
    warnings.extend(plan.space().doubts(&times, &some));
    warnings.extend(grad_div_out_of_scale(&file.case, plan, &times, &some));
    if is_explicit && !plan.problem().viscosity.is_uniform() {
        warnings.push(
            "the viscosity varies in space, but the paper's scheme has the stress ν∇u, which is a fluid's only where ν is \
             uniform; `model: NavierStokes` has the full stress 2νD"
                .into(),
        );
    }
    let closure = &file.case.eddy_viscosity;
    if !is_explicit && closure.mu > 0.0 && *closure != EddyViscosity::default() {
        warnings
            .push("`model: NavierStokes` has no eddy viscosity, so `eddy_viscosity` has no effect".into());
    }

    let mesh = plan.space().mesh();
    let has_condition = |group: &str| {
        file.case
            .boundaries
            .0
            .iter()
            .any(|(name, _)| mesh.boundary(name).is_some_and(|named| named.name() == group))
    };
    warnings.extend(mesh.inner_groups().iter().map(|name| {
        let (part, mend) = match (mesh.inner_facets(name), has_condition(name)) {
            (0, _) => ("a part of ", "if it is a wall, embed it in the domain in Gmsh"),
            (_, true) => ("a part of ", "with a `model` named, it is a wall there too"),
            (_, false) => ("", "if it is a wall, give it a condition such as NoSlip"),
        };
        format!("{part}`{name}` lies inside the domain, and the flow passes through it; {mend}")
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
