//! Scalars in the fields, along lines and in the report.

use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::{SLAB, SLAB_IN_3D, assert_within};
use crate::{Sandbox, number};

impl Sandbox {
    /// An array of a frame that is small enough to be one block.
    pub(super) fn array(&self, frame: &str, name: &str) -> Vec<f64> {
        const HEADER: usize = 44;
        let text = self.read(frame);
        let rest = text.split_once(&format!("Name=\"{name}\"")).unwrap().1;
        let packed = STANDARD.decode(&rest.split(['>', '<']).nth(1).unwrap()[HEADER..]).unwrap();
        let mut bytes = Vec::new();
        flate2::read::ZlibDecoder::new(&packed[..]).read_to_end(&mut bytes).unwrap();
        bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect()
    }
}

/// The slab's hot plate is 20 k/2 above its cold one, and a species beside the heat falls from k to 0.
fn two_scalars(more: &[(&str, &str)]) -> Sandbox {
    let species =
        r#""c": Species(diffusivity: 3, boundaries: { "xmin": Value("k"), "xmax": Value(0) }), "T": Heat"#;
    let changes = [
        ("Value(30)", r#"Value("10 + 10*k")"#),
        (r#"conductivity: "k""#, "conductivity: 2"),
        (r#""T": Heat"#, species),
    ];
    let sandbox = Sandbox::with_case(SLAB, &[&changes, more].concat());
    sandbox.finals();
    sandbox
}

#[test]
fn fields_have_each_scalar_and_its_flux() {
    for mesh in [&[][..], SLAB_IN_3D] {
        let sandbox = two_scalars(&[mesh, &[("time:", "output: (members: [1]), time:")]].concat());
        let array = |name: &str| sandbox.array("out/fields_000001.vtu", name);
        let own = number(&sandbox.rows("out/samples.csv")[1], "k");
        for (suffix, k, offset) in [("mean", 2.0, 10.0), ("std", 3f64.sqrt().recip(), 0.0), ("1", own, 10.0)]
        {
            let [heat, heat_flux, species, species_flux] =
                ["T", "T_flux", "c", "c_flux"].map(|name| array(&format!("{name}_{suffix}")));
            for (node, x) in array("Points").into_iter().step_by(3).enumerate() {
                let side = f64::from(x == 2.0) - f64::from(x == 0.0);
                let [upward, downward] = if suffix == "std" { [side.abs(); 2] } else { [side, -side] };
                let errors = [
                    heat[node] - offset - 5.0 * k * x,
                    species[node] - k * (1.0 - x / 2.0),
                    heat_flux[node] - 10.0 * k * upward,
                    species_flux[node] - 1.5 * k * downward,
                ];
                assert!(errors.iter().all(|error| error.abs() < 1e-4), "{suffix} at {x}: {errors:?}");
            }
        }
        let report = sandbox.read("out/report.html");
        assert!(
            ["Mean of T", "Standard deviation of T", "Mean of c", "Standard deviation of c"]
                .iter()
                .all(|title| report.contains(title))
        );
    }
}

#[test]
fn lines_have_each_scalar_and_on_a_wall_its_flux() {
    let lines = r#"lines: { "across": Line(from: [0, 0.4], to: [2, 0.4], points: 5), "plate": Line(from: [2, 0.1], to: [2, 0.9], points: 3) }, time:"#;
    let sandbox = two_scalars(&[("time:", lines)]);
    let rows = sandbox.rows("out/lines.csv");
    for row in &rows {
        let x = number(row, "x");
        let exact = match &*row["quantity"] {
            "T" => 10.0 + 10.0 * x,
            "c" => 2.0 - x,
            "T_flux" => 20.0 * (x - 1.0),
            "c_flux" => 3.0 * (1.0 - x),
            _ => 0.0,
        };
        assert_within(row, "mean", exact, 1e-4);
    }
    let counts = ["ux", "T", "c", "wall_shear", "T_flux"]
        .map(|name| rows.iter().filter(|row| row["quantity"] == name).count());
    assert_eq!(counts, [8, 8, 8, 5, 5]);
    let report = sandbox.read("out/report.html");
    assert!(
        report.contains("across: T")
            && report.contains("plate: T_flux")
            && !report.contains("across: T_flux")
    );
}
