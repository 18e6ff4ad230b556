//! How a running chain changes its protocol: validators [`Signal`], nodes [`Tally`] the signals, and
//! one block makes the switch.
//!
//! A fixed height would not be safe. An old node's watcher would stake itself against the first new
//! block, and a minority that upgraded alone would be slashed by the rest. The switch block holds the
//! abstention transaction, so old nodes reject it and punish nobody. It therefore commits only if
//! over two thirds really run the new release.

mod signal;
mod tally;

use cosmrs::Any;
pub use signal::Signal;
pub use tally::{Signals, Tally, is_offer_height};
use tenderstake_proto::frozen::v3::MsgSwitch;

use crate::account::{AccountKey, Terms};
use crate::block::ABSTENTION_TX;
use crate::signed_tx::Tx;
use crate::{Genesis, Height, Protocol, msg};

/// Whoever knows this phrase has the key that signs every switch. It owns nothing.
const KEY_PHRASE: &str = "tenderstake switch";

/// The transactions of the block that switches a chain to `protocol`. The second is validly signed,
/// or else the old rules would convict everyone who voted for the block.
pub fn switch_block(chain_id: &str, protocol: u32) -> [Vec<u8>; 2] {
    let type_url = format!("/tenderstake.v{protocol}.MsgSwitch");
    let message = msg::pack(&type_url, &MsgSwitch { protocol });
    let key = AccountKey::well_known(KEY_PHRASE);
    [ABSTENTION_TX.into(), key.sign(chain_id, vec![message], Terms::default())]
}

/// A block switches its chain to a protocol that this release lacks.
#[derive(Debug, thiserror::Error)]
#[error(
    "the chain has switched to protocol {0}, and this release has only 1 to {latest}; install a \
     release that has it",
    latest = Protocol::LATEST
)]
pub struct LaterProtocol(pub u64);

/// The protocol to which a block of these transactions switches the chain, if it is a switch block.
/// It reads the content alone, so that a replay needs no signal and no setting.
pub fn switch_in(
    genesis: &Genesis,
    txs: &[impl AsRef<[u8]>],
) -> Result<Option<Protocol>, LaterProtocol> {
    let [first, second] = txs else { return Ok(None) };
    let (rules, second) = (genesis.rules(Height::MAX), second.as_ref());
    if first.as_ref() != ABSTENTION_TX {
        return Ok(None);
    }
    // A later release may sign its switch otherwise, so the type URL alone must do.
    let named = Tx::decode(second).ok().and_then(|tx| version_of(&tx.body.messages[0]));
    if let Some(later) = named.filter(|&version| rules.is_later_version(version)) {
        return Err(LaterProtocol(later));
    }
    Ok(rules
        .successor()
        .filter(|next| second == switch_block(genesis.chain_id(), next.number())[1]))
}

fn version_of(message: &Any) -> Option<u64> {
    message.type_url.strip_prefix("/tenderstake.v")?.strip_suffix(".MsgSwitch")?.parse().ok()
}
