//! Whatever is done to evidence without a key, nobody but its offender is convicted.

use proptest::prelude::*;
use tenderstake_core::transition::Proof;
use tenderstake_core::{Evidence, Kind, Verdict};

use crate::court::{ACCUSED, Court, H};

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn changed_bytes_never_panic_or_convict_another(
        kind in 0..7_usize,
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        static COURT: std::sync::LazyLock<Court> = std::sync::LazyLock::new(Court::new);
        let mut any = COURT.staged(Kind::ALL[kind], H).to_any();
        for (place, byte) in changes {
            *place.get_mut(&mut any.value) = byte;
        }
        prop_assert!(Proof::verify(&any.value, 0, None, &COURT.set(), &COURT.verifier).is_err());
        if let Ok(Verdict::Guilty(guilt)) = Evidence::from_any(&any).and_then(|evidence| COURT.judge().judge(&evidence)) {
            prop_assert_eq!(guilt.offender, ACCUSED);
        }
    }
}
