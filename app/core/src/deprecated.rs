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
