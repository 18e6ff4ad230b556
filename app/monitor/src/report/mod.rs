//! What the dashboard is told, as JSON. Amounts are decimal strings, and names are printable.

mod block;
mod blocks;
mod effect;
mod history;
mod message;
mod overview;
mod proof;
mod round;
mod slash;
mod upgrade;
mod validator;
mod verification;

pub use block::BlockReport;
pub use history::History;
pub use overview::Overview;
pub use slash::{SlashEvidence, SlashReport};
pub use validator::ValidatorReport;
pub use verification::Verification;
