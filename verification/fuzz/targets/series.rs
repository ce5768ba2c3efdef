#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(points) = eev_io::parse_series(bytes, "fuzz".as_ref()) {
        assert!(eev_formula::Curve::new(points, false).is_some());
    }
});
