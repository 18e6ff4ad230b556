//! Follows the chain. One task probes each node and another reads commits; all of them write to one
//! [`View`], from which pages, metrics and alerts are made.

mod commits;
mod node;
mod probe;
mod uptime;
mod view;

pub use node::Health;
use tokio::task::JoinSet;
pub use uptime::{CommitFlag, Uptime, WINDOW};
pub use view::{Followed, Shared, View};

pub fn spawn(view: &Shared, tasks: &mut JoinSet<()>) {
    for (index, node) in view.borrow().nodes.iter().enumerate() {
        tasks.spawn(probe::keep_probing(index, node.client.clone(), view.clone()));
    }
    tasks.spawn(commits::keep_reading(view.clone()));
}
