//! Bad input about scalars and their quantities.

use super::{DUCT, SLAB};
use crate::Sandbox;

#[track_caller]
fn assert_refused(case: &str, (right, wrong, causes): (&str, &str, &[&str])) {
    let sandbox = Sandbox::with_case(case, &[(right, wrong)]);
    sandbox.eev("check case.ron").fails(2, causes);
    sandbox.eev("run case.ron --out out").fails(2, causes);
    assert!(!sandbox.path("out").exists());
}

#[test]
fn faulty_data_of_a_scalar_have_their_cause_and_place() {
    let in_duct: [(&str, &str, &[&str]); 9] = [
        (
            "conductivity: 0.2",
            r#"conductivity: "q - 0.9""#,
            &["conductivity must be positive", "member", "case.ron:9:19"],
        ),
        ("capacity: 2", "capacity: 0", &["capacity must be positive", "case.ron:9:38"]),
        (
            r#""ymin": Flux"#,
            r#""ymn": Flux"#,
            &["no boundary `ymn`", "did you mean `ymin`?", "case.ron:9:88"],
        ),
        (
            r#""xmin": Value("base"), "#,
            r#""ymax": Value(0), "#,
            &["enters through `xmin` with no value", "case.ron:9:51"],
        ),
        (r#""ymin": Flux"#, r#""ymin": Backflow"#, &["nothing flows through `ymin`", "case.ron:9:88"]),
        (r#"Value("base")"#, r#"Value("1 / y")"#, &["not finite", "case.ron:9:65"]),
        ("rise * heating", "rise * t", &["must not depend on `t`"]),
        (
            "capacity: 2",
            r#"capacity: 2, turbulent_prandtl: "q - 1""#,
            &["`turbulent_prandtl` must be positive", "case.ron:9:51"],
        ),
        ("Case(", "Case(model: EnsembleEddyViscosity,", &["`model: NavierStokes`"]),
    ];
    in_duct.into_iter().for_each(|fault| assert_refused(DUCT, fault));
    let insulated = (
        r#""xmin": Value(10), "xmax": Value(30)"#,
        r#""xmax": Flux(3)"#,
        &["no steady state", "case.ron:7:16"][..],
    );
    assert_refused(SLAB, insulated);
    let papers = "model: EnsembleEddyViscosity, time: (scheme: Bdf1, step: 1, end: 1)";
    assert_refused(SLAB, ("time: (scheme: Steady)", papers, &["`model: NavierStokes`", "case.ron:7:5"]));
}

#[test]
fn only_some_formulas_may_read_the_solution() {
    let faults: [(&str, &str, &[&str]); 9] = [
        (r#""base": 0"#, r#""base": "T / 2""#, &["may depend on `T`", "case.ron:9:"]),
        (r#"FlowRate("q")"#, r#"FlowRate("q + ux")"#, &["may depend on `ux`", "case.ron:7:"]),
        ("viscosity:", r#"density: "1 + T", viscosity:"#, &["may depend on `T`", "case.ron:6:5"]),
        ("capacity: 2", r#"capacity: 2, initial: "T""#, &["may depend on `T`", "case.ron:9:51"]),
        ("capacity: 2", r#"capacity: 2, source: "shear_rate""#, &["only the viscosity", "`shear_rate`"]),
        ("viscosity: 0.1", r#"viscosity: "0.1 + p""#, &["only a quantity's `of` may depend on `p`"]),
        (
            "Probe([2, 0.3])",
            r#"Volume(of: "T_flux")"#,
            &["only a `Surface` or a `Bulk` may depend on `T_flux`"],
        ),
        ("Probe([2, 0.3])", r#"Formula("2 * T")"#, &["`T` has no single value"]),
        ("Probe([2, 0.3])", r#"Volume(of: "2 * TT")"#, &["unknown name `TT`", "case.ron:15:120"]),
    ];
    faults.into_iter().for_each(|fault| assert_refused(DUCT, fault));
}

#[test]
fn names_must_be_free_or_known() {
    for name in ["q", "base", "t", "p", "pressure", "T_flux"] {
        let taken = format!(r#""{name}": Species(diffusivity: 1), "T": Heat"#);
        assert_refused(DUCT, (r#""T": Heat"#, &taken, &["already taken", "case.ron:9:9"]));
    }
    let faults: [(&str, &str, &[&str]); 4] = [
        (r#""T": Heat"#, r#""<b>": Heat"#, &["cannot be used in formulas", "case.ron:9:9"]),
        (
            r#"scalar: "T", boundary: "*""#,
            r#"scalar: "c", boundary: "*""#,
            &["no scalar `c`", "`T`", "case.ron:14:28"],
        ),
        (r#"boundary: "ymin""#, r#"boundary: "floor""#, &["no boundary `floor`", "case.ron:15:76"]),
        ("Probe([2, 0.3])", r#"Volume(of: "T", zone: "core")"#, &["no zone `core`"]),
    ];
    faults.into_iter().for_each(|fault| assert_refused(DUCT, fault));
}
