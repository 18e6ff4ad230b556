//! Applies reports and transactions to a state: for a block, for the mempool and for a simulation.

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::Result;
use prost::Message;
use rayon::prelude::*;
use tendermint_proto::v0_38::abci::{
    CommitInfo, Event, ExecTxResult, Misbehavior, MisbehaviorType,
};
use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::code::{AbciError, Code};
use tenderstake_core::form::Form;
use tenderstake_core::genesis::GenesisState;
use tenderstake_core::judge::{InvalidTx, ValidTx};
use tenderstake_core::tx::Tx;
use tenderstake_core::{
    Address, Genesis, Guilt, Hash, Height, Judge, Kind, Ledger, Protocol, Timestamp, ValidatorIndex,
};
use tenderstake_proto::frozen::cosmos::{MsgSubmitEvidenceResponse, TxMsgData};
use tenderstake_proto::frozen::v1::{Case, Evidence};
use tenderstake_proto::{key, v1 as pb};

use crate::bank::Coins;
use crate::module::{Any, Context, Module, Modules, Storage, pack, require_signer};
use crate::staking::{self, Keeper, unbonding};
use crate::state::State;
use crate::store::{Overlay, View, Writes};
use crate::{bank, events};

/// Gas is reported so that clients can estimate it. Nothing charges for it or runs out of it.
const GAS_PER_TX: u64 = 50_000;
const GAS_PER_MESSAGE: u64 = 20_000;

/// Below this many transactions, waking other threads costs more than it saves.
const PARALLEL_FROM: usize = 32;

/// The state that a chain starts from.
pub fn genesis(
    modules: &Modules,
    blank: Arc<View>,
    genesis: &Genesis,
    app_state: &GenesisState,
) -> Result<Writes> {
    let mut overlay = Overlay::new(blank);
    overlay.set(key::GENESIS.into(), Some(genesis.encode()));
    modules.genesis(&mut overlay, &app_state.modules, &app_state.module_state)?;
    if genesis.staking().is_some() {
        staking::write_genesis(&mut staking::storage(&mut overlay), &app_state.validators);
        if Ledger::new(genesis.clone().into()).has_moved(0) {
            overlay.set(key::CONVICTIONS.into(), Some(withdrawn_convictions().encode_to_vec()));
        }
    }
    Ok(overlay.into_writes())
}

/// The rules of form, which are cheap, and then the validity rule.
pub fn check_strictly(judge: &Judge<'_>, tx: &[u8]) -> Result<ValidTx, InvalidTx> {
    if tx != ABSTENTION_TX {
        Form::check(tx)?;
    }
    judge.check_tx(tx)
}

/// Checks many transactions, on all cores.
pub fn check_all<T: AsRef<[u8]> + Sync>(
    txs: &[T],
    check: impl Fn(&[u8]) -> Result<ValidTx, InvalidTx> + Sync,
) -> Vec<Result<ValidTx, InvalidTx>> {
    let check = |tx: &T| check(tx.as_ref());
    if txs.len() < PARALLEL_FROM {
        txs.iter().map(check).collect()
    } else {
        txs.par_iter().map(check).collect()
    }
}

/// Whom one of the engine's own reports convicts. The engine has checked it.
pub fn reported(ledger: &Ledger, report: &Misbehavior) -> Option<ValidatorIndex> {
    let convicts = match report.r#type() {
        MisbehaviorType::Unknown => false,
        MisbehaviorType::DuplicateVote => true,
        MisbehaviorType::LightClientAttack => {
            ledger.genesis().protocol().slashes_light_client_reports()
        }
    };
    ledger.registry().find(&named(report)?).filter(|_| convicts)
}

fn named(report: &Misbehavior) -> Option<Address> {
    report.validator.as_ref()?.address.as_ref().try_into().ok()
}

/// What the evidence in a transaction proves, once its sender is checked; `None` without evidence.
pub fn accusation<'a>(ledger: &Ledger, valid: &'a ValidTx) -> Option<Result<&'a Guilt, AbciError>> {
    let (accusation, (_, finding)) = valid.tx.accusation.as_ref().zip(valid.charge.as_ref())?;
    let signer = valid.tx.signer;
    Some(require_signer(signer, &accusation.sender).and_then(|()| {
        if accusation.staked && ledger.registry().find_reporter(&signer).is_none() {
            let why =
                format!("{signer} is no validator's reporter; anyone may use MsgSubmitEvidence");
            return Err(Code::UNAUTHORIZED.because(why));
        }
        finding
            .as_ref()
            .map_err(|why| Code::PREMATURE.because(format!("the evidence is premature: {why}")))
    }))
}

pub fn gas_wanted(tx: &Tx) -> i64 {
    tx.fee.gas_limit.try_into().unwrap_or(i64::MAX)
}

pub fn gas_used(tx: &Tx, protocol: Protocol) -> u64 {
    GAS_PER_TX + GAS_PER_MESSAGE * bank::charged_messages(tx, protocol) as u64
}

/// The module that takes a message; `None` for staking.
fn route<'a>(
    modules: &'a Modules,
    ledger: &Ledger,
    type_url: &str,
) -> Result<Option<&'a dyn Module>, AbciError> {
    modules.for_message(type_url).map(Some).or_else(|unknown| {
        let protocol = ledger.genesis().protocol();
        if type_url == bank::MULTI_SEND && protocol.takes_wallet_transactions() {
            return Ok(Some(&bank::Bank as &dyn Module));
        }
        staking::check_supported(type_url, protocol, unknown).map(|()| None)
    })
}

/// A block under way.
pub struct Execution {
    pub height: Height,
    pub time: Timestamp,
    pub ledger: Ledger,
    pub overlay: Overlay,
    /// The block's own events: convictions, reports that convict nobody, jailings and payments.
    pub events: Vec<Event>,
    pub simulated: bool,
}

impl Execution {
    /// The block after `state`, whose time is not known yet: it gets that of the last.
    pub fn after(state: &State) -> Self {
        Self {
            height: state.next_height(),
            time: state.tip.time,
            ledger: Ledger::clone(&state.ledger),
            overlay: Overlay::new(state.view.clone()),
            events: Vec::new(),
            simulated: false,
        }
    }

    /// Counts who missed the commit of the block before.
    pub fn count_commit(&mut self, commit: &CommitInfo) {
        self.keeper().count_commit(commit);
    }

    /// What follows a block's transactions.
    pub fn end(&mut self) {
        let had_moved = self.ledger.has_moved(self.height - 1);
        if self.ledger.genesis().staking().is_some() {
            self.end_staking();
        }
        let convictions = match self.ledger.has_moved(self.height) {
            true if !had_moved => withdrawn_convictions(),
            false if !self.ledger.convictions_in(self.height).is_empty() => {
                self.ledger.stored(self.height)
            }
            _ => return,
        };
        self.overlay.set(key::CONVICTIONS.into(), Some(convictions.encode_to_vec()));
    }

    fn end_staking(&mut self) {
        if let Some(slash) = self.ledger.slash_spared(self.height) {
            self.events.push(events::conviction(&self.ledger, &slash));
        }
        self.keeper().end_block();
        if let Some(change) = self.ledger.close_block() {
            let head = self.ledger.head();
            self.overlay.set(key::change(head.count - 1), Some(change));
            self.overlay.set(key::HEAD.into(), Some(head.encode_to_vec()));
        }
    }

    fn keeper(&mut self) -> Keeper<'_> {
        let Self { height, time, ledger, overlay, events, .. } = self;
        Keeper { storage: staking::storage(overlay), ledger, height: *height, time: *time, events }
    }

    pub fn report(&mut self, report: &Misbehavior) {
        if let Some(offender) = reported(&self.ledger, report) {
            let case = Case { offence_height: report.height, ..Case::default() };
            self.convict(offender, Kind::DoubleVote, &case);
        } else if report.r#type() == MisbehaviorType::LightClientAttack
            && !self.ledger.genesis().protocol().slashes_light_client_reports()
        {
            let event = |signer| events::light_client_attack(signer, report.height);
            self.events.extend(named(report).map(event));
        }
    }

    /// What CheckTx asks of a transaction without evidence: that it can pay, and will be understood.
    /// Returns its fee.
    pub fn run_ante_handler(&mut self, modules: &Modules, tx: &Tx) -> Result<Coins, AbciError> {
        for message in &tx.body.messages {
            route(modules, &self.ledger, &message.type_url)?;
        }
        let protocol = self.ledger.genesis().protocol();
        let fees = protocol.fees_owed(bank::charged_messages(tx, protocol));
        // A simulation need not offer a fee.
        let (height, fees) = (self.height, if self.simulated { 0 } else { fees });
        self.overlay.atomically(|overlay| {
            bank::ante_handler(&mut Storage::new(overlay, bank::NAME), tx, height, fees)
        })
    }

    pub fn deliver(&mut self, modules: &Modules, tx: Result<ValidTx, InvalidTx>) -> ExecTxResult {
        let mut result = ExecTxResult::default();
        let outcome = tx.map_err(AbciError::from).and_then(|valid| {
            result.gas_wanted = gas_wanted(&valid.tx);
            result.gas_used = gas_used(&valid.tx, self.ledger.genesis().protocol()).cast_signed();
            self.run(modules, &valid, &mut result.events)
        });
        match outcome {
            Ok(msg_responses) => {
                let msg_responses = msg_responses.into_iter().map(Into::into).collect();
                result.data = TxMsgData { msg_responses }.encode_to_vec().into()
            }
            Err(AbciError { code, message }) => {
                (result.code, result.codespace, result.log) =
                    (code.number, code.space.into(), message);
            }
        }
        result
    }

    /// Runs a transaction's messages, and returns their responses.
    pub fn run(
        &mut self,
        modules: &Modules,
        valid: &ValidTx,
        emitted: &mut Vec<Event>,
    ) -> Result<Vec<Any>, AbciError> {
        if let Some(guilt) = accusation(&self.ledger, valid) {
            if self.ledger.genesis().protocol().enforces_form() {
                bank::check_terms(&valid.tx, self.height)?;
            }
            return Ok(vec![self.accuse(valid, guilt?, emitted)]);
        }
        let fee = self.run_ante_handler(modules, &valid.tx)?;
        emitted.extend(bank::ante_events(&valid.tx, &fee));
        self.run_messages(modules, &valid.tx, emitted)
    }

    /// Runs the messages of a transaction that has paid: all of them, or none.
    pub fn run_messages(
        &mut self,
        modules: &Modules,
        tx: &Tx,
        emitted: &mut Vec<Event>,
    ) -> Result<Vec<Any>, AbciError> {
        let Self { height, time, ledger, overlay, .. } = self;
        let (height, time, signer) = (*height, *time, tx.signer);
        let mut draft = Cow::Borrowed(&*ledger);
        let (responses, events) = overlay.atomically(|overlay| {
            let (mut responses, mut all) = (Vec::new(), Vec::new());
            for (index, message) in tx.body.messages.iter().enumerate() {
                let module = route(modules, &draft, &message.type_url)?;
                let name = module.map_or(staking::NAME, Module::name);
                let mut emitted = vec![events::message(&message.type_url, signer, name)];
                let events = &mut emitted;
                responses.push(if let Some(module) = module {
                    let (ledger, storage) = (&*draft, Storage::new(overlay, name));
                    let mut context =
                        Context { signer, height, ledger, storage, module: name, events };
                    Modules::guarded(|| module.execute(&mut context, message))?
                } else {
                    let (ledger, storage) = (draft.to_mut(), staking::storage(overlay));
                    Keeper { storage, ledger, height, time, events }.execute(signer, message)?
                });
                for event in &mut emitted {
                    event.attributes.push(events::attribute("msg_index", index.to_string()));
                }
                all.append(&mut emitted);
            }
            Ok::<_, AbciError>((responses, all))
        })?;
        if let Cow::Owned(changed) = draft {
            *ledger = changed;
        }
        emitted.extend(events);
        Ok(responses)
    }

    /// True evidence succeeds, also if it changes nothing.
    fn accuse(&mut self, valid: &ValidTx, guilt: &Guilt, emitted: &mut Vec<Event>) -> Any {
        let tx = &valid.tx;
        let evidence = valid.charge.as_ref().map(|(evidence, _)| Evidence::from(evidence.clone()));
        let hash = Hash::of(evidence.as_ref().map(Message::encode_to_vec).unwrap_or_default());
        let case = Case {
            offence_height: guilt.offence_height().cast_signed(),
            evidence,
            tx_hash: tx.hash.to_vec(),
            submitter: tx.signer.0.to_vec(),
        };
        let type_url = &tx.body.messages[0].type_url;
        emitted.extend([
            events::message(type_url, tx.signer, "evidence"),
            events::submit_evidence(hash),
        ]);
        emitted.extend(self.convict(guilt.offender, guilt.kind, &case));
        let response = format!("{type_url}Response");
        match &tx.accusation {
            Some(accusation) if accusation.staked => pack(&response, &pb::MsgSlashResponse {}),
            _ => pack(&response, &MsgSubmitEvidenceResponse { hash: hash.to_vec() }),
        }
    }

    /// Against someone who is convicted already, an earlier offence can still burn what is unbonding.
    fn convict(&mut self, offender: ValidatorIndex, kind: Kind, case: &Case) -> Vec<Event> {
        let (address, mut emitted) = (self.ledger.registry().address(offender), Vec::new());
        if let Some(conviction) = self.ledger.convict(offender, kind, self.height) {
            self.overlay.set(key::case(&address.0), Some(case.encode_to_vec()));
            emitted.push(events::conviction(&self.ledger, &conviction));
        }
        let offence = case.offence_height.cast_unsigned();
        let burnt = unbonding::burn(&mut staking::storage(&mut self.overlay), offender, offence);
        if burnt > 0 {
            self.ledger.burn_unbonding(offender, burnt, self.height);
            emitted.push(events::burn_unbonding(address, burnt));
        }
        self.events.extend(emitted.clone());
        emitted
    }
}

/// What `ledger/convictions` holds once stake has moved: a list that every reader refuses, since
/// shares that follow from it would be false.
fn withdrawn_convictions() -> pb::Convictions {
    let notice = pb::Conviction { offender: u32::MAX, height: 0, kind: "stake has moved".into() };
    pb::Convictions { convictions: vec![notice] }
}
