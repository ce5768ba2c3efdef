//! The quantities that may hold a scalar, so that each column needs a scale beside its values.

use std::sync::Arc;

use eev_fem::{Field, Moment, Summary, Surface, Variable, When};
use eev_mesh::Location;
use eev_stepper::Stepper;

use super::Values;
use super::variations::{Variations, Watched, largest};
use crate::inputs::carries_density;

/// The columns of a `Surface` or a `Volume`.
pub(super) const SUMMARY: [&str; 4] = ["integral", "mean", "min", "max"];

pub(super) enum Gauge {
    /// Each scalar at a point.
    Scalars(Location),
    /// At a point of a facet.
    OnFacet((usize, Location), Variable),
    Surface(Surface, Arc<dyn Field>),
    /// With the measure of the domain.
    Volume(f64, Arc<dyn Field>),
    Bulk(Surface, Arc<dyn Field>),
    Transport(Surface, usize),
}

/// Some columns, each with the size of its variations.
pub(super) struct Reading {
    pub values: Values,
    pub scales: Vec<f64>,
}

/// `count` columns, from that many values for each member of a moment.
fn collect(stepper: &Stepper, count: usize, of_moment: impl Fn(Moment<'_>) -> Vec<f64>) -> Values {
    let viscosity = &*stepper.plan().problem().viscosity;
    let values = stepper.collect(count, |members, state| {
        of_moment(Moment { state, when: When { time: stepper.time(), members }, viscosity })
    });
    (0..count).map(|column| values[column..].iter().step_by(count).copied().collect()).collect()
}

fn summarize(
    stepper: &Stepper,
    (field, measure): (Watched<'_>, f64),
    of_moment: impl Fn(&dyn Field, Moment<'_>) -> Vec<Summary>,
) -> Reading {
    let values = collect(stepper, SUMMARY.len(), |moment| {
        of_moment(&field, moment).iter().flat_map(|own| [own.integral, own.mean, own.min, own.max]).collect()
    });
    let range = largest(values[2].iter().zip(&values[3]).map(|(min, max)| max - min));
    let scale = field.variation(stepper).max(range);
    Reading { values, scales: vec![scale * measure, scale, scale, scale] }
}

impl Gauge {
    /// Every process takes part.
    pub fn read(&self, stepper: &Stepper, variations: &Variations, densities: &[f64]) -> Reading {
        let space = stepper.space();
        match self {
            Self::Scalars(location) => {
                let count = space.scalars().len();
                let values = collect(stepper, count, |moment| {
                    let values = &space.scalars_at(moment.state, *location);
                    let of_member = |column: usize| (0..count).map(move |scalar| values.row(scalar)[column]);
                    (0..values.columns()).flat_map(of_member).collect()
                });
                let scales = (0..count).map(|scalar| variations.of(Variable::Scalar(scalar), 0.0)).collect();
                Reading { values, scales }
            }
            Self::OnFacet(place, variable) => {
                let mut values = collect(stepper, 1, |moment| space.on_facet(*place, *variable, moment));
                if carries_density(*variable) {
                    values[0].iter_mut().zip(densities).for_each(|(value, density)| *value *= density);
                }
                Reading { scales: vec![variations.of(*variable, largest(values[0].iter().copied()))], values }
            }
            Self::Surface(surface, field) => {
                let field = Watched::new(&**field, variations);
                summarize(stepper, (field, surface.area), |field, moment| {
                    surface.summarize(space, field, moment)
                })
            }
            Self::Volume(measure, field) => {
                let field = Watched::new(&**field, variations);
                summarize(stepper, (field, *measure), |field, moment| space.summarize(field, moment))
            }
            Self::Bulk(surface, field) => {
                let field = Watched::new(&**field, variations);
                let values = collect(stepper, 1, |moment| surface.bulk(space, &field, moment));
                Reading { values, scales: vec![field.variation(stepper)] }
            }
            Self::Transport(surface, scalar) => {
                let values = collect(stepper, 1, |moment| surface.transport(space, *scalar, moment));
                let transport = largest(values[0].iter().copied());
                let flow = largest(stepper.collect(1, |_, state| surface.flux(state)));
                Reading {
                    values,
                    scales: vec![variations.of_transport(*scalar, transport, flow, surface.area)],
                }
            }
        }
    }
}
