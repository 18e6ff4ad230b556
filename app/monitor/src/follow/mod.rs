//! Follows the chain. One task probes each node and another reads commits; all of them write to one
//! [`View`], from which pages, metrics and alerts are made.

mod attendance;
mod node;
mod roll_call;
mod view;

pub use attendance::{Attendance, Mark, WINDOW};
pub use node::Health;
use tokio::sync::watch;
use tokio::task::JoinSet;
pub use view::{Followed, View};

pub type Shared = watch::Sender<View>;

pub fn spawn(view: &Shared, tasks: &mut JoinSet<()>) {
    for (index, node) in view.borrow().nodes.iter().enumerate() {
        tasks.spawn(node::keep_probing(index, node.client.clone(), view.clone()));
    }
    tasks.spawn(roll_call::keep_calling(view.clone()));
}
