//! This node's part in a switch of protocol: counting the signals, and offering the switch block.

use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use tenderstake_core::text::abridged;
use tenderstake_core::upgrade::{self, Signal, Signals, Tally};
use tenderstake_core::{Genesis, Height, Protocol, Rules, ValidatorIndex};

use crate::home::{LOCAL_SIGNALS, read_toml};
use crate::module::Storage;
use crate::staking::profile::Profile;
use crate::state::State;
use crate::store::Overlay;
use crate::{Home, staking};

/// What this node counts for validators that have no operator, and so cannot signal on the chain.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LocalSignals {
    protocol: Protocol,
    #[serde(default)]
    height: Height,
    /// By name or by consensus address.
    validators: Vec<String>,
}

impl LocalSignals {
    fn check(self, genesis: &Genesis) -> Result<Signals> {
        let Self { protocol, height, validators } = self;
        ensure!(
            Protocol::ALL.iter().any(|&from| Rules::of(from).successor() == Some(protocol)),
            "no chain switches to protocol {protocol}; name the one that this chain is to run"
        );
        let signal = Signal { protocol: protocol.number(), height };
        validators.iter().map(|name| Ok((without_operator(genesis, name)?, signal))).collect()
    }
}

pub struct Switch {
    local: Signals,
    /// The last height at which anyone offered the switch. One lost round there is enough.
    offered: AtomicU64,
}

impl Switch {
    pub fn open(home: &Home, genesis: &Genesis) -> Result<Self> {
        let (path, mut local) = (home.root.join(LOCAL_SIGNALS), Signals::new());
        if path.exists() {
            let file: LocalSignals = read_toml(&path)?;
            local = file.check(genesis).with_context(|| path.display().to_string())?;
        }
        Ok(Self { local, offered: 0.into() })
    }

    /// Those of the validators that vote on the block after `height`, whose state is `storage`.
    pub fn signals(&self, state: &State, storage: &Storage<'_>, height: Height) -> Signals {
        let members = state.ledger.validators_at(height + 1).members().map(|member| member.index);
        let on_chain =
            |validator| Signal::find(&Profile::load(storage, validator).description.details);
        members.filter_map(|it| Some((it, self.local(it).or_else(|| on_chain(it))?))).collect()
    }

    /// This node's own signal for a validator.
    pub fn local(&self, validator: ValidatorIndex) -> Option<Signal> {
        self.local.get(&validator).copied()
    }

    /// The switch block's transactions, if this node should propose them now.
    pub fn offer(&self, state: &State) -> Option<[Vec<u8>; 2]> {
        let height = state.next_height();
        let protocol = state.ledger.rules(Height::MAX).successor()?;
        let is_turn =
            upgrade::is_offer_height(height) && self.offered.load(Ordering::Relaxed) != height;
        (is_turn && self.accepts(state, protocol))
            .then(|| upgrade::switch_block(state.genesis().chain_id(), protocol.number()))
    }

    /// Whether this node's own tally agrees with an offer to switch in the next block.
    pub fn accepts(&self, state: &State, protocol: Protocol) -> bool {
        let (height, mut overlay) = (state.next_height(), Overlay::new(state.view.clone()));
        self.offered.store(height, Ordering::Relaxed);
        let signals = self.signals(state, &staking::storage(&mut overlay), height - 1);
        Tally::new(protocol.number(), state.ledger.validators_at(height), &signals).is_due(height)
    }
}

/// Only the genesis has such validators, and nobody can rename them.
fn without_operator(genesis: &Genesis, name: &str) -> Result<ValidatorIndex> {
    let by_name = genesis.validators().iter().position(|validator| validator.name == name);
    let found = by_name.or_else(|| genesis.find(&name.parse().ok()?));
    let name = abridged(name);
    let validator = found.with_context(|| format!("the genesis has no validator \"{name}\""))?;
    ensure!(
        genesis.operator(validator).is_none(),
        "{name} has an operator, who signals with `tenderstake tx signal`; take it off this list"
    );
    Ok(validator)
}
