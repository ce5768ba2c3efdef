//! A group's viscosities, surveyed without storing them for each member and point.

use eev_fem::{Block, Field, Space};
use eev_mesh::Point;
use rayon::prelude::*;

use crate::StepError;
use crate::panel::PANEL;

const BATCH: usize = 128;

/// One member's viscosity, or its distance from the mean, at one point.
#[derive(Clone, Copy)]
pub(crate) struct Extreme {
    pub value: f64,
    pub member: usize,
    pub point: Point,
}

pub(crate) struct Survey {
    /// ν̄ at each point.
    pub mean: Vec<f64>,
    /// The geometric middle of the members' range at each point.
    middle: Vec<f64>,
    /// The smallest viscosity. One that is not finite counts as smallest.
    pub lowest: Extreme,
    /// The smallest ν̄.
    pub lowest_mean: Extreme,
    /// The largest |ν_j − ν̄|.
    pub farthest: Extreme,
}

impl Survey {
    /// At time 0, with one shear rate everywhere. A uniform field is surveyed at the first point only.
    pub fn new(field: &dyn Field, points: &[Point], members: &[usize], shear_rate: f64) -> Self {
        let points = if field.is_uniform() { &points[..1] } else { points };
        let [mut mean, mut middle] = [(); 2].map(|()| vec![0.0; points.len()]);
        let batches =
            points.par_chunks(BATCH).zip(mean.par_chunks_mut(BATCH).zip(middle.par_chunks_mut(BATCH)));
        let survey = |values: &mut Block, (points, mean): (&[Point], _)| {
            let evaluate = |members: &[usize], values: &mut Block| match field.follows_shear() {
                true => {
                    let rates = Block::from_fn(points.len(), members.len(), |_, _| shear_rate);
                    field.evaluate_at_shear(points, 0.0, members, &rates, values);
                }
                false => field.evaluate(points, 0.0, members, values),
            };
            survey_batch(evaluate, points, members, values, mean)
        };
        let extremes: Vec<_> = batches.map_init(Block::default, survey).collect();
        let [lowest, lowest_mean, farthest] =
            extremes.iter().fold(extremes[0], |best, &next| merge(best, next));
        Self { mean, middle, lowest, lowest_mean, farthest }
    }

    /// max ‖ν_j − ν̄‖∞ / min ν̄
    pub fn spread(&self) -> f64 {
        self.farthest.value / self.lowest_mean.value
    }

    pub fn ensure_positive(&self, space: &Space) -> Result<(), StepError> {
        let Extreme { value, member, point } = self.lowest;
        if rank(value) > 0.0 {
            Ok(())
        } else {
            Err(StepError::Viscosity { member, at: space.mesh().place(point), value })
        }
    }

    /// ν̄ at each of `count` points, also if the field is uniform.
    pub fn mean_at(&self, count: usize) -> Vec<f64> {
        self.mean.iter().copied().cycle().take(count).collect()
    }

    /// The same for the middle of the range, from which the extreme members differ by the same factor.
    pub fn middle_at(&self, count: usize) -> Vec<f64> {
        self.middle.iter().copied().cycle().take(count).collect()
    }
}

fn rank(viscosity: f64) -> f64 {
    if viscosity.is_finite() { viscosity } else { f64::MIN }
}

fn merge(a: [Extreme; 3], b: [Extreme; 3]) -> [Extreme; 3] {
    let better = [rank(b[0].value) < rank(a[0].value), b[1].value < a[1].value, b[2].value > a[2].value];
    [0, 1, 2].map(|index| if better[index] { b[index] } else { a[index] })
}

fn survey_batch(
    evaluate: impl Fn(&[usize], &mut Block),
    points: &[Point],
    members: &[usize],
    values: &mut Block,
    (sums, middles): (&mut [f64], &mut [f64]),
) -> [Extreme; 3] {
    let start = |value: f64| Extreme { value, member: members[0], point: points[0] };
    let mut ranges = vec![[start(f64::MAX), start(f64::MIN)]; points.len()];
    for members in members.chunks(PANEL) {
        values.reshape(points.len(), members.len());
        evaluate(members, values);
        for (row, [low, high]) in ranges.iter_mut().enumerate() {
            for (&value, &member) in values.row(row).iter().zip(members) {
                sums[row] += value;
                if rank(value) < rank(low.value) {
                    *low = Extreme { value, member, point: points[row] };
                }
                if value > high.value {
                    *high = Extreme { value, member, point: points[row] };
                }
            }
        }
    }
    let middle = |[low, high]: &[Extreme; 2]| low.value.sqrt() * high.value.sqrt();
    middles.iter_mut().zip(&ranges).for_each(|(target, range)| *target = middle(range));
    let at_point = |(mean, [low, high]): (&mut f64, [Extreme; 2])| {
        *mean /= members.len() as f64;
        let far = if high.value - *mean >= *mean - low.value { high } else { low };
        [low, Extreme { value: *mean, ..low }, Extreme { value: (far.value - *mean).abs(), ..far }]
    };
    sums.iter_mut().zip(ranges).map(at_point).fold([start(f64::MAX), start(f64::MAX), start(0.0)], merge)
}
