//! One cycle of flexible GMRES for each member, in lockstep. One that has reached its goal is left alone.

use eev_dense::to_lanes;
use eev_solver::{Block, SolverError};

use super::passes::{combine, norms, products};

/// The work space, which grows with the longest cycle.
#[derive(Default)]
pub(crate) struct Cycle {
    basis: Vec<Block>,
    directions: Vec<Block>,
}

impl Cycle {
    /// Where the caller puts the residual of its solution.
    pub fn residual(&mut self, rows: usize, members: usize) -> &mut Block {
        self.basis.resize_with(self.basis.len().max(1), Block::default);
        self.basis[0].reshape(rows, members);
        &mut self.basis[0]
    }

    /// Improves `solution` until each residual has shrunk to its member's `share`, and counts the iterations.
    ///
    /// `step(vector, direction, image)` preconditions a vector, and multiplies that direction by the matrix.
    pub fn run(
        &mut self,
        (share, depth): (impl Fn(usize) -> f64, usize),
        solution: &mut Block,
        mut step: impl FnMut(&Block, &mut Block, &mut Block) -> Result<(), SolverError>,
    ) -> Result<usize, SolverError> {
        let (rows, members, mut count) = (self.basis[0].rows(), self.basis[0].columns(), 0);
        let (mut lengths, ones) = (norms(&self.basis[0]), to_lanes(members, |_| 1.0));
        let projection = |(j, &length): (usize, &f64)| Projection {
            columns: Vec::new(),
            rotations: Vec::new(),
            load: vec![length],
            goal: share(j) * length,
        };
        let mut projections: Vec<_> = lengths.iter().enumerate().map(projection).collect();
        self.basis.resize_with(self.basis.len().max(depth + 1), Block::default);
        self.directions.resize_with(self.directions.len().max(depth), Block::default);
        while count < depth && projections.iter().any(Projection::is_open) {
            let ((known, later), direction) =
                (self.basis.split_at_mut(count + 1), &mut self.directions[count]);
            let next = &mut later[0];
            next.reshape(rows, members);
            direction.reshape(rows, members);
            combine(
                &mut known[count],
                &to_lanes(members, |j| if lengths[j] > 0.0 { lengths[j].recip() } else { 0.0 }),
                &[],
            );
            step(&known[count], direction, next)?;
            let shares: Vec<Vec<f64>> = known.iter().map(|block| products(block, next)).collect();
            let terms: Vec<_> =
                known.iter().zip(&shares).map(|(block, by)| (block, to_lanes(members, |j| -by[j]))).collect();
            combine(next, &ones, &terms);
            lengths = norms(next);
            for (j, projection) in projections.iter_mut().enumerate().filter(|(_, own)| own.is_open()) {
                projection.extend(shares.iter().map(|by| by[j]).collect(), lengths[j]);
            }
            count += 1;
        }
        let factors: Vec<_> = projections.into_iter().map(Projection::solve).collect();
        let term = |(i, block)| (block, to_lanes(members, |j| factors[j].get(i).copied().unwrap_or(0.0)));
        combine(solution, &ones, &self.directions[..count].iter().enumerate().map(term).collect::<Vec<_>>());
        Ok(count)
    }
}

/// One member's least-squares problem, kept triangular by Givens rotations.
struct Projection {
    columns: Vec<Vec<f64>>,
    rotations: Vec<[f64; 2]>,
    load: Vec<f64>,
    goal: f64,
}

impl Projection {
    fn is_open(&self) -> bool {
        self.load[self.columns.len()].abs() > self.goal
    }

    /// Adds a column of the Hessenberg matrix, with its entry below the diagonal.
    fn extend(&mut self, mut column: Vec<f64>, below: f64) {
        for (i, &[cos, sin]) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) =
                (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let (last, length) = (self.columns.len(), column[self.columns.len()].hypot(below));
        let [cos, sin] = [column[last] / length, below / length];
        column[last] = length;
        self.load.push(-sin * self.load[last]);
        self.load[last] *= cos;
        self.rotations.push([cos, sin]);
        self.columns.push(column);
    }

    fn solve(mut self) -> Vec<f64> {
        self.load.pop();
        for (i, column) in self.columns.iter().enumerate().rev() {
            self.load[i] /= column[i];
            (0..i).for_each(|k| self.load[k] -= column[k] * self.load[i]);
        }
        self.load
    }
}
