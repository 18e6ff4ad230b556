//! `tenderstake upgrade`.

use anyhow::Result;
use tenderstake_client::{Plan, Release, Signaller, Upgrade};
use tenderstake_core::Amount;

use crate::options::{NodeOption, node_advice};
use crate::output::{Output, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    node: NodeOption,
    #[command(flatten)]
    output: Output,
}

pub async fn run(Args { node, output }: Args) -> Result<()> {
    let client = node.client()?;
    let chain = client.chain().await.map_err(node_advice)?;
    let upgrade = client.upgrade(&chain).await.map_err(node_advice)?;
    output.show(&upgrade, || describe(&upgrade, chain.rules().has_staking()))
}

/// What to tell the operator of a node that lacks the protocol to which its chain is moving.
pub fn left_behind(upgrade: &Upgrade) -> Option<String> {
    let (protocol, release) = (upgrade.leaves_behind(&upgrade.node)?, &upgrade.node.release);
    Some(format!(
        "over a third of the power has signalled for protocol {protocol}, which this node's release \
         {release} lacks. It stops at the switch: install a release that has it, and restart."
    ))
}

fn describe(upgrade: &Upgrade, can_switch: bool) -> String {
    let Upgrade { protocol, switches, node: Release { release, latest_protocol, .. }, .. } =
        upgrade;
    let since =
        switches.last().map(|switch| format!(", since its switch in block {}", switch.height));
    let mut parts = vec![format!(
        "The chain runs protocol {protocol}{}. This node runs release {release}, whose newest \
         protocol is {latest_protocol}.",
        since.unwrap_or_default()
    )];
    match &upgrade.next {
        Some(plan) => parts.extend([
            table(["VALIDATOR", ">POWER", "SIGNAL"], plan.validators.iter().map(row)),
            progress(plan),
        ]),
        None if can_switch => parts.push("Nobody has signalled for a later protocol.".into()),
        None => parts
            .push("It cannot switch in place; `tenderstake genesis export` moves it on.".into()),
    }
    parts.extend(left_behind(upgrade).map(|warning| format!("Warning: {warning}")));
    parts.join("\n\n")
}

fn row(validator: &Signaller) -> [String; 3] {
    let signal = match validator.signal_height {
        Some(height) => format!("from block {height}"),
        None if validator.has_operator => "none".into(),
        None => "none; it has no operator, so list it in each node's config/upgrade.toml".into(),
    };
    [validator.name.clone(), validator.share.percent(), signal]
}

/// How far the signals are, and what happens next.
pub fn progress(plan: &Plan) -> String {
    let (protocol, share) =
        (plan.protocol, |power| Amount::ratio(power, plan.total_power).percent());
    let next = match plan.height {
        Some(height) => format!(
            "The switch is offered in block {height}, and commits if over two thirds then run a \
             release that has it."
        ),
        None => format!(
            "The switch needs five sixths, so {} more: each operator upgrades its node, and then \
             runs `tenderstake tx signal OPERATOR {protocol}`.",
            share(plan.needed_power - plan.power)
        ),
    };
    format!("{} of the power has signalled for protocol {protocol}. {next}", share(plan.power))
}
