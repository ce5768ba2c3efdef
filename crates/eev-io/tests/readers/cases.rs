use eev_io::IoError;
use eev_io::case::CaseFile;

use crate::{encodings, mutations};

const CASE: &str = r#"// Größen in SI
Case(
    mesh: Gmsh("a.msh"), /* viscosity: "1" */
    random: { "nu": Uniform(1, 2e0), "f": KarhunenLoeve(covariance: Matern(1.5), length: 1, terms: 3) },
    viscosity: 0.1,
    boundaries: { 10: Velocity(["1 + é", 0]), "*": NoSlip },
    time: (scheme: Bdf2, step: 0.1, end: 1),
    output: (fields_every: 2),
)
"#;

fn parse(bytes: impl AsRef<[u8]>) -> Result<CaseFile, IoError> {
    CaseFile::parse(bytes.as_ref(), "case.ron".as_ref())
}

#[test]
fn a_case_reads_the_same_however_it_was_saved_and_round_trips() {
    let case = parse(CASE).unwrap().case;
    assert_eq!(
        (case.viscosity.0.as_str(), case.boundaries.0[0].0.as_str(), case.output.fields_every),
        ("0.1", "10", Some(2.0))
    );
    for bytes in encodings(CASE).into_iter().chain([ron::to_string(&case).unwrap().into()]) {
        assert_eq!(parse(bytes).unwrap().case, case);
    }
}

#[test]
fn messages_point_at_the_place() {
    let cases = [
        ("viscosity: 0.1", "viscocity: 0.1", "did you mean `viscosity`?", "case.ron:5:5"),
        ("NoSlip", "Noslip", "did you mean `NoSlip`?", "case.ron:6:52"),
        ("\"*\"", "\"10\"", "`10` is given twice", "case.ron:6:"),
        ("step: 0.1", "step: 0,1", "decimals with a point", "case.ron:7:"),
        ("viscosity: 0.1", "viscosity: nu", "a formula needs double quotes", "case.ron:5:"),
        ("\"a.msh\"", "“a.msh”", "plain double quotes", "case.ron:3:16"),
        (", end: 1", "", "`end` is missing", "case.ron:7:"),
    ];
    for (right, wrong, cause, place) in cases {
        let message = parse(CASE.replace(right, wrong)).unwrap_err().to_string();
        assert!(message.contains(cause) && message.contains(place), "{message}");
    }
    let file = parse(CASE).unwrap();
    assert!(file.fault(&["viscosity"], "").to_string().contains("case.ron:5:5"));
    assert!(
        file.fault_in_formula(&["boundaries", "10", "0", "0"], 4, "").to_string().contains("case.ron:6:38")
    );
}

#[test]
fn a_mutated_case_is_refused_or_can_be_pointed_into() {
    for bytes in mutations(CASE.as_bytes(), 20_000).chain(["Case(viscosity: "
        .to_string()
        .into_bytes()
        .into_iter()
        .chain([b'['; 50_000])
        .collect()])
    {
        let error = parse(bytes)
            .map_or_else(|error| error, |file| file.fault_in_formula(&["boundaries", "10", "0", "0"], 5, ""));
        assert!(error.to_string().contains("case.ron:"));
    }
}
