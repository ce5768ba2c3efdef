//! Evenly spaced streamlines: each runs until it meets a square that another has crossed.

use super::raster::Raster;

/// The side of those squares, in pixels.
const SPACING: f64 = 13.0;
const STEP: f64 = 1.5;

/// Lines in pixel coordinates, each running with the flow.
pub(super) fn trace(raster: &Raster) -> Vec<Vec<[f64; 2]>> {
    let fastest = raster.pixels.iter().flatten().map(|[u, v, _]| u.hypot(*v)).fold(0.0, f64::max);
    let [columns, rows] = raster.size.map(|pixels| (pixels as f64 / SPACING) as usize + 1);
    let square = |[x, y]: [f64; 2]| (y / SPACING) as usize * columns + (x / SPACING) as usize;
    let step_from = |start: [f64; 2], slope_at: [f64; 2], length: f64| {
        let [u, v, _] = raster.at(slope_at).filter(|[u, v, _]| u.hypot(*v) > 1e-6 * fastest)?;
        Some([start[0] + length * u / u.hypot(v), start[1] + length * v / u.hypot(v)])
    };
    let (mut crossed, mut lines) = (vec![false; columns * rows], Vec::new());
    for index in 0..columns * rows {
        let seed = [index % columns, index / columns].map(|index| (index as f64 + 0.5) * SPACING);
        if crossed[index] || raster.at(seed).is_none() {
            continue;
        }
        let (mut line, mut squares) = (vec![seed], vec![index]);
        crossed[index] = true;
        for length in [-STEP, STEP] {
            line.reverse();
            let (mut here, mut lingered) = (seed, 0.0);
            while let Some(next) =
                step_from(here, here, length / 2.0).and_then(|middle| step_from(here, middle, length))
            {
                lingered += STEP;
                if raster.at(next).is_none() || lingered > 3.0 * SPACING {
                    break;
                } else if square(next) != square(here) {
                    if std::mem::replace(&mut crossed[square(next)], true) {
                        break;
                    }
                    squares.push(square(next));
                    lingered = 0.0;
                }
                line.push(next);
                here = next;
            }
        }
        if squares.len() >= 6 {
            lines.push(line.into_iter().step_by(2).collect());
        } else {
            squares.into_iter().for_each(|square| crossed[square] = false);
        }
    }
    lines
}
