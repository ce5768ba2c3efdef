//! Which members share a matrix, and which process advances them.

use std::ops::Range;

use eev_fem::{Block, Space};
use eev_mesh::Point;

use crate::clustering::cluster;
use crate::panel::PANEL;
use crate::viscosity::Survey;
use crate::{Matrices, Options, Problem, StepError};

/// Members that share a matrix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// Its members, ascending.
    pub members: Vec<usize>,
    /// max ‖ν_j − ν̄‖∞ / min ν̄, to compare with [`Scheme::viscosity_bound`](crate::Scheme::viscosity_bound).
    pub spread: f64,
    /// The member whose viscosity is farthest from ν̄.
    pub farthest: usize,
}

impl Group {
    fn new(members: Vec<usize>, survey: &Survey) -> Self {
        Self { members, spread: survey.spread(), farthest: survey.farthest.member }
    }
}

/// The groups, and the survey of the whole ensemble.
pub(crate) fn form_groups(
    space: &Space,
    problem: &Problem,
    options: &Options,
    resting_shear: f64,
) -> Result<(Vec<Group>, Survey), StepError> {
    let (field, all) = (&*problem.viscosity, (0..problem.members).collect::<Vec<_>>());
    let whole = Survey::new(field, space.quadrature_points(), &all, resting_shear);
    whole.ensure_positive(space)?;
    Survey::new(field, space.mesh().points(), &all, resting_shear).ensure_positive(space)?;
    let bound = options.scheme.viscosity_bound();
    let groups = match options.matrices {
        Matrices::PerMember => {
            all.iter().map(|&farthest| Group { members: vec![farthest], spread: 0.0, farthest }).collect()
        }
        Matrices::Auto if options.regime().solves_exactly() && whole.spread() >= bound => {
            fewest_groups(space, problem, bound, &whole)
        }
        Matrices::Auto | Matrices::One => vec![Group::new(all, &whole)],
    };
    Ok((groups, whole))
}

/// Clusters on a few points and checks on all. The points at which a group fails join the few.
fn fewest_groups(space: &Space, problem: &Problem, bound: f64, whole: &Survey) -> Vec<Group> {
    let (field, everywhere) = (&*problem.viscosity, space.quadrature_points());
    let mut points = vec![whole.farthest.point];
    if !field.is_uniform() {
        points.extend(everywhere.iter().step_by(everywhere.len().div_ceil(97)));
    }
    // The margin starts at rounding, and grows if adding points does not settle the matter.
    let mut margin = 1e-12;
    loop {
        let mut clusters = cluster(&sample(problem, &points), bound / (1.0 + margin));
        clusters.iter_mut().for_each(|members| members.sort_unstable());
        clusters.sort_unstable();
        let known = points.len();
        let survey = |members: Vec<usize>| {
            let survey = Survey::new(field, everywhere, &members, 0.0);
            if survey.spread() >= bound {
                points.extend([survey.farthest.point, survey.lowest_mean.point]);
            }
            Group::new(members, &survey)
        };
        let groups = clusters.into_iter().map(survey).collect();
        if points.len() == known {
            return groups;
        }
        margin *= if margin < 1e-3 { 10.0 } else { 2.0 };
    }
}

/// A row for each member and a column for each point.
fn sample(problem: &Problem, points: &[Point]) -> Block {
    let (mut table, mut values) = (Block::zeros(problem.members, points.len()), Block::default());
    for members in (0..problem.members).collect::<Vec<_>>().chunks(PANEL) {
        values.reshape(points.len(), members.len());
        problem.viscosity.evaluate(points, 0.0, members, &mut values);
        for (column, &member) in members.iter().enumerate() {
            (0..points.len()).for_each(|point| table.row_mut(member)[point] = values.row(point)[column]);
        }
    }
    table
}

/// One matrix costs about as much as this many members.
const MATRIX_COST: usize = 24;

/// For each process, its groups and which of their members it advances.
///
/// The largest load is made least, and a group is split only if whole groups cannot come within a tenth
/// of that, since each part must factor the same matrix.
pub(crate) fn distribute(groups: &[Group], processes: usize) -> Vec<Vec<(usize, Range<usize>)>> {
    let fill = |limit: usize, split: bool| {
        let (mut shares, mut room) = (vec![Vec::new()], limit);
        for (index, group) in groups.iter().enumerate() {
            let mut start = 0;
            while start < group.members.len() {
                let count = (group.members.len() - start).min(room.saturating_sub(MATRIX_COST));
                if count == 0 || (!split && count < group.members.len()) {
                    if room == limit {
                        return None;
                    }
                    shares.push(Vec::new());
                    room = limit;
                } else {
                    shares.last_mut()?.push((index, start..start + count));
                    (start, room) = (start + count, room - count - MATRIX_COST);
                }
            }
        }
        (shares.len() <= processes).then_some(shares)
    };
    let total: usize = groups.iter().map(|group| MATRIX_COST + group.members.len()).sum();
    let limits: Vec<usize> = (MATRIX_COST + 1..=total).collect();
    let [whole, split] =
        [false, true].map(|split| limits[limits.partition_point(|&limit| fill(limit, split).is_none())]);
    let mut shares =
        if 10 * whole <= 11 * split { fill(whole, false) } else { fill(split, true) }.unwrap_or_default();
    shares.resize(processes, Vec::new());
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares(sizes: &[usize], processes: usize) -> Vec<Vec<(usize, usize)>> {
        let groups: Vec<_> =
            sizes.iter().map(|&size| Group { members: vec![0; size], spread: 0.0, farthest: 0 }).collect();
        let counts = |share: Vec<(usize, Range<usize>)>| {
            share.into_iter().map(|(group, part)| (group, part.len())).collect()
        };
        distribute(&groups, processes).into_iter().map(counts).collect()
    }

    #[test]
    fn groups_stay_whole_unless_balance_needs_a_split() {
        assert_eq!(shares(&[1000], 2), [[(0, 500)], [(0, 500)]]);
        assert_eq!(shares(&[520, 480], 2), [[(0, 520)], [(1, 480)]]);
        assert_eq!(shares(&[1000, 4], 2), [vec![(0, 514)], vec![(0, 486), (1, 4)]]);
        assert_eq!(shares(&[2], 3), [vec![(0, 2)], vec![], vec![]]);
        assert_eq!(shares(&[3, 4], 1), [[(0, 3), (1, 4)]]);
    }
}
