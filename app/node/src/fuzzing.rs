//! The private parts that the fuzz targets call. None of this is a stable interface.

use anyhow::Result;

use crate::App;
pub use crate::signer::LockFile;

/// What answers gRPC and REST, without its listener.
pub fn router(app: &App) -> Result<axum::Router> {
    crate::api::router(&app.node, &crate::api::Settings::default())
}
