//! Released names that have since changed. Each module here is re-exported by the one of its name.
//!
//! An enum is re-exported, though that warns nobody: its variants cannot be imported through an alias.

use crate::judge::{Charge, InvalidTx, ValidTx};

pub(crate) mod certificate {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `CertificateError`")]
    pub use crate::certificate::CertificateError as Gap;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `RoundEntry`")]
    pub use crate::certificate::RoundEntry as Entry;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `CertificateVerifier`")]
    pub type Examiner<'a> = crate::certificate::CertificateVerifier<'a>;
}

pub(crate) mod code {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `AbciError`")]
    pub type Failure = crate::code::AbciError;
}

pub(crate) mod message {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `VoteType`")]
    pub use crate::message::VoteType as Step;
}

pub(crate) mod transition {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `ProofError`")]
    pub use crate::transition::ProofError as Flaw;
}

pub(crate) mod verdict {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `EvidenceError`")]
    pub use crate::verdict::EvidenceError as Refusal;
}

pub(crate) mod wire {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `ParseError`")]
    pub type Malformed = crate::wire::ParseError;
}

#[doc(hidden)]
#[deprecated(note = "renamed to `testkit`")]
pub mod staging {
    pub use crate::testkit::{Signer, Staged, block_id};

    #[doc(hidden)]
    #[deprecated(note = "renamed to `TestValidators`")]
    pub type Cast = crate::testkit::TestValidators;
}

impl crate::Verifier {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `uncached`")]
    pub fn forgetful(genesis: std::sync::Arc<crate::Genesis>) -> Self {
        Self::uncached(genesis)
    }
}

macro_rules! moved_to_rules {
    ($($name:ident: $rules:ident => $answer:expr),* $(,)?) => {
        impl crate::Protocol {$(
            #[doc(hidden)]
            #[deprecated(note = "a chain can switch, so its rules depend on the height")]
            pub fn $name(self) -> bool {
                let $rules = crate::Rules::of(self);
                $answer
            }
        )*}
    };
}

moved_to_rules!(
    has_strict_releases: rules => rules.strict_releases,
    enforces_form: rules => rules.enforces_form,
    takes_wallet_transactions: rules => rules.amino,
    has_staking: rules => rules.has_staking(),
    slashes_light_client_reports: rules => rules.slashes_light_client_reports,
);

impl crate::Protocol {
    #[doc(hidden)]
    #[deprecated(note = "a chain can switch, so its rules depend on the height")]
    pub fn fees_owed(self, messages: usize) -> usize {
        if crate::Rules::of(self).fee_per_message { messages } else { 1 }
    }
}

impl crate::Judge<'_> {
    #[doc(hidden)]
    #[deprecated(note = "it calls a transaction valid without its signature; use `check_tx`")]
    pub fn weigh(&self, tx: crate::tx::Tx) -> Result<ValidTx, InvalidTx> {
        Ok(ValidTx { charge: self.charge(&tx)?.and_then(Charge::released), tx })
    }
}
