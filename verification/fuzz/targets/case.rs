#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(file) = eev_io::case::CaseFile::parse(bytes, "fuzz".as_ref()) {
        assert!(file.fault_in_formula(&["force", "1"], 3, "").to_string().contains("fuzz:"));
    }
});
