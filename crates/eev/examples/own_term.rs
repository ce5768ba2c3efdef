//! One's own term: Rayleigh's friction −r u, with another r for each member. Its derivative comes by itself.

use std::f64::consts::PI;

use eev::fem::{Condition, OwnTerm, Space, uniform_field, vector_field};
use eev::mesh::{Mesh, Shape};
use eev::physics::{Number, Point, Term, Weak};
use eev::stepper::{Model, Options, Problem, Scheme, Stepper};

struct Friction;

impl Term for Friction {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>) {
        weak.source -= point.velocity * point.coefficient;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let frictions = [0.3, 0.5];
    let mut problem = Problem::new(2, uniform_field(|_| 0.1));
    problem.terms.push(OwnTerm::new(Friction, uniform_field(move |member| frictions[member])));
    problem.initial = Some(vector_field(|[x, y, _], _, _| [x.sin() * y.cos(), -x.cos() * y.sin(), 0.0]));
    let mesh = Mesh::cuboid(&[0.0, 0.0], &[PI, PI], &[8, 8], Shape::Quadrilateral)?;
    let space = Space::new(mesh, vec![("*".into(), Condition::Slip)])?;
    let mut stepper =
        Stepper::new(space, problem, Options::with_model(Model::NavierStokes, Scheme::Bdf3, 0.05))?;
    stepper.run(20, |_| {})?;

    for (norms, friction) in stepper.norms().iter().zip(frictions) {
        let exact = PI * PI / 4.0 * (-(0.4 + 2.0 * friction) * stepper.time()).exp();
        println!("r = {friction}: the energy is {:.5}, and should be {exact:.5}", norms.energy);
        assert!((norms.energy / exact - 1.0).abs() < 1e-3);
    }
    Ok(())
}
