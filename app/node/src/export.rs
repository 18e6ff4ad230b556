//! A stopped node's state, as the genesis of a new chain.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use anyhow::{Context, Result, anyhow, ensure};
use tenderstake_core::genesis::{Delegation, EngineKey, GenesisState, GenesisValidator};
use tenderstake_core::ledger::Status;
use tenderstake_core::limits::MAX_VALIDATORS;
use tenderstake_core::staking::{BOND_DENOM, Params};
use tenderstake_core::{Amount, Height, Ledger, Protocol, ValidatorIndex, Verifier};

use crate::module::Storage;
use crate::staking::delegations::Owners;
use crate::staking::profile::Profile;
use crate::staking::{self, unbonding};
use crate::state::State;
use crate::store::{Overlay, Store};
use crate::{Home, Modules, bank};

/// What [`export`] made, and what it could not keep.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// Of the latest protocol. A validator that had no operator still has none.
    pub state: GenesisState,
    /// That of the chain that was exported.
    pub chain_id: String,
    /// The last block that is counted.
    pub height: Height,
    /// The fractions of a token that were lost, since a genesis has whole ones.
    pub rounding_cost: Amount,
    /// The tokens that were unbonding, and are now balances.
    pub paid_out: u128,
    /// What else the new chain's operators should know; safe to print.
    pub warnings: Vec<String>,
}

/// Reads the state after the block at `height`, or else the latest. It changes nothing.
pub fn export(home: &Home, modules: &Modules, height: Option<Height>) -> Result<Export> {
    ensure!(home.store().exists(), "{} has no store: this node has never run", home.root.display());
    let store = Store::open(&home.store())?;
    let state = State::load(&store, Verifier::new)?.context("the node's store is empty")?;
    let (ledger, genesis, latest) = (&*state.ledger, state.genesis(), state.tip.height);
    let height = height.unwrap_or(latest);
    ensure!(height <= latest, "this node has stored the blocks up to {latest}, not {height}");
    let view = store.view(height)?.map_err(|oldest| {
        anyhow!("the state of height {height} is pruned; this node has {oldest} to {latest}")
    })?;
    let mut overlay = Overlay::new(view.into());
    // A binary without one of the chain's modules would drop its state in silence.
    modules.check_genesis_state(&home.genesis_file()?.app_state)?;

    let mut export = Export {
        state: GenesisState::new(
            Protocol::LATEST,
            ledger.reward(height).rounded(),
            genesis.grace(),
        ),
        chain_id: genesis.chain_id().into(),
        height,
        rounding_cost: Amount::zero(),
        paid_out: 0,
        warnings: Vec::new(),
    };
    let mut storage = staking::storage(&mut overlay);
    let liquid = bank::supply(&storage.of_module(bank::NAME), BOND_DENOM);
    if !ledger.rules(height).has_staking() && liquid > 0 {
        let warning =
            format!("accounts hold {liquid}{BOND_DENOM}, which the new chain lets them bond");
        export.warnings.push(warning);
    }
    for validator in 0..ledger.known(height) {
        export.add_validator(&storage, ledger, validator)?;
        for entry in unbonding::of_validator(&storage, validator) {
            bank::release(&mut storage.of_module(bank::NAME), entry.delegator, entry.tokens);
            export.paid_out += entry.tokens;
        }
    }
    export.pay_out_excess(&mut storage.of_module(bank::NAME));
    let default = || Params::for_validators(export.state.validators.len());
    export.state.staking = Some(ledger.rules(height).staking.clone().unwrap_or_else(default));
    modules.export(&mut overlay, &mut export.state)?;
    Ok(export)
}

impl Export {
    /// Registering costs little, so a chain may have more validators than a genesis can list. The
    /// smallest give their stake back.
    fn pay_out_excess(&mut self, bank: &mut Storage<'_>) {
        let validators = &mut self.state.validators;
        let Some(excess @ 1..) = validators.len().checked_sub(MAX_VALIDATORS) else { return };
        let mut order =
            Vec::from_iter((0..validators.len()).filter(|&it| validators[it].operator.is_some()));
        order.sort_by_key(|&it| (validators[it].stake, Reverse(it)));
        let dropped = BTreeSet::from_iter(order.into_iter().take(excess));
        let mut numbers = 0..;
        for validator in
            validators.extract_if(.., |_| numbers.next().is_some_and(|it| dropped.contains(&it)))
        {
            let own =
                validator.stake - validator.delegations.iter().map(|it| it.stake).sum::<u64>();
            let delegations = validator.delegations.iter().map(|it| (it.delegator, it.stake));
            for (owner, stake) in delegations.chain(validator.operator.map(|it| (it, own))) {
                bank::release(bank, owner, stake.into());
            }
        }
        self.warnings.push(format!(
            "a genesis lists at most {MAX_VALIDATORS} validators, so the stake of the smallest {excess} is paid out"
        ));
    }

    fn add_validator(
        &mut self,
        storage: &Storage<'_>,
        ledger: &Ledger,
        index: ValidatorIndex,
    ) -> Result<()> {
        let (registry, stake) = (ledger.registry(), ledger.stake(index, self.height));
        let (validator, operator) = (&registry[index], registry.operator(index));
        let whole = |amount: &Amount| {
            u64::try_from(amount.whole()).with_context(|| {
                format!("{}'s stake is too large for a genesis", validator.label())
            })
        };
        let (name, key) =
            (registry.name_after(index, self.height).into(), EngineKey::Ed25519(validator.key));
        let mut entry = GenesisValidator::new(name, key, whole(&stake)?, validator.reporter);
        if ledger.rules(self.height).has_staking() {
            let (owners, profile) =
                (Owners::of(storage, ledger, index, self.height), Profile::load(storage, index));
            for owner in owners.all().into_iter().filter(|&owner| owner != operator) {
                let stake = whole(&owners.worth(owner))?;
                entry.delegations.extend((stake > 0).then(|| Delegation::new(owner, stake)));
            }
            let own = whole(&owners.worth(operator))?;
            entry.stake =
                entry.delegations.iter().map(|it| it.stake).fold(own, u64::saturating_add);
            entry.operator = registry.has_operator(index).then_some(operator);
            // The price starts again, so a validator whose operator has left could now have a unit.
            entry.jailed = ledger.status(index, self.height) == Status::Jailed
                || u128::from(own) < profile.min_self_delegation
                    && ledger.status(index, self.height) == Status::Inactive;
            entry.commission = profile.commission;
            entry.description = profile.description;
            entry.min_self_delegation = profile.min_self_delegation;
        }
        self.rounding_cost = &self.rounding_cost + &(&stake - &entry.stake.into());
        if entry.stake == 0 {
            return Ok(());
        }
        if ledger.conviction(index).is_some_and(|found| found.height <= self.height) {
            self.warnings.push(format!(
                "{} was convicted, and kept its stake only as the last validator; `tenderstake \
                 genesis remove-validator` takes it out",
                validator.label()
            ));
        }
        self.state.validators.push(entry);
        Ok(())
    }
}
