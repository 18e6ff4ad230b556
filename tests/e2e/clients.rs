//! gRPC and REST, and the clients that use them.
