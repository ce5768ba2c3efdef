#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mesh) = eev_io::gmsh::parse(bytes, "fuzz".as_ref()) {
        assert!(!mesh.measure().is_nan());
    }
});
