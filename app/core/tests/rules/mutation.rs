//! Whatever is done to evidence without a key, nobody but its offender is convicted.

use proptest::prelude::*;
use tenderstake_core::transition::Proof;
use tenderstake_core::{Evidence, Kind, Protocol, Verdict};
use tenderstake_suite::{every_protocol, protocols};

use crate::cases::{seeded, split};
use crate::chain::{ACCUSED, H, TestChain};

#[every_protocol]
fn changed_bytes_never_panic_or_convict_another(protocol: Protocol) {
    let chain = TestChain::new(protocol);
    let cases = split(seeded(1500, 7), protocol, &protocols!());
    proptest!(cases, |(
        kind in 0..7_usize,
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4)
    )| {
        let mut any = chain.staged(Kind::ALL[kind], H).to_any();
        for (place, byte) in changes {
            *place.get_mut(&mut any.value) = byte;
        }
        prop_assert!(Proof::verify(&any.value, 0, None, &chain.set(), &chain.verifier).is_err());
        if let Ok(Verdict::Guilty(guilt)) = Evidence::from_any(&any).and_then(|evidence| chain.judge().judge(&evidence)) {
            prop_assert_eq!(guilt.offender, ACCUSED);
        }
    });
}
