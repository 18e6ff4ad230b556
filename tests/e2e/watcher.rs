//! What the watcher finds, and how it submits it.
