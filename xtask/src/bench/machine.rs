//! What this machine can do: its dense matrix product, and other sparse solvers.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use faer::traits::RealField;
use faer::traits::math_utils::from_f64;
use faer::{Accum, Mat, Par};

use crate::{Result, root};

/// The best rate of a large product on all cores, in GFlop/s.
pub fn product_rate<T: RealField>() -> f64 {
    const SIZE: usize = 2400;
    let factor = Mat::<T>::from_fn(SIZE, SIZE, |i, j| from_f64(((i + 3 * j) % 7) as f64));
    let mut product = factor.clone();
    let rate = |_| {
        let began = Instant::now();
        faer::linalg::matmul::matmul(
            &mut product,
            Accum::Replace,
            &factor,
            &factor,
            from_f64::<T>(1.0),
            Par::rayon(0),
        );
        2e-9 * (SIZE as f64).powi(3) / began.elapsed().as_secs_f64()
    };
    (0..5).map(rate).fold(0.0, f64::max)
}

/// Each installed peer's name, seconds to factor and to solve, and backward error. The missing get a note.
pub fn time_peers(system: &Path, notes: &mut Vec<String>) -> Result<Vec<(String, f64, f64, f64)>> {
    let python = std::env::var_os("PYTHON").unwrap_or("python3".into());
    let mut peers = Vec::new();
    for peer in ["PARDISO", "MUMPS", "UMFPACK"] {
        match Command::new(&python)
            .arg(root().join("xtask/peers/time_peer.py"))
            .arg(peer)
            .arg(system)
            .output()
        {
            Ok(output) if output.status.success() => {
                let (factor, solve, error) = serde_json::from_slice(&output.stdout)?;
                peers.push((peer.into(), factor, solve, error));
            }
            Ok(output) => {
                let cause = String::from_utf8_lossy(&output.stderr);
                notes.push(format!("{peer} was not timed: {}", cause.lines().last().unwrap_or("it crashed")));
            }
            Err(error) => notes.push(format!("{peer} was not timed: Python does not start ({error})")),
        }
    }
    std::fs::remove_dir_all(system)?;
    Ok(peers)
}
