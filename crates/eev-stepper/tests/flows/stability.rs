use eev_fem::{Block, Condition, uniform_field, vector_field};
use eev_mesh::{Shape, dot};
use eev_stepper::{Options, Problem, Scheme, Stepper};

use crate::{cube, space, swirl};

const VISCOSITIES: [f64; 4] = [0.9e-3, 1.1e-3, 0.95e-3, 1.05e-3];
const MEAN_VISCOSITY: f64 = 1e-3;

/// The left side of the paper's bound over its right side, at worst, for unforced members that differ widely.
fn bound_ratio(mut options: Options) -> f64 {
    let mut problem = Problem::new(4, uniform_field(|member| VISCOSITIES[member]));
    problem.initial = Some(vector_field(|x, _, j| swirl(x).map(|u| u * [1.0, -2.0, 0.5, 3.0][j])));
    options.grad_div = 100.0;
    let (step, grad_div, order) = (options.step, options.grad_div, options.scheme.order());
    let mut stepper =
        Stepper::new(space(cube(Shape::Quadrilateral, 10), [("*", Condition::NoSlip)]), problem, options)
            .unwrap();
    let mut levels = vec![stepper.states().next().unwrap().1.clone()];
    if stepper.run(40, |stepper| levels.push(stepper.states().next().unwrap().1.clone())).is_err() {
        return f64::INFINITY;
    }
    // ‖u‖², ‖∇u‖² and ‖∇·u‖² of each member.
    let squares = |state: &Block| {
        stepper.space().integrate(state, |s| {
            [
                dot(s.velocity, s.velocity),
                s.gradient.iter().map(|&row| dot(row, row)).sum(),
                (s.gradient[0][0] + s.gradient[1][1]).powi(2),
            ]
        })
    };
    let norms: Vec<_> = levels.iter().map(squares).collect();
    let extrapolated = |n: usize| {
        squares(&Block::from_fn(levels[0].rows(), 4, |row, j| {
            2.0 * levels[n].row(row)[j] - levels[n - 1].row(row)[j]
        }))
    };
    let ratio = |last: usize, j: usize| {
        let fluctuation = (VISCOSITIES[j] - MEAN_VISCOSITY).abs();
        let dissipation = |alpha: f64| {
            (order..=last)
                .map(|n| step * (alpha * norms[n][j][1] + 2.0 * grad_div * norms[n][j][2]))
                .sum::<f64>()
        };
        if order == 1 {
            (norms[last][j][0] + dissipation(MEAN_VISCOSITY - fluctuation))
                / (norms[0][j][0] + MEAN_VISCOSITY * step * norms[0][j][1])
        } else {
            let start =
                MEAN_VISCOSITY * norms[1][j][1] + (MEAN_VISCOSITY - 2.0 * fluctuation) * norms[0][j][1];
            (norms[last][j][0]
                + extrapolated(last)[j][0]
                + 2.0 * dissipation(MEAN_VISCOSITY - 3.0 * fluctuation))
                / (norms[1][j][0] + extrapolated(1)[j][0] + 2.0 * step * start)
        }
    };
    (order..=40).flat_map(|last| (0..4).map(move |j| ratio(last, j))).fold(0.0, f64::max)
}

#[test]
fn the_papers_energy_bound_holds_with_large_steps_and_needs_the_eddy_viscosity() {
    for scheme in [Scheme::Bdf1, Scheme::Bdf2] {
        for step in [0.1, 1.0, 100.0] {
            let mut options = Options::new(scheme, step);
            let ratio = bound_ratio(options.clone());
            assert!(ratio <= 1.0, "{scheme:?} with Δt = {step}: {ratio}");
            options.eddy_viscosity = Some(std::sync::Arc::new(eev_stepper::MixingLength::Max { mu: 1.0 }));
            assert!(bound_ratio(options.clone()) <= 1.0, "{scheme:?} with Δt = {step} and the maximum");
            options.eddy_viscosity = None;
            assert!(bound_ratio(options) > 1.0, "{scheme:?} with Δt = {step} and no model");
        }
    }
}

/// Two vortices push a jet out through an open side, and draw fluid back in beside it.
#[test]
fn backflow_through_an_outflow_adds_no_energy() {
    for shape in [Shape::Triangle, Shape::Quadrilateral] {
        let mut problem = Problem::new(1, uniform_field(|_| 1e-5));
        problem.initial =
            Some(vector_field(|[x, y, _], _, _| swirl([(x - 1.0) / 2.0, y, 0.0]).map(|u| 5.0 * u)));
        let space = space(cube(shape, 12), [("xmax", Condition::Outflow), ("*", Condition::NoSlip)]);
        let mut stepper = Stepper::new(space, problem, Options::new(Scheme::Bdf1, 0.05)).unwrap();
        let mut energies = vec![stepper.norms()[0].energy];
        stepper.run(100, |stepper| energies.push(stepper.norms()[0].energy)).unwrap();
        assert!(energies.is_sorted_by(|before, after| after < before), "{shape}");
    }
}
