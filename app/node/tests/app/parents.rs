//! Tests of parents.
