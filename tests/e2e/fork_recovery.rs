//! Tests of fork_recovery.
