//! The results for people and for scripts.

mod html;
mod plots;
mod post_mortem;
mod sheets;
mod table;
mod words;

pub use html::html;
pub use post_mortem::post_mortem;
pub use table::table;

use crate::measure::Results;

/// What `--output json` prints.
pub fn json(results: &Results) -> String {
    format!("{:#}\n", serde_json::json!(results))
}
