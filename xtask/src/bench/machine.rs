//! What this machine can do: its dense matrix product, and other sparse solvers.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use faer::traits::RealField;
use faer::traits::math_utils::from_f64;
use faer::{Accum, Mat, Par};
use serde::de::DeserializeOwned;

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

/// What a script in `xtask/peers` prints, or why it failed.
pub fn python<T: DeserializeOwned>(script: &str, arguments: &[&str]) -> Result<T> {
    let mut command = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
    command.arg(root().join("xtask/peers").join(script)).args(arguments);
    let output = command.output().map_err(|error| format!("Python does not start ({error})"))?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or("it crashed").into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Each installed peer's name, seconds to factor and to solve, and backward error. The missing get a note.
pub fn time_peers(system: &Path, notes: &mut Vec<String>) -> Result<Vec<(String, f64, f64, f64)>> {
    let mut peers = Vec::new();
    for peer in ["PARDISO", "MUMPS", "UMFPACK"] {
        match python("time_peer.py", &[peer, &system.display().to_string()]) {
            Ok((factor, solve, error)) => peers.push((peer.into(), factor, solve, error)),
            Err(cause) => notes.push(format!("{peer} was not timed: {cause}")),
        }
    }
    std::fs::remove_dir_all(system)?;
    Ok(peers)
}
