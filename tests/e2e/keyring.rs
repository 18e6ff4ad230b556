//! The keyring, with and without a passphrase.
