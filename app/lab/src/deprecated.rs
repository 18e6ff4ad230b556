//! Released names that have since changed. Each module here is re-exported by the one of its name.
//!
//! An enum is re-exported, though that warns nobody: its variants cannot be imported through an alias.

use tenderstake_core::certificate::CertificateVerifier;
use tenderstake_core::{Height, Ledger};

use crate::Rules;
use crate::protocol::{Context, Message, MessageValidator, RuleSet, Validity};

pub(crate) mod protocol {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `InvalidMessage`")]
    pub use crate::protocol::InvalidMessage as Fault;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `MessageType`")]
    pub use crate::protocol::MessageType as Tag;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `ProofMode`")]
    pub use crate::protocol::ProofMode as Care;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `RuleSet`")]
    pub use crate::protocol::RuleSet as Regime;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `Step`")]
    pub use crate::protocol::Step as Phase;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `Validity`")]
    pub use crate::protocol::Validity as Standing;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `MessageValidator`")]
    pub type Court<'a> = crate::protocol::MessageValidator<'a>;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `UnsignedMessage`")]
    pub type Draft = crate::protocol::UnsignedMessage;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `Signer`")]
    pub type Pen = crate::protocol::Signer;
}

pub(crate) mod sim {
    #[doc(hidden)]
    #[deprecated(note = "moved to `scenario`")]
    pub use crate::scenario::Scheduler;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `RunFailure`")]
    pub use crate::sim::RunFailure as Failure;

    #[doc(hidden)]
    #[deprecated(note = "moved to `scenario`")]
    pub type Conditions = crate::scenario::Conditions;

    #[doc(hidden)]
    #[deprecated(note = "moved to `scenario`")]
    pub type Millis = crate::scenario::Millis;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `RunSpec`")]
    pub type Trial = crate::sim::RunSpec;
}

pub(crate) mod measure {
    use std::collections::BTreeSet;

    #[doc(hidden)]
    #[deprecated(note = "moved to `the crate root`")]
    pub use crate::Rules;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `PayoffVerdict`")]
    pub use crate::measure::PayoffVerdict as Verdict;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `Results`")]
    pub type Findings = crate::measure::Results;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `PlayerSetup`")]
    pub type Player = crate::measure::PlayerSetup;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `run_specs`")]
    pub fn trials(scenario: &crate::Scenario) -> BTreeSet<crate::sim::RunSpec> {
        crate::measure::run_specs(scenario)
    }
}

impl Rules {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `rule_set`")]
    pub fn regime(self) -> RuleSet {
        self.rule_set()
    }
}

impl Context {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `certificate_verifier`")]
    pub fn examiner<'a>(&'a self, ledger: &'a Ledger, height: Height) -> CertificateVerifier<'a> {
        self.certificate_verifier(ledger, height)
    }
}

impl MessageValidator<'_> {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `validate`")]
    pub fn standing(&self, message: &Message) -> Validity {
        self.validate(message)
    }
}
