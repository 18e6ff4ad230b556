//! The proofs of transition that only the lab sends.
#![allow(clippy::unwrap_used)]

use tenderstake_core::certificate::{Act, Certificate, Certified, Entry, Examiner, Gap, Votes};
use tenderstake_core::message::Step::{self, Precommit, Prevote};
use tenderstake_core::staging::{Cast, block_id};
use tenderstake_core::transition::Polka;
use tenderstake_core::{BlockId, Height, Kind, Ledger, Round, Signature, Verifier};

const HEIGHT: Height = 5;
const QUORUM: [usize; 3] = [0, 1, 2];

/// Stakes of 30, 30, 20 and 10, so that the first two hold exactly two thirds.
struct Chain {
    cast: Cast,
    ledger: Ledger,
    verifier: Verifier,
}

fn block() -> Option<BlockId> {
    Some(block_id("block"))
}

fn entered(entry: Entry) -> Certificate {
    Certificate::Entry { entry, polka: None }
}

impl Chain {
    fn new() -> Self {
        let cast = Cast::generate("certificates", &[30, 30, 20, 10], 1.into()).unwrap();
        Self {
            ledger: Ledger::new(cast.genesis.clone()),
            verifier: Verifier::new(cast.genesis.clone()),
            cast,
        }
    }

    fn votes(
        &self,
        step: Step,
        at: (Height, Round),
        block: Option<BlockId>,
        voters: &[usize],
    ) -> Votes {
        voters.iter().map(|&voter| self.cast.signers[voter].vote(step, at.0, at.1, block)).collect()
    }

    fn polka(&self, round: Round, block: Option<BlockId>, voters: &[usize]) -> Polka {
        self.cast.polka(&self.ledger.engine_set(HEIGHT), round, block, voters.iter().copied())
    }

    fn vote(
        &self,
        step: Step,
        round: Round,
        block: Option<BlockId>,
        proof: Certificate,
    ) -> Certified {
        let act = Act::Vote(self.cast.signers[0].vote(step, HEIGHT, round, block));
        let unsealed = Certified { act, certificate: Some(proof), seal: Signature([0; 64]) };
        Certified { seal: self.cast.signers[0].sign(&&unsealed), ..unsealed }
    }

    fn examine(&self, message: &Certified, named: &[usize]) -> Result<(), Gap> {
        Examiner::new(&self.ledger, &self.verifier, HEIGHT).message(message, named)
    }

    fn enters(&self, round: Round, entry: Entry) -> Result<(), Gap> {
        self.examine(&self.vote(Prevote, round, None, entered(entry)), &[])
    }

    /// A proof for a proposal or a prevote of round 2.
    fn backed(&self, polka: Option<Polka>) -> Certificate {
        let entry = Entry::FailedRound(self.votes(Precommit, (HEIGHT, 1), None, &QUORUM));
        Certificate::Entry { entry, polka }
    }
}

#[test]
fn a_first_round_needs_the_commit_of_the_height_before() {
    let chain = Chain::new();
    let commit = |height, block, voters: &[usize]| {
        Entry::Commit(chain.votes(Precommit, (height, 3), block, voters))
    };
    assert_eq!(chain.enters(0, commit(HEIGHT - 1, block(), &QUORUM)), Ok(()));
    assert_eq!(chain.enters(0, commit(HEIGHT - 1, block(), &[0, 1])), Err(Gap::TooLittle));
    assert_eq!(chain.enters(0, commit(HEIGHT - 1, block(), &[])), Err(Gap::TooLittle));
    assert_eq!(chain.enters(0, commit(HEIGHT - 1, block(), &[0, 1, 1])), Err(Gap::BadSigner));
    assert_eq!(chain.enters(0, commit(HEIGHT - 1, None, &QUORUM)), Err(Gap::WrongPlace));
    assert_eq!(chain.enters(0, commit(HEIGHT - 2, block(), &QUORUM)), Err(Gap::WrongPlace));
    assert_eq!(chain.enters(1, commit(HEIGHT - 1, block(), &QUORUM)), Err(Gap::WrongPlace));
    assert_eq!(chain.enters(0, Entry::Genesis), Err(Gap::WrongPlace));
}

#[test]
fn a_later_round_needs_two_thirds_of_the_last_or_a_third_of_its_own() {
    let chain = Chain::new();
    let failed =
        |step, round| Entry::FailedRound(chain.votes(step, (HEIGHT, round), None, &QUORUM));
    assert_eq!(chain.enters(2, failed(Precommit, 1)), Ok(()));
    assert_eq!(chain.enters(2, failed(Precommit, 0)), Err(Gap::WrongPlace));
    assert_eq!(chain.enters(2, failed(Prevote, 1)), Err(Gap::WrongPlace));

    let skip = |voters: &[usize]| Entry::Skip(chain.votes(Prevote, (HEIGHT, 7), None, voters));
    assert_eq!(chain.enters(7, skip(&[1, 3])), Ok(()));
    assert_eq!(chain.enters(7, skip(&[2, 3])), Err(Gap::TooLittle));
    assert_eq!(chain.enters(8, skip(&[1, 3])), Err(Gap::WrongPlace));
}

#[test]
fn a_precommit_needs_the_prevotes_of_its_round() {
    let chain = Chain::new();
    let check = |block, proof| chain.examine(&chain.vote(Precommit, 1, block, proof), &[]);
    let polka = |round, block| Certificate::Polka(chain.polka(round, block, &QUORUM));
    let mixed = [(0, block()), (1, None), (3, None)]
        .map(|(voter, block)| chain.votes(Prevote, (HEIGHT, 1), block, &[voter])[0]);

    assert_eq!(check(block(), polka(1, block())), Ok(()));
    assert_eq!(check(block(), polka(0, block())), Err(Gap::WrongPolka));
    assert_eq!(check(block(), polka(1, None)), Err(Gap::WrongPolka));
    assert_eq!(check(block(), Certificate::Prevotes(mixed.into())), Err(Gap::WrongKind));
    assert_eq!(check(None, polka(1, None)), Ok(()));
    assert_eq!(check(None, Certificate::Prevotes(mixed.into())), Ok(()));
    assert_eq!(check(None, Certificate::Prevotes(mixed[..2].into())), Err(Gap::TooLittle));

    let mut forged = mixed;
    forged[2].signature = mixed[1].signature;
    assert_eq!(check(None, Certificate::Prevotes(forged.into())), Err(Gap::Forgery));
    let bare = Certified { certificate: None, ..chain.vote(Precommit, 1, None, polka(1, None)) };
    assert_eq!(chain.examine(&bare, &[]), Err(Gap::Missing));
}

#[test]
fn a_proposal_shows_the_polka_that_it_claims() {
    let chain = Chain::new();
    let check = |claimed, polka| {
        let act =
            Act::Proposal(chain.cast.signers[0].proposal(HEIGHT, 2, claimed, block_id("block")));
        let certificate = Some(chain.backed(polka));
        chain.examine(&Certified { act, certificate, seal: Signature([0; 64]) }, &[])
    };
    let polka = |round| Some(chain.polka(round, block(), &QUORUM));
    assert_eq!(check(None, None), Ok(()));
    assert_eq!(check(Some(1), polka(1)), Ok(()));
    assert_eq!(check(Some(1), None), Err(Gap::WrongPolka));
    assert_eq!(check(Some(1), polka(0)), Err(Gap::WrongPolka));
    assert_eq!(check(Some(2), polka(2)), Err(Gap::WrongPolka));
}

#[test]
fn a_deviator_counts_neither_for_a_value_that_names_it_nor_after_its_slash() {
    let mut chain = Chain::new();
    let proof = Certificate::Polka(chain.polka(0, block(), &[0, 2, 3, 1]));
    let all = chain.vote(Precommit, 0, block(), proof);
    assert_eq!(chain.examine(&all, &[2]), Ok(()));
    assert_eq!(chain.examine(&all, &[1]), Err(Gap::TooLittle));

    let rest =
        chain.vote(Precommit, 0, block(), Certificate::Polka(chain.polka(0, block(), &[0, 2])));
    assert_eq!(chain.examine(&rest, &[]), Err(Gap::TooLittle));
    chain.ledger.convict(1, Kind::DoubleVote, HEIGHT - 1);
    assert_eq!(chain.examine(&rest, &[]), Ok(()));
}

#[test]
fn only_a_later_polka_releases_a_lock() {
    let chain = Chain::new();
    let lock = |round, name| chain.votes(Precommit, (HEIGHT, round), Some(block_id(name)), &[0])[0];
    let prevote = |block, polka| chain.vote(Prevote, 2, block, chain.backed(polka));
    let shown = prevote(block(), Some(chain.polka(1, block(), &QUORUM)));

    assert!(prevote(block(), None).breaks_lock(&lock(0, "other")));
    assert!(shown.breaks_lock(&lock(1, "other")));
    assert!(!shown.breaks_lock(&lock(0, "other")));
    assert!(!prevote(block(), None).breaks_lock(&lock(0, "block")));
    assert!(!prevote(block(), None).breaks_lock(&lock(2, "other")));
    assert!(!prevote(None, None).breaks_lock(&lock(0, "other")));
}

#[test]
fn a_relay_cannot_swap_a_certificate() {
    let chain = Chain::new();
    let sent =
        chain.vote(Prevote, 2, block(), chain.backed(Some(chain.polka(1, block(), &QUORUM))));
    assert!(chain.verifier.signed_by(0, &sent).is_some());
    let thinner = chain.backed(Some(chain.polka(1, block(), &[0, 1])));
    for certificate in
        [None, Some(chain.backed(None)), Some(thinner), Some(entered(Entry::Genesis))]
    {
        assert!(chain.verifier.signed_by(0, &Certified { certificate, ..sent.clone() }).is_none());
    }
}
