//! Alerts on a release that lacks the protocol to which the chain moves: a node's, or the monitor's.

use tenderstake_core::{Hash, Protocol};

use super::alert::Topic;
use super::conditions::Conditions;
use crate::follow::{Node, View};

const CURE: &str = "Install a release that has it, and restart";

pub fn check(view: &View, conditions: &mut Conditions) {
    view.nodes.iter().for_each(|node| check_node(view, node, conditions));
    check_monitor(view, conditions);
}

fn check_node(view: &View, node: &Node, conditions: &mut Conditions) {
    let url = node.client.url();
    let key = format!("node-left-behind/{}", Hash::of(url).short());
    let followed = view.followed.as_ref().filter(|followed| followed.upgrade.is_some());
    let Some((followed, release)) = followed.zip(node.release.as_ref()) else {
        return conditions.leave_undecided(key);
    };
    let Some(protocol) = view.leaves_behind(node) else { return };
    let state = match followed.chain.genesis().protocol().number() >= protocol {
        true => "The chain has switched to that protocol, and this node cannot follow it",
        false => {
            "Over a third of the power has signalled for it, and this node will stop at the switch"
        }
    };
    let summary = format!("The node at {url} lacks protocol {protocol}");
    let detail = format!("{state}. It runs release {}. {CURE} the node.", release.release);
    conditions.fire(key, Topic::NodeLeftBehind, summary, detail);
}

/// The warning and the outage have keys of their own, so that the second pages anew.
fn check_monitor(view: &View, conditions: &mut Conditions) {
    let [warning, outage] =
        ["signalled", "switched"].map(|when| format!("monitor-outdated/{when}"));
    if let Some(protocol) = view.later_protocol() {
        let summary =
            format!("The chain has switched to protocol {protocol}, which this monitor lacks");
        let detail =
            format!("The monitor cannot follow the chain, or alert on it. {CURE} the monitor.");
        conditions.fire(outage, Topic::MonitorOutdated, summary, detail).critical_if(true);
    } else if view.active.is_none() {
        conditions.leave_undecided(outage);
    }

    let Some(upgrade) = view.followed.as_ref().and_then(|followed| followed.upgrade.as_ref())
    else {
        return conditions.leave_undecided(warning);
    };
    let plan = upgrade.next.as_ref().filter(|plan| plan.is_credible);
    if let Some(protocol) = plan.map(|it| it.protocol).filter(|&it| it > Protocol::LATEST.number())
    {
        let summary = format!("This monitor lacks protocol {protocol}");
        let detail = format!("Over a third of the power has signalled for it. {CURE} the monitor.");
        conditions.fire(warning, Topic::MonitorOutdated, summary, detail);
    }
}
