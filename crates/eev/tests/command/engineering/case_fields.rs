//! Series, lines, the words that they bring, and what is refused.

use super::*;

#[test]
fn a_series_is_linear_between_its_rows_and_has_ends() {
    let changes = [
        (INLET, r#"FlowRate("1e-5 * k * pump(t)")"#),
        (
            STEADY,
            r#"(scheme: Bdf2, step: 0.25, end: 2.75), series: { "pump": Series(path: "pump.csv", periodic: true) }"#,
        ),
    ];
    for table in [
        "0 0\n1 4\n2 0\n",
        "flow,Time\n0,0\n4,1\n0,2\n",
        "Pump test 3\r\nZeit [s];Durchfluss (l/min)\r\n0;0\r\n1,0;4,0\r\n2;0\r\n",
        "# t q\n,t,q\n0,0,0\n1,1,4\n2,2,0\n",
    ] {
        let sandbox = sandbox(&[&changes]);
        sandbox.write("pump.csv", table);
        sandbox.finals().iter().for_each(|row| assert_near(row, "flow", 3e-5 * number(row, "k"), 1e-4));
    }
    let refusals = [
        ("0 0\n1 4\n2 0\n", "the series `pump` is read outside its rows, which reach from 0 to 2"),
        ("0 0\n2 4\n1 0\n", "line 3: the times must increase"),
        ("t,q\n0,0\n1,x\n3,0\n", "line 3"),
        ("t,q\nn/a,0\n1,4\n3,0\n", "line 2"),
        ("t,q,p\n0,0,1\n3,0,1\n", "two columns"),
    ];
    for (table, cause) in refusals {
        let sandbox = sandbox(&[&changes, &[(", periodic: true", "")]]);
        sandbox.write("pump.csv", table);
        sandbox.eev("run case.ron --out out").fails(2, &[cause]);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn lines_and_walls_are_written_with_the_fields() {
    let sandbox = sandbox(&[&[(
        "time:",
        r#"lines: { "across": Line(from: [0.01, 0], to: [0.01, 0.008], points: 17) }, time:"#,
    )]]);
    sandbox.finals();
    let middle =
        sandbox.rows("out/statistics.csv").into_iter().find(|row| row["quantity"] == "middle.ux").unwrap();
    let rows =
        Vec::from_iter(sandbox.rows("out/lines.csv").into_iter().filter(|row| row["quantity"] == "ux"));
    assert_eq!(rows.len(), 9);
    for row in &rows[1..8] {
        let shape = number(row, "y") * (0.004 - number(row, "y")) / 4e-6;
        ["mean", "std"]
            .into_iter()
            .for_each(|column| assert_near(row, column, shape * number(&middle, column), 1e-4));
    }
    assert!(sandbox.read("out/fields_000001.vtu").contains("wall_shear_std"));
    let report = sandbox.read("out/report.html");
    for text in [
        "<td>N/m</td>",
        "pressure (Pa)",
        "xmin: given pressure",
        "Mean wall shear",
        "Distribution of mu",
        "Histogram of flow",
    ] {
        assert!(report.contains(text), "{text}");
    }
}

#[test]
fn the_new_words_stay_free_for_older_cases() {
    let plain = Sandbox::new(&[]);
    let renamed = Sandbox::new(&[
        (r#""nu":"#, r#""density":"#),
        (r#""nu *"#, r#""density *"#),
        ("inflow", "shear_rate"),
    ]);
    let [plain, renamed] = [plain, renamed]
        .map(|sandbox| (sandbox.eev("run case.ron --out out").succeeds(), sandbox.read("out/members.csv")).1);
    assert_eq!(plain, renamed);
}

#[test]
fn what_cannot_be_meant_is_refused() {
    let in_time = (STEADY, "(scheme: Bdf2, step: 0.1, end: 1)");
    let refusals: [(&[(&str, &str)], &str); 13] = [
        (&[("density:", "viscosity: 1, density:")], "not both"),
        (&[(r#"density: "rho""#, r#"density: "rho - 1000""#)], "the density must be positive"),
        (&[(r#"density: "rho""#, r#"density: "rho + x""#)], "the density is one number"),
        (&[(INLET, r#"FlowRate("y")"#)], "a flow rate is one number"),
        (&[(OUTLET, r#"Resistance("k - 1")"#)], "the resistance on `xmax` is negative"),
        (&[(OUTLET, r#"Pressure("shear_rate")"#)], "only the viscosity"),
        (
            &[(OUTLET, "Resistance(1)"), ("NavierStokes", "EnsembleEddyViscosity"), in_time],
            "needs `model: NavierStokes`",
        ),
        (&[(INLET, "FlowRate(1)"), (OUTLET, "FlowRate(-2)")], "must balance"),
        (&[("in - out", "in - outt")], "did you mean `out`"),
        (&[("in - out", "drop")], "cycle"),
        (&[(r#""flow":"#, r#""energy":"#)], "another column `energy`"),
        (&[("time:", "averages: (from: 0), time:")], "no time to average over"),
        (&[in_time, ("time:", "averages: (from: 1), time:")], "before `end`"),
    ];
    for (changes, cause) in refusals {
        sandbox(&[changes]).eev("check case.ron").fails(2, &[cause, "case.ron:"]);
    }
}
