//! Tests of finality.
