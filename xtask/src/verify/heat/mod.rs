//! Heat and species, against exact solutions and independent references.

mod buoyant;
mod forced;
mod orders;

use std::sync::Arc;

pub use buoyant::{cube, square, tall};
use eev::fem::{
    Block, Field, Moment, Scalar, ScalarCondition, Space, Summary, Surface, Variable, When, uniform_field,
};
use eev::mesh::Point;
use eev::stepper::{Method, Model, Options, Problem, Scheme, Stepper};
pub use forced::{channel, cylinder, front};
pub use orders::{in_space, in_time};

use crate::Result;

/// A function of the position, the time and the temperature. A scalar takes its first component.
struct OfTemperature<F>(F);

impl<F: Fn(Point, f64, f64) -> Point + Send + Sync> Field for OfTemperature<F> {
    fn evaluate(&self, points: &[Point], time: f64, members: &[usize], values: &mut Block) {
        self.evaluate_with(
            points,
            When { time, members },
            &[Block::zeros(points.len(), members.len())],
            values,
        );
    }

    fn reads(&self) -> Vec<Variable> {
        vec![Variable::Scalar(0)]
    }

    fn evaluate_with(&self, points: &[Point], when: When<'_>, inputs: &[Block], values: &mut Block) {
        let components = values.rows() / points.len().max(1);
        for (row, column) in
            (0..points.len()).flat_map(|row| (0..when.members.len()).map(move |column| (row, column)))
        {
            let value = self.0(points[row], when.time, inputs[0].row(row)[column]);
            (0..components).for_each(|i| values.row_mut(row * components + i)[column] = value[i]);
        }
    }
}

fn constant(value: f64) -> Arc<dyn Field> {
    uniform_field(move |_| value)
}

/// A temperature with a capacity of one, which starts at zero.
fn temperature(conductivity: f64, boundaries: Vec<(&str, ScalarCondition)>) -> Scalar {
    Scalar {
        name: "T".into(),
        conductivity_name: "conductivity",
        capacity: constant(1.0),
        conductivity: constant(conductivity),
        source: None,
        initial: constant(0.0),
        boundaries: boundaries.into_iter().map(|(name, condition)| (name.into(), condition)).collect(),
    }
}

fn steady(space: Space, problem: Problem, method: Method, forces: &[&str]) -> Result<Stepper> {
    let mut options = Options::with_model(Model::NavierStokes, Scheme::Steady, 1.0);
    options.method = method;
    options.forces = forces.iter().map(|&name| name.into()).collect();
    let mut stepper = Stepper::new(space, problem, options)?;
    stepper.step()?;
    Ok(stepper)
}

/// What `measure` finds of the first panel.
fn at_moment<T>(stepper: &Stepper, measure: impl FnOnce(&Space, Moment<'_>) -> T) -> T {
    let (members, state) = stepper.states().next().expect("there is a member");
    let when = When { time: stepper.time(), members };
    measure(stepper.space(), Moment { state, when, viscosity: &*stepper.plan().problem().viscosity })
}

fn surface(stepper: &Stepper, boundary: &str) -> Result<Surface> {
    Ok(Surface::new(stepper.space(), stepper.space().facets_of(boundary)?))
}

/// The heat that leaves the first member through a boundary.
fn transport(stepper: &Stepper, boundary: &Surface) -> f64 {
    at_moment(stepper, |space, moment| boundary.transport(space, 0, moment)[0])
}

/// A function of the position, the time and the temperature over the domain, for each member.
fn summarize(stepper: &Stepper, function: impl Fn(Point, f64, f64) -> f64 + Send + Sync) -> Vec<Summary> {
    let field = OfTemperature(|point, time, temperature| [function(point, time, temperature); 3]);
    at_moment(stepper, |space, moment| space.summarize(&field, moment))
}
