//! Validators that join, leave and are jailed.
