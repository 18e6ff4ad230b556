//! Released names that have since changed. Each module here is re-exported by the one of its name.
//!
//! An enum is re-exported, though that warns nobody: its variants cannot be imported through an alias.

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
