//! The ledger while stake moves, and evidence on a set that changes.

use std::collections::BTreeMap;
use std::sync::Arc;

use proptest::prelude::*;
use serde_json::json;
use tenderstake_core::account::AccountKey;
use tenderstake_core::ledger::Status;
use tenderstake_core::limits::MAX_TOTAL_STAKE;
use tenderstake_core::primitives::PublicKey;
use tenderstake_core::staking::{Absences, Params, StakingError};
use tenderstake_core::testkit::{Signer, TestValidators};
use tenderstake_core::verdict::Baseless;
use tenderstake_core::{
    Amount, Evidence, Genesis, Hash, Height, Judge, Kind, Ledger, Protocol, Verdict, Verifier,
};
use tenderstake_proto::v2;
use tenderstake_suite::{every_protocol, protocols};

use crate::algorithm1::figures;
use crate::cases::{seeded, split};
use crate::ledger_model::{Model, whole};

const CHAIN: &str = "staking";

#[derive(Clone, Copy, Debug)]
enum Move {
    Join(u64),
    Bond(usize, u64),
    Unbond(usize, u64),
    Jail(usize),
    Unjail(usize),
    Slash(usize),
    /// A commit holds the vote of the joiner, if there is one.
    Vote,
}

struct Chain {
    keys: TestValidators,
    ledger: Ledger,
    changes: Vec<Vec<u8>>,
}

impl Chain {
    fn new(protocol: Protocol, stakes: &[u64], reward: &str, max_validators: u32) -> Self {
        let mut keys = TestValidators::generate(CHAIN, stakes, reward.parse().unwrap()).unwrap();
        let mut genesis = v2::Genesis::from(&Genesis::clone(&keys.genesis).with_protocol(protocol));
        genesis.staking.as_mut().unwrap().max_validators = max_validators;
        keys.genesis = Arc::new(genesis.try_into().unwrap());
        keys.signers
            .extend((stakes.len()..40).map(|it| Signer::new(CHAIN, Hash::of(it.to_string()).0)));
        Self { ledger: Ledger::new(keys.genesis.clone()), keys, changes: Vec::new() }
    }

    fn apply(&mut self, step: Move, height: Height) -> Result<(), StakingError> {
        let ledger = &mut self.ledger;
        let before = ledger.clone();
        let outcome = match step {
            Move::Join(tokens) => {
                let (index, mut draft) = (ledger.registry().len(), ledger.clone());
                let name = format!("{CHAIN}{index}");
                let operator = AccountKey::well_known(&name).account();
                draft.join(&name, self.keys.signers[index].key(), operator, height).unwrap();
                draft.bond(index, &tokens.into(), height).map(|()| *ledger = draft)
            }
            Move::Bond(who, tokens) => ledger.bond(who, &tokens.into(), height),
            Move::Unbond(who, tokens) => ledger.unbond(who, &tokens.into(), height),
            Move::Jail(who) => ledger.jail(who, height),
            Move::Unjail(who) => ledger.unjail(who, height),
            Move::Slash(who) => {
                ledger.convict(who, Kind::DoubleVote, height);
                Ok(())
            }
            Move::Vote => {
                ledger.activate(height);
                Ok(())
            }
        };
        assert!(outcome.is_ok() || *ledger == before, "a refused {step:?} changed the ledger");
        outcome
    }

    fn end_block(&mut self, height: Height) {
        self.ledger.slash_spared(height);
        self.ledger.admit(height, |_, _| true);
        self.changes.extend(self.ledger.close_block());
    }

    fn run(mut self, moves: &[(Height, Move)]) -> Self {
        for block in moves.chunk_by(|a, b| a.0 == b.0) {
            block.iter().for_each(|&(height, step)| self.apply(step, height).unwrap());
            self.end_block(block[0].0);
        }
        self
    }

    fn replayed(&self) -> Ledger {
        let mut ledger = Ledger::new(self.keys.genesis.clone());
        self.changes.iter().for_each(|change| ledger.replay(change).unwrap());
        ledger
    }

    fn verdict(&self, evidence: &Evidence, height: Height) -> Verdict {
        let verifier = Verifier::new(self.keys.genesis.clone()).for_ledger(&self.ledger);
        Judge::for_block(&self.ledger, &verifier, height).judge(evidence).unwrap()
    }

    fn double_vote(&self, who: usize, height: Height) -> Evidence {
        self.keys.stage(who, Kind::DoubleVote, &self.ledger.engine_set(height), 0).evidence
    }
}

fn apply_to_model(model: &mut Model, step: Move) -> bool {
    let mut next = model.clone();
    let accepted = match step {
        Move::Join(tokens) => {
            let who = next.join();
            next.bond(who, &whole(tokens))
        }
        Move::Bond(who, tokens) => next.bond(who, &whole(tokens)),
        Move::Unbond(who, tokens) => next.unbond(who, &whole(tokens)),
        Move::Jail(who) => next.jail(who),
        Move::Unjail(who) => next.unjail(who),
        Move::Slash(who) => {
            next.slash(who);
            true
        }
        Move::Vote => {
            next.activate();
            true
        }
    };
    if accepted {
        *model = next;
    }
    accepted
}

fn moves() -> impl Strategy<Value = Move> {
    let (who, tokens) = (0..40_usize, prop_oneof![1..4_u64, 1..40_u64]);
    prop_oneof![
        3 => tokens.clone().prop_map(Move::Join),
        4 => (who.clone(), tokens.clone()).prop_map(|(who, tokens)| Move::Bond(who, tokens)),
        6 => (who.clone(), tokens).prop_map(|(who, tokens)| Move::Unbond(who, tokens)),
        2 => who.clone().prop_map(Move::Jail),
        3 => who.clone().prop_map(Move::Unjail),
        2 => who.prop_map(Move::Slash),
        4 => Just(Move::Vote),
    ]
}

fn blocks() -> impl Strategy<Value = Vec<Vec<Move>>> {
    prop::collection::vec(prop::collection::vec(moves(), 0..4), 1..12)
}

/// Points a move at one of the `known` validators, and says which.
fn aim(step: Move, known: usize) -> (Move, usize) {
    match step {
        Move::Join(_) | Move::Vote => (step, known),
        Move::Bond(who, tokens) => (Move::Bond(who % known, tokens), who % known),
        Move::Unbond(who, tokens) => (Move::Unbond(who % known, tokens), who % known),
        Move::Jail(who) => (Move::Jail(who % known), who % known),
        Move::Unjail(who) => (Move::Unjail(who % known), who % known),
        Move::Slash(who) => (Move::Slash(who % known), who % known),
    }
}

#[test]
fn a_bond_or_a_return_takes_effect_in_the_block_that_makes_its_validator_active() {
    use Move::*;
    let after = |protocol, first: &[_], last: &[_]| {
        let moves = [first, &[(5, Slash(3)), (7, Unbond(0, 9)), (8, Jail(1))], last].concat();
        let chain = Chain::new(protocol, &[40, 30, 20, 10], "2.5", 150).run(&moves);
        figures(&json!(chain.ledger.shares(12))).join(" ")
    };
    assert_eq!(
        after(Protocol::V3, &[(1, Join(20)), (3, Vote)], &[(11, Unjail(1)), (12, Vote)]),
        after(Protocol::V2, &[(3, Join(20))], &[(12, Unjail(1))])
    );
    assert_eq!(
        after(Protocol::V2, &[(3, Join(20))], &[(10, Unjail(1))]),
        "130.227451908618407819 2.500335072356547266 0.321838645402053886 41.912226716430865375 \
         0.287737492219203449 37.471320430282780538 0.199973197803746242 26.042000000000000000 \
         0.000000000000000000 0.000000000000000000 0.190450664574996421 24.801904761904761904"
    );
}

#[every_protocol(from = 2)]
fn fixed_cases_have_the_right_values(protocol: Protocol) {
    use Move::*;
    let joining = Height::from(protocol != Protocol::V2);
    let moves = [
        (2 - joining, Join(7)),
        (2, Vote),
        (2, Bond(4, 5)),
        (9, Jail(2)),
        (9, Slash(2)),
        (11, Jail(1)),
        (12, Bond(4, 3)),
        (13, Unbond(1, 1)),
        (20 - joining, Unjail(1)),
        (20, Vote),
        (21, Slash(4)),
        (21, Unbond(0, 4)),
        (30, Jail(3)),
    ];
    let chain = Chain::new(protocol, &[31, 29, 23, 17], "0.333333333333333333", 150).run(&moves);
    assert_eq!(
        figures(&json!(chain.ledger.shares(50))).join(" "),
        "63.638574539813903917 0.181649723143585361 0.500090785897195775 31.825064754992809176 \
         0.499909214102804224 31.813509784821094741 0.000000000000000000 0.000000000000000000 \
         0.000000000000000000 18.662416112624285193 0.000000000000000000 0.000000000000000000"
    );
    let mut changes = vec![(0, Status::Active), (11, Status::Jailed), (20, Status::Active)];
    if protocol != Protocol::V2 {
        changes.insert(2, (19, Status::Joining));
    }
    assert_eq!(chain.ledger.status_changes(1), changes);
}

#[every_protocol(from = 2)]
fn it_is_the_plain_model_at_every_height(protocol: Protocol) {
    follow_the_model(split(seeded(96, 7), protocol, &protocols!(from = 2)), protocol, None);
}

#[test]
fn it_is_the_plain_model_across_the_switch() {
    follow_the_model(seeded(24, 9), Protocol::V2, Some(6));
}

fn follow_the_model(cases: ProptestConfig, protocol: Protocol, switch: Option<Height>) {
    proptest!(cases, |(blocks in blocks(), max in 4..7_u32, reward in 0..30_u64)| {
        // Validators enter ten blocks apart, so they need a longer chain.
        let pause = if protocol == Protocol::V2 && switch.is_none() { 0 } else { 3 };
        let blocks = blocks.into_iter().flat_map(|it| [vec![it], vec![Vec::new(); pause]].concat());
        let blocks = Vec::from_iter(blocks);
        let stakes = [31, 29, 3, 17];
        let mut chain = Chain::new(protocol, &stakes, &reward.to_string(), max);
        let (mut model, mut past) = (Model::new(&stakes, whole(reward), max as usize), Vec::new());
        let mut engine = BTreeMap::from_iter(stakes.into_iter().enumerate());
        for (height, block) in (1..).zip(&blocks) {
            if switch == Some(height) {
                chain.ledger.switch(Protocol::V3, height).unwrap();
            }
            if protocol != Protocol::V2 || switch.is_some_and(|at| height >= at + 3) {
                model.seat_share = Some(whole(1) / whole(10_000));
            }
            for &step in block {
                let (step, _) = aim(step, model.validators.len());
                prop_assert_eq!(chain.apply(step, height).is_ok(), apply_to_model(&mut model, step), "{:?}", step);
            }
            chain.end_block(height);
            model.admit(|_| true);
            model.end_block();
            past.push(model.clone());

            let updates = Vec::from_iter(chain.ledger.power_changes(height));
            prop_assert_eq!(BTreeMap::from_iter(updates.clone()).len(), updates.len());
            for (who, power) in updates {
                let old = if power == 0 { engine.remove(&who) } else { engine.insert(who, power) };
                prop_assert_ne!(old.unwrap_or(0), power);
            }
            let members = chain.ledger.validators_at(height + 2).members();
            prop_assert_eq!(&BTreeMap::from_iter(members.map(|it| (it.index, it.power))), &engine);
            prop_assert!((1..=max as usize).contains(&(engine.len() - model.joiner().iter().len())));
        }
        prop_assert_eq!(&chain.replayed(), &chain.ledger);
        for (height, model) in (1..).zip(past) {
            let shares = chain.ledger.shares(height);
            prop_assert_eq!(figures(&json!(shares)), model.figures());
            let statuses = shares.validators.iter().map(|it| it.status.to_string());
            prop_assert!(statuses.eq(model.validators.iter().map(|it| it.status)));
            let idle = model.all().filter(|&it| !model.is_active(it)).map(|it| model.stake(it)).sum();
            prop_assert_eq!(chain.ledger.idle_stake(height).to_string(), crate::ledger_model::decimal(&idle));
        }
    });
}

#[every_protocol(from = 2)]
fn without_a_slash_or_a_full_set_nobodys_moves_change_anothers_stake(protocol: Protocol) {
    let cases = split(seeded(96, 7), protocol, &protocols!(from = 2));
    proptest!(cases, |(blocks in blocks())| {
        let (alone, mut among) = (Chain::new(protocol, &[9; 4], "2.5", 150), Chain::new(protocol, &[9; 4], "2.5", 150));
        for (height, block) in (1..).zip(&blocks) {
            for &step in block.iter().filter(|step| !matches!(step, Move::Slash(_))) {
                if let (step, 1..) = aim(step, among.ledger.registry().len()) {
                    among.apply(step, height).ok();
                }
            }
            among.end_block(height);
            prop_assert_eq!(among.ledger.stake(0, height), alone.ledger.stake(0, height));
        }
    });
}

#[every_protocol(from = 2)]
fn no_verdict_changes_as_validators_come_and_go(protocol: Protocol) {
    let cases = split(seeded(12, 7), protocol, &protocols!(from = 2));
    proptest!(cases, |(blocks in blocks())| {
        let (mut chain, mut judged) = (Chain::new(protocol, &[31, 29, 3, 17], "2.5", 5), Vec::new());
        for (height, block) in (1..).zip(&blocks) {
            // Against members, those who left, and keys that may join later; now and in the future.
            for (who, kind) in (0..7).zip(Kind::ALL.into_iter().cycle().skip(height as usize)) {
                let set = chain.ledger.engine_set(height + who as u64 % 3);
                let evidence = chain.keys.stage(who, kind, &set, 0).evidence;
                judged.push((chain.verdict(&evidence, height), evidence));
            }
            for &step in block {
                chain.apply(aim(step, chain.ledger.registry().len()).0, height).ok();
            }
            chain.end_block(height);
        }
        for (then, evidence) in judged {
            let now = chain.verdict(&evidence, 100);
            prop_assert!(!matches!(now, Verdict::Premature(_)));
            prop_assert!(matches!(then, Verdict::Premature(_)) || then == now, "{:?} became {:?}", then, now);
        }
    });
}

#[every_protocol(from = 2)]
fn a_newcomer_answers_for_every_deviation_at_the_heights_of_its_sets_alone(protocol: Protocol) {
    let chain = Chain::new(protocol, &[25; 4], "0", 150)
        .run(&[(3, Move::Join(20)), (8, Move::Unbond(4, 20))]);
    for kind in Kind::ALL {
        let evidence = chain.keys.stage(4, kind, &chain.ledger.engine_set(6), 0).evidence;
        let Verdict::Guilty(guilt) = chain.verdict(&evidence, 50) else { panic!("{kind}") };
        assert_eq!((guilt.offender, guilt.kind), (4, kind));
    }
    let stranger = Verdict::Baseless(Baseless::Stranger(chain.keys.signers[4].address()));
    let outside =
        [4, 5, 9, 10].map(|height| chain.verdict(&chain.double_vote(4, height), 50) == stranger);
    assert_eq!(outside, [true, false, false, true]);
    assert!(matches!(chain.verdict(&chain.double_vote(5, 52), 50), Verdict::Premature(_)));
}

#[every_protocol(from = 2)]
fn the_last_validator_stays_and_is_slashed_once_another_is_active(protocol: Protocol) {
    let moves = [(1, Move::Slash(0)), (1, Move::Jail(1)), (1, Move::Unbond(2, 25))];
    let mut chain = Chain::new(protocol, &[25; 4], "0", 150).run(&moves);
    for step in [Move::Unbond(3, 25), Move::Jail(3)] {
        assert_eq!(chain.apply(step, 2), Err(StakingError::LastValidator("node3".into())));
    }
    let mut chain = chain.run(&[(2, Move::Slash(3))]);
    assert_eq!(chain.apply(Move::Unbond(3, 1), 3), Err(StakingError::Convicted("node3".into())));
    let chain = chain.run(&[(4, Move::Unjail(1)), (5, Move::Vote)]);
    let back = if protocol == Protocol::V2 { 4 } else { 5 };
    assert_eq!(
        [back - 1, back].map(|height| chain.ledger.status(3, height)),
        [Status::Active, Status::Slashed]
    );
    assert_eq!(Vec::from_iter(chain.ledger.power_changes(back)), [(3, 0), (1, 25)]);
    assert_eq!(chain.replayed(), chain.ledger);
}

#[every_protocol(from = 2)]
fn no_bond_or_return_passes_the_engines_maximum(protocol: Protocol) {
    let quarter = MAX_TOTAL_STAKE / 4;
    let mut chain = Chain::new(protocol, &[quarter; 4], "0", 150).run(&[(1, Move::Jail(0))]);
    assert_eq!(chain.apply(Move::Join(4), 2), Err(StakingError::TotalPower));
    let chain = chain.run(&[(2, Move::Join(3)), (2, Move::Unjail(0)), (3, Move::Vote)]);
    // From protocol 3 on, three tokens are too few for a seat here.
    let outside = if protocol == Protocol::V2 { 0 } else { 3 };
    assert_eq!(chain.ledger.engine_set(5).total_power(), MAX_TOTAL_STAKE - outside);
}

#[every_protocol(from = 2)]
fn a_key_a_name_and_an_operator_are_registered_once(protocol: Protocol) {
    let mut chain = Chain::new(protocol, &[25; 4], "0", 150).run(&[(1, Move::Join(5))]);
    let (free, taken) = (chain.keys.signers[5].key(), chain.keys.signers[4].key());
    let (anyone, operator) =
        (AccountKey::well_known("x").account(), chain.ledger.registry().operator(4));
    let small_order = PublicKey(std::array::from_fn(|i| u8::from(i == 0)));
    for (name, key, operator, error) in [
        ("node0", free, anyone, StakingError::NameTaken("node0".into())),
        (" ", free, anyone, StakingError::Name),
        ("new", taken, anyone, StakingError::KeyTaken("staking4".into())),
        ("new", small_order, anyone, StakingError::UnusableKey),
        ("new", free, operator, StakingError::OperatorTaken("staking4".into())),
        ("new", free, chain.keys.reporters[0].account(), StakingError::ReporterAsOperator),
    ] {
        assert_eq!(chain.ledger.join(name, key, operator, 2), Err(error));
    }
    let cached = chain.ledger.validators_at(1).member(0).unwrap().name.to_owned();
    chain.ledger.join("first", free, anyone, 2).unwrap();
    for (who, name) in [(0, "between"), (0, "last"), (5, "second")] {
        chain.ledger.rename(who, name, 2).unwrap();
    }
    for name in [&cached, "between", "first"] {
        assert_eq!(chain.ledger.rename(1, name, 2), Err(StakingError::NameTaken(name.into())));
    }
    let mut chain = chain.run(&[(2, Move::Slash(3))]);
    assert_eq!(chain.ledger.rename(3, "gone", 3), Err(StakingError::Convicted("node3".into())));
    for ledger in [chain.replayed(), chain.ledger.clone()] {
        assert_eq!(ledger, chain.ledger);
        assert_eq!(
            [1, 2].map(|it| ledger.shares(it).validators[0].holding.name.clone()),
            ["node0", "last"]
        );
        assert_eq!(ledger.validators_at(1).member(0).unwrap().name, "last");
    }
}

#[every_protocol(from = 2)]
fn a_change_that_was_altered_or_left_out_breaks_the_chain_of_hashes(protocol: Protocol) {
    let chain =
        Chain::new(protocol, &[25; 4], "1", 150).run(&[(1, Move::Join(5)), (2, Move::Slash(0))]);
    assert!(Ledger::new(chain.keys.genesis.clone()).replay(&chain.changes[1]).is_err());
    for bit in 0..chain.changes[0].len() * 8 {
        let (mut ledger, mut altered) =
            (Ledger::new(chain.keys.genesis.clone()), chain.changes[0].clone());
        altered[bit / 8] ^= 1 << (bit % 8);
        assert!(ledger.replay(&altered).and_then(|()| ledger.replay(&chain.changes[1])).is_err());
    }
}

#[test]
fn stake_never_moves_on_protocol_1() {
    let mut ledger =
        Ledger::new(TestValidators::generate(CHAIN, &[25; 4], Amount::zero()).unwrap().genesis);
    assert_eq!(ledger.bond(0, &1.into(), 1), Err(StakingError::FixedStake));
    ledger.convict(0, Kind::DoubleVote, 1);
    assert_eq!(ledger.close_block(), None);
}

#[test]
fn missed_blocks_leave_the_window_and_late_precommits_are_counted_once_in_a_span() {
    let mut absences = Absences::default();
    absences.push(10..30, 100);
    absences.push(40..41, 100);
    let absences = Absences::from(v2::Absences::from(&absences));
    assert_eq!(
        [50, 119, 139, 140].map(|height| absences.missed(None, height, 100)),
        [21, 11, 1, 0]
    );
    assert_eq!(absences.missed(Some(45), 50, 100), 27);
    assert_eq!([42, 63, 64].map(|height| absences.counts(height, 10_000)), [false, false, true]);
    assert!(absences.counts(42, 255));
    assert_eq!([9500, 9501].map(|missed| Params::default().jails(missed)), [false, true]);
}
