//! The error of a step, from the distance between its result and the polynomial through the levels before it.

use eev_dense::{LANES, Lanes, vectorized};
use rayon::prelude::*;

use crate::Phase;
use crate::ensemble::Ensemble;
use crate::panel::Panel;
use crate::schedule::Stage;
use crate::scheme::extrapolation;
use crate::setting::Setting;

const ROWS_PER_TASK: usize = 2048;

/// Each member's error and speed, as root mean squares over the nodes. A starting step has no estimate, and gets 0.
///
/// A Windkessel's pressure counts as the speed that it drives, since it may change while the flow does not.
pub(super) fn estimate(
    setting: &Setting,
    stage: &Stage,
    ensemble: &Ensemble,
    is_velocity: &[bool],
) -> Vec<[f64; 2]> {
    let factors = extrapolation(&stage.past);
    let constant =
        if stage.is_starting { 0.0 } else { (stage.bdf.mass * stage.past[stage.past.len() - 1]).recip() };
    let nodes =
        (is_velocity.iter().filter(|&&is_velocity| is_velocity).count() / setting.space.dimension()) as f64;
    let of_panel = |panel: &Panel| {
        let (newest, earlier) = (&panel.levels()[0], &panel.levels()[1..]);
        let of_task = |(task, is_velocity): (usize, &[bool])| {
            vectorized(
                #[inline(always)]
                || {
                    let mut squares = vec![[Lanes::ZERO; 2]; newest.width()];
                    for (row, _) in (task * ROWS_PER_TASK..).zip(is_velocity).filter(|pair| *pair.1) {
                        for (lane, [gaps, speeds]) in squares.iter_mut().enumerate() {
                            let (speed, mut gap) = (newest.row_lanes(row)[lane], newest.row_lanes(row)[lane]);
                            for (level, &factor) in earlier.iter().zip(&factors) {
                                gap = gap.plus_multiple(level.row_lanes(row)[lane], -factor);
                            }
                            (*gaps, *speeds) =
                                (gaps.plus_product(gap, gap), speeds.plus_product(speed, speed));
                        }
                    }
                    squares
                },
            )
        };
        let parts: Vec<_> = is_velocity.par_chunks(ROWS_PER_TASK).enumerate().map(of_task).collect();
        let size = |column: usize, which: usize| {
            (parts.iter().map(|part| part[column / LANES][which][column % LANES]).sum::<f64>() / nodes).sqrt()
        };
        let stores = setting.space.stores(stage.time, &panel.members);
        let of_member = |column: usize| {
            let (error, speed) = (constant * size(column, 0), size(column, 1));
            let mut worst = [0.0, speed];
            for (row, as_speed) in &stores {
                let stored = newest.row(*row)[column];
                let gap = stored
                    - earlier
                        .iter()
                        .zip(&factors)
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
