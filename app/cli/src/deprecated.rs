//! Released names that have since changed. Each module here is re-exported by the one of its name.

pub(crate) mod devnet {
    use std::path::Path;

    use tenderstake_core::testkit::TestValidators;

    #[doc(hidden)]
    #[deprecated(note = "renamed to `test_validators`")]
    pub fn cast(dir: &Path) -> anyhow::Result<TestValidators> {
        crate::devnet::test_validators(dir)
    }
}
