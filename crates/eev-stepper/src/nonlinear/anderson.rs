//! Anderson's acceleration of x ← x + f(x), for one member.
//!
//! The next iterate is Σ α_i (x_i + f_i), where the α_i sum to one and make Σ α_i f_i least. Every iterate
//! is the first plus a combination of the updates, so only those are stored, and only their products enter here.

/// Keeps the least-squares problem solvable when updates are nearly parallel.
const DAMPING: f64 = 1e-12;

#[derive(Clone, Default)]
pub(super) struct Anderson {
    /// For each field, f_i · f_k for k ≤ i.
    products: Vec<Vec<Vec<f64>>>,
    /// The factors of the updates in x_i − x_0, for each i > 0.
    iterates: Vec<Vec<f64>>,
}

impl Anderson {
    /// Takes the newest update's products with all of them, field by field, and returns their factors in the next
    /// move. The fields' norms count with the factors `scales`.
    pub fn next_move(&mut self, products: Vec<Vec<f64>>, scales: &[f64]) -> Vec<f64> {
        self.products.resize(products.len(), Vec::new());
        self.products.iter_mut().zip(products).for_each(|(rows, row)| rows.push(row));
        let weights = self.weights(scales);
        let mut next = weights.clone();
        for (iterate, weight) in self.iterates.iter().zip(&weights[1..]) {
            next.iter_mut().zip(iterate).for_each(|(sum, factor)| *sum += weight * factor);
        }
        let current = self.iterates.last().into_iter().flatten().chain([&0.0]);
        let factors = next.iter().zip(current).map(|(next, current)| next - current).collect();
        self.iterates.push(next);
        factors
    }

    /// One field's norm of a combination of the updates.
    pub fn norm(&self, field: usize, factors: &[f64]) -> f64 {
        let of_row = |(i, row): (usize, &Vec<f64>)| {
            factors[i] * (0..=i).map(|k| if k == i { 1.0 } else { 2.0 } * row[k] * factors[k]).sum::<f64>()
        };
        self.products[field].iter().enumerate().map(of_row).sum::<f64>().abs().sqrt()
    }

    /// How far the newest iterate lies from the first.
    pub fn distance(&self, field: usize) -> f64 {
        self.iterates.last().map_or(0.0, |factors| self.norm(field, factors))
    }

    /// α ∝ G⁻¹ 1, by a Cholesky factorization of the products G, scaled to a unit diagonal.
    fn weights(&self, scales: &[f64]) -> Vec<f64> {
        let count = self.products[0].len();
        let product = |i: usize, k: usize| -> f64 {
            self.products.iter().zip(scales).map(|(rows, scale)| rows[i][k] * scale * scale).sum()
        };
        let mut lower = Vec::from_iter((0..count).map(|i| Vec::from_iter((0..=i).map(|k| product(i, k)))));
        let norms: Vec<f64> = (0..count).map(|i| lower[i][i].sqrt()).collect();
        let mut weights = vec![0.0; count];
        for i in 0..count {
            for k in 0..=i {
                let known: f64 = (0..k).map(|m| lower[i][m] * lower[k][m]).sum();
                let rest = lower[i][k] / norms[i] / norms[k] - known;
                lower[i][k] = if k == i { (rest + DAMPING).sqrt() } else { rest / lower[k][k] };
            }
            let known: f64 = (0..i).map(|k| lower[i][k] * weights[k]).sum();
            weights[i] = (norms[count - 1] / norms[i] - known) / lower[i][i];
        }
        for i in (0..count).rev() {
            let known: f64 = (i + 1..count).map(|k| lower[k][i] * weights[k]).sum();
            weights[i] = (weights[i] - known) / lower[i][i];
        }
        (0..count).for_each(|i| weights[i] *= norms[count - 1] / norms[i]);
        let total: f64 = weights.iter().sum();
        // An update of zero leaves nothing to accelerate.
        let plain = |i: usize| f64::from(i + 1 == count);
        (0..count).map(|i| if total.is_normal() { weights[i] / total } else { plain(i) }).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Like GMRES, it ends after as many steps as there are eigenvalues, also where the plain iteration diverges.
    #[test]
    fn it_solves_a_linear_problem_in_a_finite_number_of_steps() {
        let (diagonal, mut x, mut anderson) = ([0.2, 1.0, 3.0], [0.0; 3], Anderson::default());
        let mut updates = Vec::new();
        for _ in 0..4 {
            let update = [0, 1, 2].map(|i| 1.0 - diagonal[i] * x[i]);
            updates.push(update);
            let factors = anderson
                .next_move(vec![updates.iter().map(|&other| eev_mesh::dot(other, update)).collect()], &[1.0]);
            (0..3).for_each(|i| x[i] += updates.iter().zip(&factors).map(|(f, c)| c * f[i]).sum::<f64>());
        }
        assert!((0..3).all(|i| (x[i] * diagonal[i] - 1.0).abs() < 1e-8), "{x:?}");
        assert!((anderson.distance(0) - eev_mesh::norm(x)).abs() < 1e-8);
    }
}
