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
        (0..newest.columns()).flat_map(|column| [constant * size(column, 0), size(column, 1)]).collect()
    };
    let sizes = ensemble.collect(2, of_panel).as_chunks().0.to_vec();
    setting.clock.charge(Phase::Ensemble);
    sizes
}
