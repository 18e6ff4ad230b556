//! Networks that a coalition forks.
