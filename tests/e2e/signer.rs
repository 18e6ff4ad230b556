//! A key that is moved, reset or copied keeps its stake.
