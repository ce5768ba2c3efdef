//! Looks at the data ahead, since no error of a quiet flow tells of a pulse that is still to come.

use eev_fem::{Block, Drive, Field, Scalar, ScalarCondition};
use eev_mesh::Point;
use rayon::prelude::*;

use crate::panel::PANEL;
use crate::setting::Setting;
use crate::{Adaptive, buoyancy};

/// The run is sampled at so many times.
const SAMPLES: usize = 1 << 16;
/// At each of them, a field is evaluated for about so many pairs of a point and a member.
const PAIRS: usize = 1024;
/// Errors are relative to the flow, but to no less than this share of what the flow or its data reach.
const QUIET: f64 = 1e-3;
/// Where a pressure balances a force, rounding leaves this share of the speed of a free fall.
const ROUNDING: f64 = 1e-9;
/// What rounding and the iteration leave of a scalar's offset.
const OFFSET_ROUNDING: f64 = 1e-12;

pub(super) struct Lookahead {
    interval: f64,
    /// For each field that changes, a fixed mixture of its values at each time, in the unit of what matters.
    traces: Vec<Vec<f64>>,
    /// The speed that the changes of the data can give the flow, and that of a free fall.
    driven: f64,
    falling: f64,
    /// The change that those of its data can give each scalar.
    scalar_changes: Vec<f64>,
}

impl Lookahead {
    pub fn new(setting: &Setting, Adaptive { end, tolerance, .. }: Adaptive) -> Self {
        let Setting { space, problem, viscosity, width, .. } = setting;
        let interval = end / SAMPLES as f64;
        let (mut traces, mut driven) = (Vec::new(), 0f64);
        // Keeps a field's trace, and returns how much its size changes and the integral of that over time.
        let mut watch = |field: &dyn Field, components: usize, points: &[Point]| {
            let (trace, sizes): (Vec<f64>, Vec<f64>) =
                sample(setting, (field, components), points, interval).into_iter().unzip();
            let unit = tolerance * range(&trace) + ROUNDING * sizes[0];
            traces.extend((range(&trace) > 0.0).then(|| trace.iter().map(|value| value / unit).collect()));
            [range(&sizes), interval * sizes.iter().map(|size| (size - sizes[0]).abs()).sum::<f64>()]
        };
        // Time, inertia and friction each bound what a force can do.
        let forced = |change: f64, impulse: f64| {
            impulse
                .min((change * width).sqrt())
                .min(change * width * width / (100.0 * viscosity.lowest.value))
        };
        let everywhere = |field, drive| (field, space.mesh().points().to_vec(), drive);
        let force = problem.force.as_deref().map(|force| everywhere(force, Drive::Force));
        let fluid = Some(&*problem.viscosity)
            .filter(|field| field.changes_in_time())
            .map(|field| everywhere(field, Drive::None));
        let data = space.boundary_data().into_iter().chain(force).chain(fluid);
        for (field, points, drive) in data.filter(|(field, ..)| field.changes_in_time()) {
            let components =
                if matches!(drive, Drive::Velocity | Drive::Force) { space.dimension() } else { 1 };
            let [change, impulse] = watch(field, components, &points);
            driven = driven.max(match drive {
                Drive::Velocity => change,
                Drive::Flow { area } => change / area,
                Drive::Force => forced(change, impulse),
                Drive::Pressure => forced(width.recip() * change, width.recip() * impulse),
                Drive::None => 0.0,
            });
        }
        let scalar_changes: Vec<f64> =
            space.scalars().map(|scalar| scalar_change(setting, scalar, &mut watch)).collect();
        let mut falling = setting.speeds().falling(0.0, 0);
        for ([force, magnitude], change) in buoyancy::at_start(setting).into_iter().zip(&scalar_changes) {
            // A force that cancels a scalar's offset still has the rounding of that offset.
            falling = falling.hypot((width * force * magnitude).sqrt());
            driven = driven.max(forced(force * change, force * change * end));
        }
        Self { interval, traces, driven, falling, scalar_changes }
    }

    /// The least size that a scalar's error is measured against. `offset` is its mean over the allowed share.
    pub fn least_size(&self, scalar: usize, peak: f64, offset: f64) -> f64 {
        (QUIET * peak.max(self.scalar_changes[scalar])).max(OFFSET_ROUNDING * offset)
    }

    /// The least speed that an error is measured against, if it may be the share `allowed` of that.
    pub fn least_speed(&self, peak: f64, allowed: f64) -> f64 {
        (QUIET * peak.max(self.driven)).max(ROUNDING * self.falling / allowed)
    }

    /// Halves a step until the data within it follow the cubic through four of their samples.
    pub fn shorten(&self, now: f64, mut length: f64) -> f64 {
        loop {
            let [first, last] =
                [now, now + length].map(|time| ((time / self.interval) as usize).min(SAMPLES));
            let follows = |trace: &Vec<f64>| {
                let knots = [0, 1, 2, 3].map(|third| first + (last - first) * third / 3);
                let weight = |knot: usize, at: usize| -> f64 {
                    let others = knots.iter().filter(|&&other| other != knot);
                    others.map(|&other| (at as f64 - other as f64) / (knot as f64 - other as f64)).product()
                };
                let cubic = |at: usize| knots.iter().map(|&knot| weight(knot, at) * trace[knot]).sum::<f64>();
                // Too few samples for a cubic must lie near the line between the ends, or the step meets each.
                let near = |at: usize| match last - first {
                    ..=4 => {
                        trace[at] <= trace[first].max(trace[last]) + 1.0
                            && trace[at] >= trace[first].min(trace[last]) - 1.0
                    }
                    _ => (trace[at] - cubic(at)).abs() <= 1.0,
                };
                (first..last).all(near)
            };
            if last - first <= 1 || self.traces.iter().all(follows) {
                return length;
            }
            length /= 2.0;
        }
    }
}

/// Watches those data of a scalar that change in time, and returns the change that they can give it.
fn scalar_change(
    setting: &Setting,
    scalar: &Scalar,
    watch: &mut impl FnMut(&dyn Field, usize, &[Point]) -> [f64; 2],
) -> f64 {
    let (mesh, width) = (setting.space.mesh(), setting.width);
    let [capacity, conductivity] = setting.speeds().properties(scalar);
    let mut watch = |field: &dyn Field, points: &[Point]| {
        if field.changes_in_time() { watch(field, 1, points) } else { [0.0; 2] }
    };
    // Time and conduction each bound what a source can do.
    let heated = |[change, impulse]: [f64; 2]| {
        (impulse / capacity).min(change * width * width / (10.0 * conductivity))
    };
    let mut largest = scalar.source.as_ref().map_or(0.0, |source| heated(watch(&**source, mesh.points())));
    watch(&*scalar.capacity, mesh.points());
    watch(&*scalar.conductivity, mesh.points());
    for (name, condition) in &scalar.boundaries {
        let facets = mesh
            .boundary(name)
            .map_or_else(|| (0..mesh.facets().len()).collect(), |own| own.facets().to_vec());
        let nodes = facets.into_iter().flat_map(|facet| mesh.facet_nodes(mesh.facets()[facet]));
        let points = &Vec::from_iter(nodes.map(|node| mesh.points()[node]));
        largest = largest.max(match condition {
            ScalarCondition::Value(value) | ScalarCondition::Backflow(value) => watch(&**value, points)[0],
            ScalarCondition::Flux(flux) => heated(watch(&**flux, points)) / width,
            ScalarCondition::Transfer { coefficient, ambient } => {
                watch(&**coefficient, points);
                watch(&**ambient, points)[0]
            }
        });
    }
    largest
}

fn range(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)
}

/// At each time, a mixture of the field's values and their root mean square. What is not finite counts as 0, and
/// is left to the step that meets it.
fn sample(
    setting: &Setting,
    (field, components): (&dyn Field, usize),
    points: &[Point],
    interval: f64,
) -> Vec<(f64, f64)> {
    let members = spread(setting.problem.members, PANEL);
    let count = if field.is_uniform() { 1 } else { PAIRS / members.len().max(8) };
    let points: Vec<Point> = spread(points.len(), count).into_iter().map(|index| points[index]).collect();
    let rows = points.len() * components;
    let weights =
        Block::from_fn(rows, members.len(), |row, column| 0.5 + golden(row * members.len() + column));
    let rates = Block::from_fn(rows, members.len(), |_, _| setting.physics.rest.shear_rate);
    let at_time = |values: &mut Block, sample: usize| {
        match field.follows_shear() {
            true => field.evaluate_at_shear(&points, sample as f64 * interval, &members, &rates, values),
            false => field.evaluate(&points, sample as f64 * interval, &members, values),
        }
        let pairs = (0..rows)
            .flat_map(|row| values.row(row).iter().zip(weights.row(row)))
            .filter(|pair| pair.0.is_finite());
        let (mixture, squares) =
            pairs.fold((0.0, 0.0), |sums, (value, weight)| (sums.0 + weight * value, sums.1 + value * value));
        let count = (points.len() * members.len()) as f64;
        (mixture / count, (squares / count).sqrt())
    };
    (0..=SAMPLES).into_par_iter().map_init(|| Block::zeros(rows, members.len()), at_time).collect()
}

/// At most `wanted` of `count` indices, which follow no pattern of their numbering.
fn spread(count: usize, wanted: usize) -> Vec<usize> {
    if count <= wanted {
        (0..count).collect()
    } else {
        (0..wanted).map(|index| (golden(index) * count as f64) as usize).collect()
    }
}

fn golden(index: usize) -> f64 {
    (index as f64 * 0.618_033_988_749_895).fract()
}
