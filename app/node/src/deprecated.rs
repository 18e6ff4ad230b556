//! Released names that have since changed. Each module here is re-exported by the one of its name.
//!
//! An enum is re-exported, though that warns nobody: its variants cannot be imported through an alias.

pub(crate) mod module {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `AbciError`")]
    pub type Failure = crate::module::AbciError;
}

#[doc(hidden)]
#[deprecated(note = "renamed to `wal`")]
pub mod log {
    pub use crate::wal::{Cursor, rotated_files};

    #[doc(hidden)]
    #[deprecated(note = "renamed to `WalEntry`")]
    pub use crate::wal::WalEntry as Entry;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `WalFrame`")]
    pub use crate::wal::WalFrame as Record;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `WalRecord`")]
    pub type Sighting<'a> = crate::wal::WalRecord<'a>;
    #[doc(hidden)]
    #[deprecated(note = "renamed to `WalPosition`")]
    pub type Excerpt = crate::wal::WalPosition;
}

impl crate::wal::WalRecord<'_> {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `position`")]
    pub fn excerpt(&self) -> crate::wal::WalPosition {
        self.position()
    }
}

impl crate::Home {
    #[doc(hidden)]
    #[deprecated(note = "renamed to `check_wal`")]
    pub fn check_log(&self) -> anyhow::Result<()> {
        self.check_wal()
    }
}
