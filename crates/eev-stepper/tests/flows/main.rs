//! Whole flows against exact solutions and energy bounds.

mod boundaries;
mod groups;
mod iteration;
mod iterative;
mod navier_stokes;
mod reuse;
mod solvers;
mod stability;

use eev_fem::{Condition, Space, vector_field};
use eev_mesh::{Mesh, Point, Shape, difference, dot};
use eev_stepper::Stepper;

/// The cube from −1 to 1.
fn cube(shape: Shape, cells: usize) -> Mesh {
    let dimension = shape.dimension();
    Mesh::cuboid(&vec![-1.0; dimension], &vec![1.0; dimension], &vec![cells; dimension], shape).unwrap()
}

fn space<const N: usize>(mesh: Mesh, conditions: [(&str, Condition); N]) -> Space {
    Space::new(mesh, conditions.map(|(name, condition)| (name.into(), condition)).into()).unwrap()
}

fn given(flow: fn(Point, usize) -> Point) -> Condition {
    Condition::Velocity(vector_field(move |x, _, member| flow(x, member)))
}

/// The L² distance of all members from a flow.
fn distance(stepper: &Stepper, exact: impl Fn(Point, usize) -> Point + Sync) -> f64 {
    let squares = stepper.states().flat_map(|(members, state)| {
        stepper.space().integrate(state, |sample| {
            let error = difference(sample.velocity, exact(sample.point, members[sample.column]));
            [dot(error, error)]
        })
    });
    squares.map(|[square]| square).sum::<f64>().sqrt()
}

/// Free of divergence, and zero on the sides of the square from −1 to 1.
fn swirl([x, y, _]: Point) -> Point {
    let (a, b) = (1.0 - x * x, 1.0 - y * y);
    [-4.0 * y * b * a * a, 4.0 * x * a * b * b, 0.0]
}
