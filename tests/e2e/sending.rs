//! What `tx send` and `evidence submit` report, and whom they believe.
