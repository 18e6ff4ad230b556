//! The store beside a real engine: start-up, state sync and pruning.
