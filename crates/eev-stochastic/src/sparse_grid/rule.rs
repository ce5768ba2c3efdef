//! The one-dimensional rules that sparse grids are made of.

use std::f64::consts::PI;
use std::sync::OnceLock;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::distribution::Standard;

pub(super) const HIGHEST_LEVEL: usize = 12;
/// The name of the node at zero, which every rule has.
pub(super) const CENTRE: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct Rule {
    standard: Standard,
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
    /// Whole numbers that are equal exactly where nodes of different levels coincide.
    pub names: Vec<u32>,
    transform: OnceLock<Mat<f64>>,
}

impl Rule {
    pub fn new(standard: Standard, level: usize) -> Self {
        let mut rule = Self {
            standard,
            nodes: Vec::new(),
            weights: Vec::new(),
            names: Vec::new(),
            transform: OnceLock::new(),
        };
        match standard {
            Standard::Uniform if level > 0 => rule.clenshaw_curtis(level),
            _ => rule.gauss_hermite(level),
        }
        let middle = rule.names.len() / 2;
        rule.names[middle] = CENTRE;
        rule
    }

    /// The number of nodes of a level that no lower level has.
    pub fn new_nodes(standard: Standard, level: usize) -> usize {
        match standard {
            Standard::Uniform => 1 << level.max(2).saturating_sub(1),
            Standard::Normal => 2 * level,
        }
    }

    /// The extrema of the Chebyshev polynomial of degree 2^level.
    fn clenshaw_curtis(&mut self, level: usize) {
        let n = 1usize << level;
        let cosines: Vec<f64> = (0..n).map(|k| libm::cos(2.0 * PI * k as f64 / n as f64)).collect();
        for k in 0..=n {
            let term =
                |j: usize| (if 2 * j == n { 1.0 } else { 2.0 }) * cosines[j * k % n] / (4 * j * j - 1) as f64;
            let series: f64 = (1..=n / 2).rev().map(term).sum();
            self.nodes.push(libm::sin(PI * (k as f64 / n as f64 - 0.5)));
            self.weights.push((1.0 - series) / if k % n == 0 { 2 * n } else { n } as f64);
            self.names.push((k << (HIGHEST_LEVEL - level)) as u32);
        }
    }

    /// The 2·level + 1 roots of a Hermite polynomial, bracketed on a fine grid and bisected.
    fn gauss_hermite(&mut self, level: usize) {
        let count = 2 * level + 1;
        let is_positive = |x: f64| orthonormal(Standard::Normal, x, count + 1)[count] > 0.0;
        let brackets = (1..100).map(|step| [step, step + 1].map(|end| f64::from(end) / 8.0));
        let bisect = |[low, high]: [f64; 2], _| {
            let middle = (low + high) / 2.0;
            if is_positive(middle) == is_positive(low) { [middle, high] } else { [low, middle] }
        };
        let roots = brackets.filter(|&[low, high]| is_positive(low) != is_positive(high));
        let roots: Vec<f64> = roots.map(|bracket| (0..60).fold(bracket, bisect)[0]).collect();
        self.nodes = roots.iter().rev().map(|root| -root).chain([0.0]).chain(roots.iter().copied()).collect();
        let weight =
            |&x: &f64| 1.0 / orthonormal(Standard::Normal, x, count).iter().map(|p| p * p).sum::<f64>();
        self.weights = self.nodes.iter().map(weight).collect();
        self.names = (0..count).map(|index| (level * level + index) as u32).collect();
    }

    /// Takes values at the nodes to the coefficients of their interpolant in orthonormal polynomials.
    pub fn transform(&self) -> &Mat<f64> {
        self.transform.get_or_init(|| {
            let count = self.nodes.len();
            let rows: Vec<_> =
                self.nodes.iter().map(|&node| orthonormal(self.standard, node, count)).collect();
            match self.standard {
                Standard::Uniform => {
                    Mat::from_fn(count, count, |node, degree| rows[node][degree]).partial_piv_lu().inverse()
                }
                Standard::Normal => {
                    Mat::from_fn(count, count, |degree, node| self.weights[node] * rows[node][degree])
                }
            }
        })
    }
}

/// The first `count` Legendre or Hermite polynomials at x, each with unit mean square.
fn orthonormal(standard: Standard, x: f64, count: usize) -> Vec<f64> {
    let recurrence = |degree: usize| match (standard, degree as f64) {
        (Standard::Uniform, k) => k / (4.0 * k * k - 1.0).abs().sqrt(),
        (Standard::Normal, k) => k.sqrt(),
    };
    let mut values = vec![1.0];
    for degree in 1..count {
        let earlier = degree.checked_sub(2).map_or(0.0, |earlier| values[earlier]);
        values.push((x * values[degree - 1] - recurrence(degree - 1) * earlier) / recurrence(degree));
    }
    values
}
