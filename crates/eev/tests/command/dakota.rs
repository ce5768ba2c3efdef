//! `eev dakota`

use crate::Sandbox;
use crate::engineering::CHANNEL;

fn standard(mu: &str, requests: [u8; 2], id: &str) -> String {
    format!(
        "   2 variables\n  {mu} mu\n  1.100000000000000e+00 k\n   2 functions\n  {} ASV_1:flow\n  {} ASV_2:drop\n  2 derivative_variables\n  \
         1 DVV_1:mu\n  2 DVV_2:k\n  1 analysis_components\n  a b AC_1:eev\n  {id} eval_id\n  0 metadata\n",
        requests[0], requests[1]
    )
}

const APREPRO: &str = r#"{ DAKOTA_VARS = 1 }
    { mu              =  2.0e-03 }
    { DAKOTA_FNS      = 1 }
    { ASV_1:flow      = 1 }
    { DAKOTA_DER_VARS = 0 }
    { DAKOTA_AN_COMPS = 0 }
    { DAKOTA_EVAL_ID  = 7 }
"#;

fn flow(mu: f64, k: f64) -> f64 {
    0.004f64.powi(3) * 10.0 * k / (12.0 * mu * 0.04)
}

/// Each line is a word, or a value and its descriptor.
#[track_caller]
fn assert_answers(parameters: &str, expected: &[(f64, &str)]) {
    let sandbox = Sandbox::with_case(CHANNEL, &[]);
    sandbox.write("params.in", parameters);
    sandbox.eev("dakota case.ron params.in results.out").succeeds();
    let results = sandbox.read("results.out");
    assert_eq!(results.lines().count(), expected.len(), "{results}");
    for (line, (exact, label)) in results.lines().zip(expected) {
        let is_right = line.split_once(' ').map_or(line == *label, |(value, own)| {
            own == *label && (value.parse::<f64>().unwrap() / exact - 1.0).abs() < 1e-4
        });
        assert!(is_right, "{results}");
    }
}

#[test]
fn both_formats_are_answered() {
    assert_answers(&standard("3.5e-03", [1, 1], "1"), &[(flow(3.5e-3, 1.1), "flow"), (11.0, "drop")]);
    assert_answers(APREPRO, &[(flow(2e-3, 1.0), "flow")]);
}

#[test]
fn a_batch_honours_the_active_set_and_goes_on_past_a_failure() {
    let batch = [
        standard("3e-3", [0, 1], "1:1"),
        standard("-1", [1, 1], "1:2"),
        standard("1", [0, 0], "1:3"),
        standard("4e-3", [1, 0], "1:4"),
    ];
    let next = (0.0, "#");
    assert_answers(
        &batch.concat(),
        &[(11.0, "drop"), next, (0.0, "FAIL"), next, next, (flow(4e-3, 1.1), "flow")],
    );
}

#[test]
fn what_cannot_be_answered_is_refused() {
    let plain = standard("3e-3", [1, 1], "1");
    let refusals = [
        (standard("3e-3", [1, 3], "1"), "line 6: Dakota asks for derivatives of `drop`"),
        (standard("thick oil", [1, 1], "1"), "`mu` needs a finite number"),
        (plain.replace(" mu\n  1.1", " muu\n  1.1"), "no input `muu`; did you mean `mu`"),
        (plain.replace("ASV_1:flow", "ASV_1:response_fn_1"), "no quantity `response_fn_1`"),
        (plain[..40].into(), "params.in"),
        (String::new(), "cut short"),
    ];
    let sandbox = Sandbox::with_case(CHANNEL, &[]);
    for (parameters, cause) in refusals {
        sandbox.write("params.in", parameters);
        sandbox.eev("dakota case.ron params.in results.out").fails(2, &[cause]);
        assert!(!sandbox.path("results.out").exists());
    }
}
