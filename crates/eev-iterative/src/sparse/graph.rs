//! Which columns each row has.

use std::ops::Range;

use rayon::prelude::*;

/// Stands for a node that has no row.
pub(crate) const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Graph {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Graph {
    /// `fill(row, columns)` gets an empty list.
    pub fn new(rows: usize, fill: impl Fn(usize, &mut Vec<u32>) + Sync) -> Self {
        const ROWS_PER_TASK: usize = 1024;
        let of_task = |task: usize| {
            let (mut lengths, mut columns, mut own) = (Vec::new(), Vec::new(), Vec::new());
            for row in task * ROWS_PER_TASK..rows.min((task + 1) * ROWS_PER_TASK) {
                fill(row, &mut own);
                lengths.push(own.len());
                columns.append(&mut own);
            }
            (lengths, columns)
        };
        let (lengths, columns): (Vec<_>, Vec<_>) =
            (0..rows.div_ceil(ROWS_PER_TASK)).into_par_iter().map(of_task).unzip();
        Self { starts: starts(lengths.into_iter().flatten()), columns: columns.concat() }
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.range(row)]
    }

    /// The same with other names for the columns.
    pub fn renamed(mut self, names: &[u32]) -> Self {
        self.columns
            .iter_mut()
            .filter(|column| **column != NONE)
            .for_each(|column| *column = names[*column as usize]);
        self
    }

    /// The transpose, and the place that each of its entries has here.
    pub fn transposed(&self, columns: usize) -> (Self, Vec<usize>) {
        let mut lengths = vec![0; columns];
        self.columns
            .iter()
            .filter(|&&column| column != NONE)
            .for_each(|&column| lengths[column as usize] += 1);
        let starts = starts(lengths.into_iter());
        let (mut next, mut rows, mut sources) =
            (starts.clone(), vec![0; starts[columns]], vec![0; starts[columns]]);
        for row in 0..self.rows() {
            for entry in self.range(row).filter(|&entry| self.columns[entry] != NONE) {
                let place = &mut next[self.columns[entry] as usize];
                (rows[*place], sources[*place]) = (row as u32, entry);
                *place += 1;
            }
        }
        (Self { starts, columns: rows }, sources)
    }

    /// The pattern of the product with another matrix.
    pub fn times(&self, other: &Self) -> Self {
        Self::new(self.rows(), |row, columns| {
            self.row(row).iter().for_each(|&between| columns.extend(other.row(between as usize)));
            columns.sort_unstable();
            columns.dedup();
            columns.pop_if(|last| *last == NONE);
        })
    }
}

fn starts(lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut end = 0;
    let ends = lengths.map(|length| {
        end += length;
        end
    });
    std::iter::once(0).chain(ends).collect()
}
