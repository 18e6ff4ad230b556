//! What the dashboard is told, as JSON. Amounts are decimal strings, and names are printable.

mod effect;
mod message;
mod overview;
mod slash;
mod verification;

pub use overview::Overview;
pub use slash::{SlashEvidence, SlashReport};
pub use verification::Verification;
