//! The proofs of transition that only the lab sends.
#![allow(clippy::unwrap_used)]

use tenderstake_core::certificate::{
    Act, Certificate, CertificateError, CertificateVerifier, Certified, PaperJudge, RoundEntry,
    Violation, Votes,
};
use tenderstake_core::message::VoteType::{self, Precommit, Prevote};
use tenderstake_core::testkit::{TestValidators, block_id};
use tenderstake_core::transition::Polka;
use tenderstake_core::{BlockId, Guilt, Height, Kind, Ledger, Round, Signature, Verifier};

const HEIGHT: Height = 5;
const QUORUM: [usize; 3] = [0, 1, 2];

/// Stakes of 30, 30, 20 and 10, so that the first two hold exactly two thirds.
struct Chain {
    keys: TestValidators,
    ledger: Ledger,
    verifier: Verifier,
}

fn block() -> Option<BlockId> {
    Some(block_id("block"))
}

fn entered(entry: RoundEntry) -> Certificate {
    Certificate::Entry { entry, polka: None }
}

impl Chain {
    fn new() -> Self {
        let keys = TestValidators::generate("certificates", &[30, 30, 20, 10], 1.into()).unwrap();
        Self {
            ledger: Ledger::new(keys.genesis.clone()),
            verifier: Verifier::new(keys.genesis.clone()),
            keys,
        }
    }

    fn votes(
        &self,
        step: VoteType,
        at: (Height, Round),
        block: Option<BlockId>,
        voters: &[usize],
    ) -> Votes {
        voters.iter().map(|&voter| self.keys.signers[voter].vote(step, at.0, at.1, block)).collect()
    }

    fn polka(&self, round: Round, block: Option<BlockId>, voters: &[usize]) -> Polka {
        self.keys.polka(&self.ledger.engine_set(HEIGHT), round, block, voters.iter().copied())
    }

    fn vote(
        &self,
        step: VoteType,
        round: Round,
        block: Option<BlockId>,
        proof: Certificate,
    ) -> Certified {
        let act = Act::Vote(self.keys.signers[0].vote(step, HEIGHT, round, block));
        let unsealed = Certified { act, certificate: Some(proof), seal: Signature([0; 64]) };
        Certified { seal: self.keys.signers[0].sign(&&unsealed), ..unsealed }
    }

    fn check(&self, message: &Certified, named: &[usize]) -> Result<(), CertificateError> {
        CertificateVerifier::new(&self.ledger, &self.verifier, HEIGHT).message(message, named)
    }

    fn enters(&self, round: Round, entry: RoundEntry) -> Result<(), CertificateError> {
        self.check(&self.vote(Prevote, round, None, entered(entry)), &[])
    }

    /// A proof for a proposal or a prevote of round 2.
    fn backed(&self, polka: Option<Polka>) -> Certificate {
        let entry = RoundEntry::FailedRound(self.votes(Precommit, (HEIGHT, 1), None, &QUORUM));
        Certificate::Entry { entry, polka }
    }
}

#[test]
fn a_first_round_needs_the_commit_of_the_height_before() {
    let chain = Chain::new();
    let commit = |height, block, voters: &[usize]| {
        RoundEntry::Commit(chain.votes(Precommit, (height, 3), block, voters))
    };
    assert_eq!(chain.enters(0, commit(HEIGHT - 1, block(), &QUORUM)), Ok(()));
    assert_eq!(
        chain.enters(0, commit(HEIGHT - 1, block(), &[0, 1])),
        Err(CertificateError::TooLittle)
    );
    assert_eq!(chain.enters(0, commit(HEIGHT - 1, block(), &[])), Err(CertificateError::TooLittle));
    assert_eq!(
        chain.enters(0, commit(HEIGHT - 1, block(), &[0, 1, 1])),
        Err(CertificateError::BadSigner)
    );
    assert_eq!(
        chain.enters(0, commit(HEIGHT - 1, None, &QUORUM)),
        Err(CertificateError::WrongPlace)
    );
    assert_eq!(
        chain.enters(0, commit(HEIGHT - 2, block(), &QUORUM)),
        Err(CertificateError::WrongPlace)
    );
    assert_eq!(
        chain.enters(1, commit(HEIGHT - 1, block(), &QUORUM)),
        Err(CertificateError::WrongPlace)
    );
    assert_eq!(chain.enters(0, RoundEntry::Genesis), Err(CertificateError::WrongPlace));
}

#[test]
fn a_later_round_needs_two_thirds_of_the_last_or_a_third_of_its_own() {
    let chain = Chain::new();
    let failed =
        |step, round| RoundEntry::FailedRound(chain.votes(step, (HEIGHT, round), None, &QUORUM));
    assert_eq!(chain.enters(2, failed(Precommit, 1)), Ok(()));
    assert_eq!(chain.enters(2, failed(Precommit, 0)), Err(CertificateError::WrongPlace));
    assert_eq!(chain.enters(2, failed(Prevote, 1)), Err(CertificateError::WrongPlace));

    let skip = |voters: &[usize]| RoundEntry::Skip(chain.votes(Prevote, (HEIGHT, 7), None, voters));
    assert_eq!(chain.enters(7, skip(&[1, 3])), Ok(()));
    assert_eq!(chain.enters(7, skip(&[2, 3])), Err(CertificateError::TooLittle));
    assert_eq!(chain.enters(8, skip(&[1, 3])), Err(CertificateError::WrongPlace));
}

#[test]
fn a_precommit_needs_the_prevotes_of_its_round() {
    let chain = Chain::new();
    let check = |block, proof| chain.check(&chain.vote(Precommit, 1, block, proof), &[]);
    let polka = |round, block| Certificate::Polka(chain.polka(round, block, &QUORUM));
    let mixed = [(0, block()), (1, None), (3, None)]
        .map(|(voter, block)| chain.votes(Prevote, (HEIGHT, 1), block, &[voter])[0]);

    assert_eq!(check(block(), polka(1, block())), Ok(()));
    assert_eq!(check(block(), polka(0, block())), Err(CertificateError::WrongPolka));
    assert_eq!(check(block(), polka(1, None)), Err(CertificateError::WrongPolka));
    assert_eq!(
        check(block(), Certificate::Prevotes(mixed.into())),
        Err(CertificateError::WrongKind)
    );
    assert_eq!(check(None, polka(1, None)), Ok(()));
    assert_eq!(check(None, Certificate::Prevotes(mixed.into())), Ok(()));
    assert_eq!(
        check(None, Certificate::Prevotes(mixed[..2].into())),
        Err(CertificateError::TooLittle)
    );

    let mut forged = mixed;
    forged[2].signature = mixed[1].signature;
    assert_eq!(check(None, Certificate::Prevotes(forged.into())), Err(CertificateError::Forgery));
    let bare = Certified { certificate: None, ..chain.vote(Precommit, 1, None, polka(1, None)) };
    assert_eq!(chain.check(&bare, &[]), Err(CertificateError::Missing));
}

#[test]
fn a_proposal_shows_the_polka_that_it_claims() {
    let chain = Chain::new();
    let check = |claimed, polka| {
        let act =
            Act::Proposal(chain.keys.signers[0].proposal(HEIGHT, 2, claimed, block_id("block")));
        let certificate = Some(chain.backed(polka));
        chain.check(&Certified { act, certificate, seal: Signature([0; 64]) }, &[])
    };
    let polka = |round| Some(chain.polka(round, block(), &QUORUM));
    assert_eq!(check(None, None), Ok(()));
    assert_eq!(check(Some(1), polka(1)), Ok(()));
    assert_eq!(check(Some(1), None), Err(CertificateError::WrongPolka));
    assert_eq!(check(Some(1), polka(0)), Err(CertificateError::WrongPolka));
    assert_eq!(check(Some(2), polka(2)), Err(CertificateError::WrongPolka));
}

#[test]
fn a_deviator_counts_neither_for_a_value_that_names_it_nor_after_its_slash() {
    let mut chain = Chain::new();
    let proof = Certificate::Polka(chain.polka(0, block(), &[0, 2, 3, 1]));
    let all = chain.vote(Precommit, 0, block(), proof);
    assert_eq!(chain.check(&all, &[2]), Ok(()));
    assert_eq!(chain.check(&all, &[1]), Err(CertificateError::TooLittle));

    let rest =
        chain.vote(Precommit, 0, block(), Certificate::Polka(chain.polka(0, block(), &[0, 2])));
    assert_eq!(chain.check(&rest, &[]), Err(CertificateError::TooLittle));
    chain.ledger.convict(1, Kind::DoubleVote, HEIGHT - 1);
    assert_eq!(chain.check(&rest, &[]), Ok(()));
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
        [None, Some(chain.backed(None)), Some(thinner), Some(entered(RoundEntry::Genesis))]
    {
        assert!(chain.verifier.signed_by(0, &Certified { certificate, ..sent.clone() }).is_none());
    }
}

#[test]
fn a_broken_lock_convicts_only_under_the_senders_signatures() {
    let chain = Chain::new();
    let judge = PaperJudge::new(&chain.ledger, &chain.verifier, HEIGHT);
    let lock = chain.votes(Precommit, (HEIGHT, 0), Some(block_id("other")), &[0])[0];
    let bare = chain.vote(Prevote, 2, block(), chain.backed(None));
    let guilt = judge.broken_lock(&lock, &bare).unwrap();
    assert_eq!((guilt.offender, guilt.kind), (0, Kind::BrokenLock));

    let shown =
        chain.vote(Prevote, 2, block(), chain.backed(Some(chain.polka(1, block(), &QUORUM))));
    assert_eq!(judge.broken_lock(&lock, &shown), None);
    let stripped = Certified { certificate: bare.certificate.clone(), ..shown };
    assert_eq!(judge.broken_lock(&lock, &stripped), None);
    let mut forged = lock;
    forged.round = 1;
    assert_eq!(judge.broken_lock(&forged, &bare), None);
}

#[test]
fn a_value_needs_a_commit_valid_transactions_and_true_charges() {
    let chain = Chain::new();
    let judge = PaperJudge::new(&chain.ledger, &chain.verifier, HEIGHT);
    let commit = RoundEntry::Commit(chain.votes(Precommit, (HEIGHT - 1, 0), block(), &QUORUM));
    let guilt = Guilt { offender: 3, kind: Kind::DoubleVote, position: None, deed: String::new() };
    assert_eq!(judge.check_value(&commit, &[], [Some(guilt.clone())]), Ok(vec![guilt.clone()]));
    assert_eq!(judge.check_value(&commit, &[], [Some(guilt), None]), Err(Violation::FalseCharge));
    assert_eq!(judge.check_value(&commit, &[vec![1]], []), Err(Violation::Transaction(0)));
    assert_eq!(judge.check_value(&RoundEntry::Genesis, &[], []), Err(Violation::Commit));
}

#[test]
fn an_invalid_message_proves_its_own_deviation_and_no_other() {
    let chain = Chain::new();
    let judge = PaperJudge::new(&chain.ledger, &chain.verifier, HEIGHT);
    let act = Act::Proposal(chain.keys.signers[0].proposal(HEIGHT, 2, None, block_id("block")));
    let sound = Certified { act, certificate: Some(chain.backed(None)), seal: Signature([0; 64]) };
    let proven = |message: &Certified, proposer, value| {
        let violation = judge.check_message(0, message, || proposer, value).err();
        let guilts = Kind::ALL.map(|kind| violation?.prove(kind, 0, (HEIGHT, 2), act));
        Vec::from_iter(guilts.into_iter().flatten().map(|guilt| guilt.kind))
    };
    assert_eq!(proven(&sound, 0, Ok(&[])), []);
    assert_eq!(proven(&sound, 1, Ok(&[])), [Kind::InvalidTransition]);
    assert_eq!(proven(&sound, 0, Err(Violation::FalseCharge)), [Kind::FalseAccusation]);
    assert_eq!(proven(&sound, 0, Err(Violation::Transaction(0))), []);
    let bare = Certified { certificate: None, ..sound };
    assert_eq!(proven(&bare, 0, Ok(&[])), [Kind::InvalidTransition]);
}
