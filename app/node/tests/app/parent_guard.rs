//! Tests of parent_guard.
