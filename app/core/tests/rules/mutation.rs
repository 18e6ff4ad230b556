//! Whatever is done to evidence without a key, nobody but its offender is convicted.

use proptest::prelude::*;
use tenderstake_core::transition::Proof;
use tenderstake_core::{Evidence, Kind, Verdict};

use crate::chain::{ACCUSED, H, TestChain};

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn changed_bytes_never_panic_or_convict_another(
        kind in 0..7_usize,
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        static TEST_CHAIN: std::sync::LazyLock<TestChain> = std::sync::LazyLock::new(TestChain::new);
        let mut any = TEST_CHAIN.staged(Kind::ALL[kind], H).to_any();
        for (place, byte) in changes {
            *place.get_mut(&mut any.value) = byte;
        }
        prop_assert!(Proof::verify(&any.value, 0, None, &TEST_CHAIN.set(), &TEST_CHAIN.verifier).is_err());
        if let Ok(Verdict::Guilty(guilt)) = Evidence::from_any(&any).and_then(|evidence| TEST_CHAIN.judge().judge(&evidence)) {
            prop_assert_eq!(guilt.offender, ACCUSED);
        }
    }
}
