#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let opened =
        eev_io::checkpoint::Reader::open::<serde_json::Value>(std::io::Cursor::new(bytes), "fuzz".as_ref());
    if let Ok((_, mut reader)) = opened {
        (0..4).for_each(|index| _ = reader.record(index, &mut [0.0; 59]));
    }
});
