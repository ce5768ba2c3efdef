//! The error of a step, from the distance between its result and the polynomial through the levels before it.

use std::ops::Range;

use eev_dense::{LANES, Lanes, vectorized};
use eev_fem::Role;
use rayon::prelude::*;

use crate::Phase;
use crate::ensemble::Ensemble;
use crate::panel::Panel;
use crate::schedule::Stage;
use crate::scheme::extrapolation;
use crate::setting::Setting;

const ROWS_PER_TASK: usize = 2048;

/// The extrapolation of the earlier levels, and the factor that makes the distance from it an error.
struct Predictor {
    factors: Vec<f64>,
    constant: f64,
}

impl Predictor {
    /// A starting step has no estimate, and gets 0.
    fn new(stage: &Stage) -> Self {
        let span = stage.past[stage.past.len() - 1];
        let constant = if stage.is_starting { 0.0 } else { (stage.bdf.mass * span).recip() };
        Self { factors: extrapolation(&stage.past), constant }
    }

    /// Each member's error and its size, as root mean squares over the nodes, of those rows that have this role.
    fn norms(&self, setting: &Setting, panel: &Panel, rows: Range<usize>, role: Role) -> Vec<[f64; 2]> {
        let (newest, earlier) = (&panel.levels()[0], &panel.levels()[1..]);
        let roles = &setting.space.layout().roles()[rows.clone()];
        let of_task = |(task, roles): (usize, &[Role])| {
            vectorized(
                #[inline(always)]
                || {
                    let mut squares = vec![[Lanes::ZERO; 2]; newest.width()];
                    for (row, _) in
                        (rows.start + task * ROWS_PER_TASK..).zip(roles).filter(|pair| *pair.1 == role)
                    {
                        for (lane, [gaps, sizes]) in squares.iter_mut().enumerate() {
                            let value = newest.row_lanes(row)[lane];
                            let mut gap = value;
                            for (level, &factor) in earlier.iter().zip(&self.factors) {
                                gap = gap.plus_multiple(level.row_lanes(row)[lane], -factor);
                            }
                            *gaps = gaps.plus_product(gap, gap);
                            *sizes = sizes.plus_product(value, value);
                        }
                    }
                    squares
                },
            )
        };
        let parts: Vec<_> = roles.par_chunks(ROWS_PER_TASK).enumerate().map(of_task).collect();
        let components = if role == Role::Velocity { setting.space.dimension() } else { 1 };
        let nodes = (roles.iter().filter(|&&own| own == role).count() / components) as f64;
        let norm = |column: usize, which: usize| {
            (parts.iter().map(|part| part[column / LANES][which][column % LANES]).sum::<f64>() / nodes).sqrt()
        };
        (0..newest.columns()).map(|column| [self.constant * norm(column, 0), norm(column, 1)]).collect()
    }
}

/// Each member's error of a scalar, its size, and its mean.
///
/// The size is the scalar's distance from its mean, or what that mean would change in the time so far if that is more.
pub(super) fn of_scalar(
    setting: &Setting,
    stage: &Stage,
    ensemble: &Ensemble,
    scalar: usize,
) -> Vec<[f64; 3]> {
    let layout = setting.space.layout();
    let of_panel = |panel: &Panel| {
        let norms = Predictor::new(stage).norms(setting, panel, layout.scalar(scalar), Role::Scalar);
        let [now, before] = [0, 1].map(|level| layout.spreads(scalar, &panel.levels()[level]));
        let of_member = |column: usize| {
            let drift = (now[column].mean - before[column].mean).abs() * stage.time / stage.past[0];
            [
                norms[column][0],
                now[column].deviation.max(if stage.is_starting { 0.0 } else { drift }),
                now[column].mean,
            ]
        };
        (0..norms.len()).flat_map(of_member).collect()
    };
    ensemble.collect(3, of_panel).as_chunks().0.to_vec()
}

/// Each member's error and speed.
///
/// A Windkessel's pressure counts as the speed that it drives, since it may change while the flow does not.
pub(super) fn of_flow(setting: &Setting, stage: &Stage, ensemble: &Ensemble) -> Vec<[f64; 2]> {
    let predictor = Predictor::new(stage);
    let Predictor { factors, constant } = &predictor;
    let of_panel = |panel: &Panel| {
        let (newest, earlier) = (&panel.levels()[0], &panel.levels()[1..]);
        let norms =
            predictor.norms(setting, panel, 0..setting.space.layout().flow_unknowns(), Role::Velocity);
        let stores = setting.space.stores(stage.time, &panel.members);
        let of_member = |column: usize| {
            let [error, speed] = norms[column];
            let mut worst = [0.0, speed];
            for (row, as_speed) in &stores {
                let stored = newest.row(*row)[column];
                let gap = stored
                    - earlier
                        .iter()
                        .zip(factors)
                        .map(|(level, by)| by * level.row(*row)[column])
                        .sum::<f64>();
                let own =
                    [constant * gap.abs() * as_speed[column], speed.max(stored.abs() * as_speed[column])];
                if own[0] * worst[1] >= worst[0] * own[1] {
                    worst = own;
                }
            }
            [error, speed, worst[0], worst[1]]
        };
        (0..newest.columns()).flat_map(of_member).collect()
    };
    let sizes = ensemble.collect(4, of_panel).as_chunks().0.to_vec();
    setting.clock.charge(Phase::Ensemble);
    sizes
}
