//! `init` and `genesis`, as operators use them to launch a chain.
