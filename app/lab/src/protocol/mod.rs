//! Algorithm 1, with no clock, network or randomness of its own.
//!
//! Read `upon.rs` (the conditions) and `machine.rs` (the actions) beside the paper. A [`Player`]
//! joins them to the [`Court`], which is the paper's `valid()`, and to its log of messages.

mod charge;
mod context;
mod court;
mod dossier;
mod keys;
mod log;
mod machine;
mod message;
mod pen;
mod player;
mod state;
mod tally;
mod upon;
mod value;

pub use charge::{Charge, Grounds};
pub use context::{Context, Regime};
pub use court::{Court, Fault, Standing};
pub use keys::{Key, Keyring, Signatures};
pub use machine::{Decision, Output};
pub use message::{Content, Draft, Message, Tag};
pub use pen::{Care, Pen};
pub use player::{Input, Player};
pub use state::{Phase, State, Timeout};
pub use value::{Contents, Value};
