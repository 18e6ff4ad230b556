//! The findings for people and for scripts.

mod html;
mod plots;
mod post_mortem;
mod sheets;
mod table;
mod words;

pub use html::html;
pub use post_mortem::post_mortem;
pub use table::table;

use crate::measure::Findings;

pub fn json(findings: &Findings) -> String {
    format!("{:#}\n", serde_json::json!(findings))
}
