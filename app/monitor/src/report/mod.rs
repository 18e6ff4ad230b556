//! What the dashboard is told, as JSON. Amounts are decimal strings, and names are printable.

mod effect;
mod exhibit;
mod overview;
mod slash;
mod trial;

pub use overview::Overview;
pub use slash::{Record, SlashReport};
pub use trial::Trial;
