//! What is allowed, but probably not meant.

use eev_fem::Block;
use eev_io::case::{Case, EddyViscosity, Refinement, Sampling};
use eev_io::short_number;
use eev_stepper::Plan;

use super::Flow;
use crate::model::Model;

pub(crate) const GRAD_DIV_ADVICE: &str = "use `grad_div: Auto`";

/// A fixed γ is out of scale when it is this many times both the viscosity and speed × cell size.
const OUT_OF_SCALE: f64 = 1000.0;

/// The data of so many members are looked at together.
const AT_ONCE: usize = 64;

/// Whether γ cannot be too large. On a barycentric mesh a large one only makes the flow free of divergence.
fn grad_div_is_chosen(case: &Case) -> bool {
    case.grad_div == Case::AUTO
        || case.grad_div == 0.0
        || case.refine.last() == Some(&Refinement::Barycentric)
}

/// How many times γ is the scale of a member's flow. This much shows before the run, and a smaller excess is
/// measured at its end.
fn grad_div_excess(plan: &Plan, times: &[f64], member: usize) -> f64 {
    let space = plan.space();
    let problem = plan.problem();
    let points = space.mesh().points();
    let initial = space.largest_vector(problem.initial.as_deref(), points, 0.0, member);
    let given = |&time: &f64| space.boundary_speed(time, member).max(plan.falling_speed(time, member));
    let speed = times.iter().map(given).fold(initial, f64::max);
    let cell = space.cell_sizes().iter().sum::<f64>() / space.cell_sizes().len() as f64;
    let mut viscosity = Block::zeros(1, 1);
    problem.viscosity.evaluate(&points[..1], 0.0, &[member], &mut viscosity);
    if speed > 0.0 { plan.options().grad_div / (speed * cell).max(viscosity.row(0)[0]) } else { 0.0 }
}

/// What the data of some members show. Each is judged by itself, so that none hides among the others.
#[derive(Default)]
pub(crate) struct DataDoubts {
    texts: Vec<String>,
    grad_div_excess: f64,
}

impl DataDoubts {
    /// Of the members that were planned last. Every process looks at all of them, and so finds the same.
    pub fn new(flow: &Flow, plan: &Plan) -> Self {
        let space = plan.space();
        let times = flow.sample_times();
        let members = Vec::from_iter(0..plan.problem().members);
        let mut doubts = Self::default();
        members.chunks(AT_ONCE).for_each(|some| doubts.note(space.doubts(&times, some)));
        if let Some(force) = plan.problem().force.as_deref() {
            let of_member =
                |&member: &usize| times.iter().find_map(|&time| space.unbalanced_force(force, time, member));
            doubts.note(members.iter().find_map(of_member));
        }
        if !grad_div_is_chosen(&flow.file.case) {
            let excesses = members.iter().map(|&member| grad_div_excess(plan, &times, member));
            doubts.grad_div_excess = excesses.fold(0.0, f64::max);
        }
        doubts
    }

    /// Takes in those of other members.
    pub fn and(mut self, other: Self) -> Self {
        self.note(other.texts);
        self.grad_div_excess = self.grad_div_excess.max(other.grad_div_excess);
        self
    }

    /// A doubt that other members have raised with other numbers is not repeated.
    fn note(&mut self, texts: impl IntoIterator<Item = String>) {
        let opening =
            |text: &str| text.chars().take_while(|c| !c.is_ascii_digit() && *c != '(').collect::<String>();
        for text in texts {
            if self.texts.iter().all(|known| opening(known) != opening(&text)) {
                self.texts.push(text);
            }
        }
    }
}

pub(crate) struct Warnings {
    pub texts: Vec<String>,
    /// Whether γ is a default that may be too large, and that none of them is about. The end of the run tells.
    pub doubts_grad_div: bool,
}

impl Warnings {
    pub fn new(flow: &Flow, plan: &Plan, DataDoubts { mut texts, grad_div_excess }: DataDoubts) -> Self {
        let grad_div = (grad_div_excess > OUT_OF_SCALE).then(|| {
            format!(
                "the grad-div factor of {} has the unit of a viscosity, and is {} times the scale of this flow (its viscosity, or \
                 speed × cell size), which stiffens the mesh and can make the results wrong; {GRAD_DIV_ADVICE}",
                short_number(flow.options.grad_div, 6),
                short_number(grad_div_excess, 2)
            )
        });
        let doubts_grad_div =
            !flow.model.is_named() && !grad_div_is_chosen(&flow.file.case) && grad_div.is_none();
        texts.extend(
            grad_div.into_iter().chain(flow.vocabulary.warnings.clone()).chain(about_the_case(flow, plan)),
        );
        Self { texts, doubts_grad_div }
    }
}

fn about_the_case(flow: &Flow, plan: &Plan) -> Vec<String> {
    let file = &flow.file;
    let mut warnings = Vec::from_iter(
        flow.unused.iter().map(|name| format!("the random input `{name}` is used by no formula")),
    );
    if file.case.dynamic_viscosity.is_some() && file.case.density.is_none() {
        warnings.push("`dynamic_viscosity` is given without a `density`, so the density is 1".into());
    }

    let closure = &file.case.eddy_viscosity;
    match flow.model {
        Model::Paper { .. } => warnings.extend(about_the_papers_scheme(flow, plan)),
        Model::NavierStokes if closure.mu > 0.0 && *closure != EddyViscosity::default() => warnings
            .push("`model: NavierStokes` has no eddy viscosity, so `eddy_viscosity` has no effect".into()),
        Model::NavierStokes => {}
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

fn about_the_papers_scheme(flow: &Flow, plan: &Plan) -> Vec<String> {
    let bound = plan.options().scheme.viscosity_bound();
    let mut warnings = Vec::from_iter(plan.groups().iter().filter(|group| group.spread >= bound).map(|group| {
        format!(
            "one matrix may be unstable: the viscosity of member {} differs from the mean by {} of the smallest mean, \
             and this scheme is stable below {}; `matrices: Auto` would split the members",
            group.farthest,
            short_number(group.spread, 3),
            short_number(bound, 3)
        )
    }));

    let is_impulsive = plan.problem().initial.is_none()
        && (0..plan.problem().members).any(|member| plan.space().boundary_speed(0.0, member) > 0.0);
    if is_impulsive && plan.options().scheme.order() > 1 && flow.quantities.has_pressures() {
        warnings.push(format!(
            "the boundary moves at t = 0 while the fluid is at rest, so in the paper's scheme pressures and forces ring for the \
             first {} steps; ramp the velocity up, or use `model: NavierStokes`",
            plan.options().scheme.order()
        ));
    }
    if !plan.problem().viscosity.is_uniform() {
        warnings.push(
            "the viscosity varies in space, but the paper's scheme has the stress ν∇u, which is a fluid's only where ν is \
             uniform; `model: NavierStokes` has the full stress 2νD"
                .into(),
        );
    }
    warnings
}
