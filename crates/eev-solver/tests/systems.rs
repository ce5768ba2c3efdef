//! Random saddle-point systems with known solutions, and solvers that misbehave.

use std::collections::BTreeMap;

use eev_solver::{Block, CheckedSolver, FaerLu, LinearSolver, Matrix, Multifrontal, SolverError, Structure};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

fn noise(random: &mut ChaCha8Rng) -> f64 {
    f64::from(random.next_u32()) / f64::from(u32::MAX) - 0.5
}

struct System {
    matrix: Matrix,
    structure: Structure,
    solution: Block,
    rhs: Block,
}

/// A lattice with holes, which may fall into pieces. Each node has `each` unknowns, the last a multiplier.
fn lattice(seed: u64, cells: [usize; 3], each: usize, columns: usize) -> System {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let size = each * cells.iter().map(|count| count + 1).product::<usize>();
    let (mut structure, mut entries) = (Structure::new(size), BTreeMap::new());
    let is_multiplier = |unknown: usize| unknown % each == each - 1;
    for cell in 0..cells.iter().product() {
        let [i, j, k] = [cell % cells[0], cell / cells[0] % cells[1], cell / cells[0] / cells[1]];
        if noise(&mut random) > 0.3 {
            continue;
        }
        let node = |bits: usize| {
            ((k + bits / 4) * (cells[1] + 1) + j + bits / 2 % 2) * (cells[0] + 1) + i + bits % 2
        };
        let unknowns: Vec<usize> =
            (0..8).flat_map(|bits| each * node(bits)..each * node(bits) + each).collect();
        for &row in &unknowns {
            for &column in unknowns.iter().filter(|&&column| !(is_multiplier(row) && is_multiplier(column))) {
                let diagonal = if row == column { 8.0 } else { 0.0 };
                let coupling = if row / each == column / each && is_multiplier(row) != is_multiplier(column) {
                    4.0
                } else {
                    0.0
                };
                *entries.entry((row, column)).or_insert(0.0) += diagonal + coupling + noise(&mut random);
            }
        }
        structure.add_clique(unknowns, [i, j, k].map(|index| index as f64));
    }
    for unknown in 0..size {
        if structure.is_isolated(unknown) {
            entries.insert((unknown, unknown), 3.0);
        } else if is_multiplier(unknown) {
            structure.mark_multiplier(unknown);
        }
    }
    let starts = (0..=size).scan(0, |start, row| {
        Some(std::mem::replace(start, *start + entries.range((row, 0)..(row + 1, 0)).count()))
    });
    let indices = entries.keys().map(|&(_, column)| column as u32).collect();
    let matrix = Matrix::new((size, size), starts.collect(), indices, entries.values().copied().collect());
    let solution = Block::from_fn(size, columns, |_, _| noise(&mut random));
    let product = |row: usize, member: usize| {
        matrix.outer_view(row).unwrap().iter().map(|(j, a)| a * solution.row(j)[member]).sum()
    };
    System { rhs: Block::from_fn(size, columns, product), matrix, structure, solution }
}

impl System {
    fn error(&self, solution: &Block) -> f64 {
        let pairs = (0..solution.rows()).flat_map(|row| solution.row(row).iter().zip(self.solution.row(row)));
        pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
    }

    /// With no check and no refinement to hide a fault.
    fn error_of(&self, mut solver: impl LinearSolver) -> f64 {
        let mut solution = self.rhs.clone();
        solver.analyse(&self.matrix, &self.structure).unwrap();
        for _ in 0..2 {
            solver.factor(&self.matrix).unwrap();
            solver.solve(&self.rhs, &mut solution).unwrap();
        }
        self.error(&solution)
    }

    fn solve_checked(&self, solvers: Vec<Box<dyn LinearSolver>>) -> Result<(f64, usize), SolverError> {
        let (mut solver, mut solution) =
            (CheckedSolver::new(self.structure.clone(), solvers), Block::default());
        solver.factor(&self.matrix)?;
        solver.ensure_regular(&self.matrix)?;
        solver.solve(&self.matrix, &self.rhs, &mut solution)?;
        Ok((self.error(&solution), solver.fallbacks()))
    }
}

#[test]
fn every_solver_finds_the_solution_from_one_cell_upwards() {
    for seed in 0..60 {
        let [small, large] = [seed as usize % 3 + 1, seed as usize % 11 + 1];
        let system = lattice(
            seed,
            [large, small, seed as usize / 20 + 1],
            3 + seed as usize % 2,
            1 + seed as usize % 33,
        );
        for error in [
            system.error_of(Multifrontal::default()),
            system.error_of(Multifrontal::cautious()),
            system.error_of(FaerLu::default()),
        ] {
            assert!(error < 1e-11, "seed {seed}: {error}");
        }
    }
}

#[test]
fn large_fronts_work_in_both_precisions() {
    let system = lattice(1, [13, 13, 13], 6, 5);
    assert!(system.error_of(Multifrontal::default()) < 1e-10);
    let mut mixed = Multifrontal::mixed_precision(5);
    mixed.analyse(&system.matrix, &system.structure).unwrap();
    assert!(mixed.work().single_precision, "{:?}", mixed.work());
    let (error, fallbacks) = system.solve_checked(vec![Box::new(mixed)]).unwrap();
    assert!(error < 1e-10 && fallbacks == 0, "{error}");
}

#[test]
fn old_factors_serve_a_close_matrix_and_are_renewed_for_a_distant_one() {
    let system = lattice(4, [6, 5, 3], 4, 30);
    for (change, refactored) in [(1e-3, false), (3.0, true)] {
        let (mut old, mut random) = (system.matrix.clone(), ChaCha8Rng::seed_from_u64(0));
        old.data_mut().iter_mut().for_each(|entry| *entry *= 1.0 + change * noise(&mut random));
        let (mut solver, mut solution) =
            (CheckedSolver::standard(system.structure.clone(), 30), Block::default());
        solver.factor(&old).unwrap();
        solver.reuse(&system.matrix).unwrap();
        let report = solver.solve(&system.matrix, &system.rhs, &mut solution).unwrap();
        assert_eq!(
            (report.refactored, report.refinements > 1, solver.fallbacks()),
            (refactored, !refactored, 0)
        );
        assert!(system.error(&solution) < 1e-12, "{}", system.error(&solution));
    }
}

/// Scales every solution by a factor.
struct Sloppy(Multifrontal, f64);

impl LinearSolver for Sloppy {
    fn name(&self) -> &str {
        "sloppy"
    }

    fn analyse(&mut self, pattern: &Matrix, structure: &Structure) -> Result<(), SolverError> {
        self.0.analyse(pattern, structure)
    }

    fn factor(&mut self, matrix: &Matrix) -> Result<(), SolverError> {
        self.0.factor(matrix)
    }

    fn solve(&mut self, rhs: &Block, solution: &mut Block) -> Result<(), SolverError> {
        self.0.solve(rhs, solution)?;
        (0..rhs.rows()).for_each(|row| solution.row_mut(row)[2] *= self.1);
        Ok(())
    }
}

#[test]
fn one_poor_column_is_refined_replaced_or_refused() {
    let system = lattice(2, [5, 4, 2], 3, 11);
    let sloppy = |factor: f64| -> Box<dyn LinearSolver> { Box::new(Sloppy(Multifrontal::default(), factor)) };
    assert!(system.solve_checked(vec![sloppy(1.001)]).unwrap().0 < 1e-12);
    for factor in [0.0, 3.0, f64::NAN] {
        let (error, fallbacks) =
            system.solve_checked(vec![sloppy(factor), Box::new(FaerLu::default())]).unwrap();
        assert!(error < 1e-12 && fallbacks == 1);
        assert!(system.solve_checked(vec![sloppy(factor)]).is_err());
    }
}

#[test]
fn a_singular_matrix_is_refused_although_rounding_hides_its_zero_pivot() {
    for seed in 0..10 {
        let mut system = lattice(seed, [4, 4, 2], 3, 3);
        // Two unknowns of one node have the same columns, so one row can be a multiple of the other.
        let row = system.structure.clique(0)[0] as usize;
        let [first, second] = [row, row + 1].map(|row| system.matrix.indptr().outer_inds_sz(row));
        first
            .zip(second)
            .for_each(|(from, to)| system.matrix.data_mut()[to] = 0.3 * system.matrix.data()[from]);
        let outcome =
            system.solve_checked(vec![Box::new(Multifrontal::default()), Box::new(FaerLu::default())]);
        assert!(matches!(outcome, Err(SolverError::Singular { .. })), "seed {seed}: {outcome:?}");
    }
}

#[test]
fn misuse_is_an_error() {
    let mut system = lattice(3, [6, 6, 1], 3, 4);
    assert!(Multifrontal::default().factor(&system.matrix).is_err());
    let mut apart = Structure::new(system.matrix.rows());
    (0..system.matrix.rows()).for_each(|unknown| apart.add_clique([unknown], [unknown as f64, 0.0, 0.0]));
    assert!(
        Multifrontal::default()
            .analyse(&system.matrix, &apart)
            .unwrap_err()
            .to_string()
            .contains("no clique")
    );
    system.rhs.row_mut(7)[3] = f64::INFINITY;
    assert!(matches!(
        system.solve_checked(vec![Box::new(Multifrontal::default())]),
        Err(SolverError::NotFinite { column: 3 })
    ));
}
