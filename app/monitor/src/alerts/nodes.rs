//! Alerts on the monitor's own nodes.

use tenderstake_core::Hash;

use super::alert::Topic;
use super::conditions::Conditions;
use crate::args::Thresholds;
use crate::follow::{Fault, Health, Node, View};

pub fn check(view: &View, thresholds: &Thresholds, conditions: &mut Conditions) {
    let blind = view.is_blind();
    let outlook = match (view.active, blind) {
        (None, _) => "The monitor has no node left",
        (_, true) => "The monitor has no better node, and cannot tell whether the chain moves",
        (_, false) => "The monitor is using another node",
    };
    for node in &view.nodes {
        let url = node.client.url();
        let key = |name: &str| format!("node-{name}/{}", Hash::of(url).short());
        let mut fire = |name: &str, topic, state: &str, why: &str| {
            let (summary, detail) =
                (format!("The node at {url} {state}"), format!("{outlook}: {why}."));
            conditions.fire(key(name), topic, summary, detail).critical_if(blind);
        };
        match (&node.health, node.fault) {
            (Health::Down { since, failure }, _)
                if since.elapsed() >= thresholds.unreachable_after
                    && failure.later_protocol.is_none() =>
            {
                fire("unreachable", Topic::NodeUnreachable, "is unreachable", &failure.why);
            }
            (_, Some((Fault::NoPeers, since)))
                if since.elapsed() >= thresholds.unreachable_after =>
            {
                let advice =
                    "check its p2p.persistent_peers and its firewall, and that its peers run";
                fire("isolated", Topic::NodeIsolated, "has no peers", advice);
            }
            (_, Some((Fault::Behind, since))) if since.elapsed() >= thresholds.stall_after => {
                fire("behind", Topic::NodeBehind, "is behind the chain", &lag(view, node));
            }
            _ => {}
        }
        if node.probe().is_none() {
            conditions.leave_undecided(key("unreachable"));
        }
        if node.consensus.is_none() || node.fault.is_some() {
            conditions.leave_undecided(key("isolated"));
            conditions.leave_undecided(key("behind"));
        }
    }
}

fn lag(view: &View, node: &Node) -> String {
    let own = node.probe().map_or(0, |probe| probe.chain.height);
    let peers = node.consensus.as_ref().and_then(|consensus| consensus.peers_height);
    match peers.max(view.followed.as_ref().map(|followed| followed.chain.height)) {
        Some(best) if best > own => format!("it is at height {own}, and others are at {best}"),
        _ => format!("it is at height {own}, and is catching up"),
    }
}
