//! What the dashboard is told, as JSON. Amounts are decimal strings, and names are printable.

mod blocks;
mod effect;
mod history;
mod message;
mod overview;
mod round;
mod slash;
mod verification;

pub use history::History;
pub use overview::Overview;
pub use slash::{SlashEvidence, SlashReport};
pub use verification::Verification;
