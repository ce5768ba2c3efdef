//! Sampling and statistics against closed forms and published values.

use std::f64::consts::PI;

use eev_stochastic::{Covariance, Distribution, KarhunenLoeve, Moments, Samples, SparseGrid, quantiles};

fn cube(dimension: usize) -> Vec<Distribution> {
    vec![Distribution::uniform(-1.0, 1.0).unwrap(); dimension]
}

fn tasmanian(name: &str) -> Vec<Vec<f64>> {
    let text = std::fs::read_to_string(format!("../../verification/clenshaw-curtis/{name}.csv")).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

fn moments(samples: &Samples, function: impl Fn(&[f64]) -> f64) -> Moments {
    Moments::new(&samples.points().map(function).collect::<Vec<_>>(), samples.weights())
}

#[test]
fn clenshaw_curtis_grids_match_tasmanian() {
    let isotropic = [(1, 3), (2, 3), (3, 3), (5, 1), (5, 2), (5, 3)]
        .map(|(d, level)| (format!("d{d}-level{level}"), level, vec![1.0; d]));
    for (name, level, costs) in
        isotropic.into_iter().chain([("d3-level4-weights-1-2-3".into(), 4, vec![1.0, 2.0, 3.0])])
    {
        let (grid, expected) =
            (SparseGrid::anisotropic(&cube(costs.len()), level, &costs).unwrap(), tasmanian(&name));
        assert_eq!(grid.samples().count(), expected.len());
        for ((point, weight), row) in grid.samples().points().zip(grid.samples().weights()).zip(expected) {
            assert!(
                [weight]
                    .into_iter()
                    .chain(point)
                    .zip(row)
                    .all(|(ours, theirs)| (ours - theirs).abs() < 1e-13),
                "{name}"
            );
        }
    }
    for row in tasmanian("counts") {
        assert_eq!(
            SparseGrid::isotropic(&cube(row[0] as usize), row[1] as usize).unwrap().samples().count(),
            row[2] as usize
        );
    }
}

#[test]
fn high_dimensions_cost_only_their_points() {
    let grid = SparseGrid::isotropic(&cube(50), 2).unwrap();
    assert_eq!(grid.samples().count(), 2 * 50 * 50 + 2 * 50 + 1);
    assert!(
        (moments(grid.samples(), |y| (y[3] * y[47]).powi(2) + y[9].powi(4)).mean - 1.0 / 9.0 - 0.2).abs()
            < 1e-12
    );
    assert!(SparseGrid::isotropic(&cube(1000), 12).unwrap_err().to_string().contains("limit"));
}

#[test]
fn normal_variables_get_gauss_hermite_rules() {
    for level in 0..=12 {
        let grid = SparseGrid::isotropic(&[Distribution::normal(0.0, 1.0).unwrap()], level).unwrap();
        let double_factorial: f64 = (1..=2 * level).map(|k| (2 * k - 1) as f64).product();
        let moment: f64 = grid
            .samples()
            .points()
            .zip(grid.samples().weights())
            .map(|(y, w)| w * y[0].powi(4 * level as i32))
            .sum();
        assert!((moment / double_factorial - 1.0).abs() < 1e-12, "level {level}");
    }
    let grid = SparseGrid::isotropic(&[Distribution::log_normal(0.2, 0.5).unwrap(), cube(1)[0]], 6).unwrap();
    assert!(
        (moments(grid.samples(), |y| y[0] * y[1] * y[1]).mean - (0.2f64 + 0.125).exp() / 3.0).abs() < 1e-12
    );
    for (probability, quantile) in
        [(0.975, 1.959_963_984_540_054), (1e-10, -6.361_340_902_404_056), (0.5, 0.0)]
    {
        assert!((Distribution::normal(0.0, 1.0).unwrap().quantile(probability) - quantile).abs() < 1e-14);
    }
}

#[test]
fn sobol_indices_of_the_ishigami_function() {
    let (a, b) = (7.0, 0.1);
    let grid = SparseGrid::isotropic(&[Distribution::uniform(-PI, PI).unwrap(); 3], 7).unwrap();
    let values: Vec<f64> = grid
        .samples()
        .points()
        .map(|y| y[0].sin() * (1.0 + b * y[2].powi(4)) + a * y[1].sin().powi(2))
        .collect();
    let (first, second, joint) =
        ((1.0 + b * PI.powi(4) / 5.0).powi(2) / 2.0, a * a / 8.0, 8.0 * b * b * PI.powi(8) / 225.0);
    let variance = first + second + joint;
    for (index, [alone, total]) in grid.sobol_indices(&values, &[0, 1, 2]).iter().zip([
        [first, first + joint],
        [second; 2],
        [0.0, joint],
    ]) {
        assert!(
            (index.first - alone / variance).abs() < 1e-8 && (index.total - total / variance).abs() < 1e-8,
            "{index:?}"
        );
    }
    assert!((grid.sobol_indices(&values, &[0, 1, 0])[0].first - (first + joint) / variance).abs() < 1e-8);
    assert_eq!(grid.sobol_indices(&vec![3.0; values.len()], &[0, 1, 2])[1].total, 0.0);
}

#[test]
fn a_seed_gives_the_published_chacha_stream() {
    // The first bytes of ChaCha12 with a zero key and nonce, from Strömbergson's test vectors.
    let word = u64::from_le_bytes([0x9b, 0xf4, 0x9a, 0x6a, 0x07, 0x55, 0xf9, 0x53]);
    let samples = Samples::monte_carlo(&[Distribution::uniform(0.0, 1.0).unwrap()], 1, 0).unwrap();
    assert_eq!(samples.point(0)[0], ((word >> 12) as f64 + 0.5) / 2f64.powi(52));
    let [few, many] = [(2, 5), (3, 9)]
        .map(|(variables, members)| Samples::monte_carlo(&cube(variables), members, 7).unwrap());
    assert_eq!(few.point(4), &many.point(4)[..2]);
}

#[test]
fn stratified_samples_fill_every_slice_and_beat_independent_ones() {
    let error =
        |samples: &Samples| (moments(samples, |y| y[0] + y[1] * y[1] + y[299]).mean - 1.0 / 3.0).abs();
    for samples in
        [Samples::latin_hypercube(&cube(300), 256, 3).unwrap(), Samples::sobol(&cube(300), 256, 3).unwrap()]
    {
        for variable in [0, 1, 299] {
            let mut slices: Vec<usize> =
                samples.points().map(|y| (128.0 * (y[variable] + 1.0)) as usize).collect();
            slices.sort_unstable();
            assert!(slices.into_iter().eq(0..256));
        }
        assert!(error(&samples) < 1e-3 && moments(&samples, |y| y[0] * y[1]).mean.abs() < 0.08);
    }
    let random = Samples::monte_carlo(&cube(2), 40_000, 3).unwrap();
    let product = moments(&random, |y| y[0] * y[1]);
    assert!(
        product.mean.abs() < 4.0 * product.standard_error(40_000)
            && (product.std() - 1.0 / 3.0).abs() < 0.005
    );
}

#[test]
fn statistics_lose_no_digits_and_give_no_nan() {
    let moments = Moments::new(&[1e9 + 1.0, 1e9 + 2.0, 1e9 + 3.0, 1e9 + 4.0], &[0.25; 4]);
    assert_eq!((moments.mean, moments.variance), (1e9 + 2.5, 1.25));
    let negative = Moments::new(&[0.0, 1.0], &[-1.0, 2.0]);
    assert_eq!((negative.variance, negative.std()), (-2.0, 0.0));
    assert_eq!(quantiles(&[4.0, 1.0, 3.0, 2.0, 5.0], [0.0, 0.5, 0.875, 1.0]), [1.0, 3.0, 4.5, 5.0]);
    assert!(Samples::new(1, vec![0.0, 1.0], vec![1.0, -1.0]).is_err());
}

/// The midpoint rule on the unit interval, square or cube, with its corners.
fn domain(dimension: u32, count: usize) -> Vec<([f64; 3], f64)> {
    let coordinate = |index: usize, axis: u32| {
        if axis < dimension { ((index / count.pow(axis) % count) as f64 + 0.5) / count as f64 } else { 0.0 }
    };
    let points = (0..count.pow(dimension))
        .map(|index| ([0, 1, 2].map(|axis| coordinate(index, axis)), 1.0 / count.pow(dimension) as f64));
    points.chain([([0.0; 3], 0.0), ([0, 1, 2].map(|axis| f64::from(axis < dimension)), 0.0)]).collect()
}

#[test]
fn eigenvalues_of_the_exponential_kernel() {
    // λ = 2ℓ / (1 + ℓ²ω²), where the k-th frequency solves ω = kπ + 2 atan(1 / ℓω).
    let length = 0.3;
    let field =
        KarhunenLoeve::numerical(Covariance::exponential(length).unwrap(), &domain(1, 5000), 12).unwrap();
    let (mut modes, mut sum) = ([0.0; 12], 0.0);
    field.modes(&[[0.5, 0.0, 0.0]], &mut modes);
    for (k, eigenvalue) in field.eigenvalues().iter().enumerate() {
        let frequency =
            (0..200).fold(3.0, |omega: f64, _| k as f64 * PI + 2.0 * (1.0 / (length * omega)).atan());
        let exact = 2.0 * length / (1.0 + (length * frequency).powi(2));
        assert!((eigenvalue / exact - 1.0).abs() < 1e-4, "{k}: {eigenvalue} for {exact}");
        let middle =
            if k % 2 == 0 { (2.0 * exact / (1.0 + frequency.sin() / frequency)).sqrt() } else { 0.0 };
        assert!((modes[k].abs() - middle).abs() < 1e-4);
        sum += exact;
    }
    assert!(modes[0] > 0.0 && (field.captured_variance() - sum).abs() < 1e-5);
}

#[test]
fn modes_rebuild_a_smooth_covariance_and_do_not_depend_on_the_mesh() {
    let covariance = Covariance::gaussian(0.8).unwrap();
    let modes = |field: &KarhunenLoeve, point: [f64; 3]| {
        let mut modes = vec![0.0; field.eigenvalues().len()];
        field.modes(&[point], &mut modes);
        modes
    };
    for (dimension, counts, terms) in [(2, [50, 73], 10), (3, [20, 27], 20)] {
        let [a, b] = [[0.2, 0.9, 0.4], [0.7, 0.3, 0.4]].map(|[x, y, z]| [x, y, z * f64::from(dimension - 2)]);
        let fields = counts
            .map(|count| KarhunenLoeve::numerical(covariance, &domain(dimension, count), terms).unwrap());
        let rebuilt: f64 = modes(&fields[0], a).iter().zip(modes(&fields[0], b)).map(|(a, b)| a * b).sum();
        assert!((rebuilt - covariance.at(0.61f64.sqrt())).abs() < 2e-3, "{rebuilt}");
        // The square and the cube have multiple eigenvalues.
        assert!(modes(&fields[0], a).iter().zip(modes(&fields[1], a)).all(|(a, b)| (a - b).abs() < 2e-3));
    }
}

/// A long strip, whose modes are many and alike.
#[test]
fn modes_do_not_depend_on_the_unit_of_length() {
    const TERMS: usize = 16;
    let [(plain, plain_modes), others @ ..] = [1.0, 1e-6, 1e5].map(|unit| {
        let stretch =
            |([x, _, _], weight): ([f64; 3], f64)| ([12.0 * unit * x, 0.0, 0.0], weight * unit * unit);
        let strip = Vec::from_iter(domain(1, 200).into_iter().map(stretch));
        let field = KarhunenLoeve::numerical(Covariance::gaussian(unit).unwrap(), &strip, TERMS).unwrap();
        let mut modes = [0.0; TERMS];
        field.modes(&[[3.7 * unit, 0.0, 0.0]], &mut modes);
        (Vec::from_iter(field.eigenvalues().iter().map(|value| value / (unit * unit))), modes)
    });
    for (eigenvalues, modes) in others {
        for k in 0..TERMS {
            assert!((eigenvalues[k] / plain[k] - 1.0).abs() < 1e-9, "{eigenvalues:?}\n{plain:?}");
            assert!((modes[k] - plain_modes[k]).abs() < 1e-9, "{modes:?}\n{plain_modes:?}");
        }
    }
}

#[test]
fn matern_has_its_closed_forms() {
    for r in [0.0, 0.01, 0.5, 2.0, 7.0] {
        let [s3, s5] = [3f64.sqrt() * r, 5f64.sqrt() * r];
        for (smoothness, exact) in
            [(1.5, (1.0 + s3) * (-s3).exp()), (2.5, (1.0 + s5 + s5 * s5 / 3.0) * (-s5).exp())]
        {
            assert!((Covariance::matern(2.0, smoothness).unwrap().at(2.0 * r) - exact).abs() < 1e-12);
        }
    }
}

#[test]
fn the_trigonometric_expansion_is_the_papers() {
    let (length, [x, y], mut modes) = (0.01, [0.3, -0.8], [0.0; 41]);
    KarhunenLoeve::trigonometric(length, 2.0, 2, 41).unwrap().modes(&[[x, y, 0.0]], &mut modes);
    assert!((modes[0] - (PI.sqrt() * length / 2.0).sqrt()).abs() < 1e-15);
    for i in 1..=20 {
        let (s, w) = (
            (PI.sqrt() * length).sqrt() * (-(i as f64 * PI * length).powi(2) / 8.0).exp(),
            i as f64 * PI / 2.0,
        );
        assert!((modes[2 * i - 1] - s * (w * x).sin() * (w * y).sin()).abs() < 1e-14);
        assert!((modes[2 * i] - s * (w * x).cos() * (w * y).cos()).abs() < 1e-14);
    }
}
