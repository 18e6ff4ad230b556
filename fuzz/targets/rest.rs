#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| tenderstake_fuzz::rest(input));
