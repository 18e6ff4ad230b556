//! One consensus message, and what shows that its sender was entitled to sign it.

use serde::Serialize;
use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::text::abridged;
use tenderstake_core::{Amount, Hash, ValidatorIndex};
use tenderstake_proto::v1::seen_precommit::Status;
use tenderstake_proto::{v1, v2};

#[derive(Serialize)]
pub struct Message {
    pub validator: ValidatorIndex,
    round: i32,
    #[serde(rename = "type")]
    message_type: String,
    /// `None` for nil.
    block: Option<Hash>,
    /// What let it enter the round, and what let it sign this value, among the node's own messages.
    /// `None` where none is needed, or the node no longer looks.
    entry: Option<Found>,
    value: Option<Found>,
    /// The proof that a precommit for a block carried.
    extension: Option<Extension>,
}

#[derive(Serialize)]
struct Found {
    /// `None` if the node lacks it.
    quorum: Option<Quorum>,
}

#[derive(Serialize)]
struct Quorum {
    round: i32,
    #[serde(rename = "type")]
    vote_type: String,
    /// Whether all of its votes are for one block.
    polka: bool,
    power: Amount,
}

#[derive(Serialize)]
struct Extension {
    status: &'static str,
    bytes: u32,
    /// The precommit's own, then the releases.
    polkas: Vec<Polka>,
    flaw: String,
}

#[derive(Serialize)]
struct Polka {
    round: i32,
    signers: Vec<ValidatorIndex>,
    power: Amount,
}

impl Message {
    pub fn new(
        seen: &v2::SeenMessage,
        precommits: &[v1::SeenPrecommit],
        set: &ValidatorSet<'_>,
    ) -> Self {
        let same = |it: &&v1::SeenPrecommit| {
            (it.validator, it.round, &it.block_id) == (seen.validator, seen.round, &seen.block_id)
        };
        let precommit =
            (seen.r#type == "precommit").then(|| precommits.iter().find(same)).flatten();
        let found = |proof: &v2::SeenProof| Found {
            quorum: proof.quorum.as_ref().map(|quorum| Quorum {
                round: quorum.round,
                vote_type: abridged(&quorum.r#type),
                polka: quorum.block_id.is_some(),
                power: Amount::ratio(quorum.power, set.total_power()),
            }),
        };
        Self {
            validator: seen.validator as usize,
            round: seen.round,
            message_type: abridged(&seen.r#type),
            block: hash(seen.block_id.as_ref()),
            entry: seen.entry.as_ref().map(found),
            value: seen.value.as_ref().map(found),
            extension: precommit.and_then(|precommit| Extension::of(precommit, set)),
        }
    }

    pub fn of_precommit(seen: &v1::SeenPrecommit, set: &ValidatorSet<'_>) -> Self {
        Self {
            validator: seen.validator as usize,
            round: seen.round,
            message_type: "precommit".into(),
            block: hash(seen.block_id.as_ref()),
            entry: None,
            value: None,
            extension: Extension::of(seen, set),
        }
    }
}

impl Extension {
    fn of(seen: &v1::SeenPrecommit, set: &ValidatorSet<'_>) -> Option<Self> {
        let status = match seen.status() {
            Status::Proven => "proven",
            Status::Abstained => "abstained",
            Status::FalseProof => "false-proof",
            Status::Nil | Status::Unspecified => return None,
        };
        let polka = |polka: &v1::SeenPolka| {
            let signers = polka.signers.iter().map(|&signer| signer as usize);
            let signers: Vec<_> = signers.filter(|&signer| set.power(signer) > 0).collect();
            let power =
                signers.iter().map(|&signer| set.power(signer)).fold(0, u64::saturating_add);
            Polka { round: polka.round, signers, power: Amount::ratio(power, set.total_power()) }
        };
        let polkas = seen.polkas.iter().map(polka).collect();
        Some(Self { status, bytes: seen.proof_bytes, polkas, flaw: abridged(&seen.flaw) })
    }
}

fn hash(id: Option<&v1::BlockId>) -> Option<Hash> {
    id?.hash.as_slice().try_into().ok()
}
