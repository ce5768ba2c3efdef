//! The program itself.

#[test]
fn an_unknown_study_fails_and_lists_the_known_ones() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_xtask"))
        .args(["verify", "nonsense"])
        .output()
        .unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("paper-space"));
}
