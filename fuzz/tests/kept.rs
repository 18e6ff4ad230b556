use std::fs;

use tenderstake_fuzz::TARGETS;

#[test]
fn each_target_passes_its_seeds_and_every_input_that_once_failed() {
    for target in TARGETS {
        let kept =
            fs::read_dir(format!("{}/regressions/{}", env!("CARGO_MANIFEST_DIR"), target.name));
        let kept = kept.into_iter().flatten().map(|file| fs::read(file.unwrap().path()).unwrap());
        (target.seeds)().into_iter().chain(kept).for_each(|input| (target.run)(&input));
    }
}

#[test]
fn no_arrangement_of_honest_messages_convicts() {
    // Conflicting parents take a second header from the third byte.
    for (kind, headers) in (0..9).map(|kind| (kind, 4)).chain([(9, 16)]) {
        for (a, b, c) in
            (0..24).flat_map(|a| (0..12).flat_map(move |b| (0..headers).map(move |c| (a, b, c))))
        {
            tenderstake_fuzz::judge(&[kind, a, b, c]);
        }
    }
}
