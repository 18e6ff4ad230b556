//! The frozen definitions read what the released commit read with those of cosmrs 0.22 and
//! tendermint-proto 0.40. If an update of either crate fails this, its definition has moved: drop
//! the comparison, and leave the frozen one as it is.

use cosmrs::proto::cosmos::bank::v1beta1::MsgSend;
use cosmrs::proto::cosmos::crypto::secp256k1::PubKey;
use cosmrs::proto::cosmos::evidence::v1beta1::MsgSubmitEvidence;
use cosmrs::proto::cosmos::tx::v1beta1::{AuthInfo, TxBody, TxRaw};
use prost::Message;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tendermint_proto::v0_38::types::{DuplicateVoteEvidence, Header};
use tenderstake_core::testkit::TestValidators;
use tenderstake_core::tx::Tx;
use tenderstake_core::{Amount, Kind, Ledger};
use tenderstake_proto::{frozen, v1 as pb};

use crate::cases::wallet::{Wallet, coin, fee, raw};
use crate::protobuf::{any, blob, mutate, nested, number, sweep};

/// The sweep of a message, and seeded runs of one to three mutations.
fn variants(message: &[u8]) -> Vec<Vec<u8>> {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let mutated =
        (0..3000).map(|n| (0..=n % 3).fold(message.to_vec(), |bytes, _| mutate(&bytes, rng)));
    sweep(message, 8).into_iter().map(|(_, bytes)| bytes).chain(mutated).collect()
}

/// Both refuse each variant with the same words, or both read the same values from it.
#[track_caller]
fn agree<Frozen: Message + Default, Theirs: Message + Default>(message: &[u8]) {
    fn read<M: Message + Default>(bytes: &[u8]) -> Result<Vec<u8>, String> {
        M::decode(bytes).map(|message| message.encode_to_vec()).map_err(|error| error.to_string())
    }
    let mut outcomes = [0, 0];
    for bytes in variants(message) {
        let ours = read::<Frozen>(&bytes);
        assert_eq!(ours, read::<Theirs>(&bytes), "on {}", hex::encode(&bytes));
        outcomes[usize::from(ours.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 200), "refused and read: {outcomes:?}");
}

fn transfer() -> (Vec<u8>, Vec<u8>) {
    let (body, auth) = Wallet::new("chain", "alice").full_transfer();
    ([body, blob(1023, any("/option", "?"))].concat(), [auth, fee(&blob(4, "granter"))].concat())
}

#[test]
fn transactions_decode_as_with_cosmrs() {
    use frozen::cosmos;
    let (body, auth) = transfer();
    let accusation = [blob(1, "sender"), blob(2, any("/evidence", "?"))].concat();
    agree::<cosmos::TxRaw, TxRaw>(&raw(&body, &auth, &[7; 64]));
    agree::<cosmos::TxBody, TxBody>(&body);
    agree::<cosmos::AuthInfo, AuthInfo>(&auth);
    agree::<cosmos::PubKey, PubKey>(&blob(1, [2; 33]));
    agree::<cosmos::MsgSend, MsgSend>(
        &[blob(1, "from"), blob(2, "to"), coin(3, "5", "token")].concat(),
    );
    agree::<cosmos::MsgSubmitEvidence, MsgSubmitEvidence>(&accusation);
    agree::<frozen::v1::MsgSlash, pb::MsgSlash>(&accusation);
}

#[test]
fn a_transactions_public_fields_hold_what_cosmrs_reads() {
    let (body, auth) = transfer();
    let mut compared = 0;
    for bytes in variants(&raw(&body, &auth, &[7; 64])) {
        let Ok(tx) = Tx::decode(&bytes) else { continue };
        let raw = TxRaw::decode(bytes.as_slice()).unwrap();
        let auth = AuthInfo::decode(raw.auth_info_bytes.as_slice()).unwrap();
        assert_eq!(tx.body, TxBody::decode(raw.body_bytes.as_slice()).unwrap());
        assert_eq!(
            (tx.sequence, tx.fee),
            (auth.signer_infos[0].sequence, auth.fee.unwrap_or_default())
        );
        compared += 1;
    }
    assert!(compared > 200, "{compared}");
}

#[test]
fn evidence_decodes_as_with_tendermint_proto() {
    let time = |tag| nested(tag, &[number(1, 5), number(2, 6)]);
    let block =
        |tag| nested(tag, &[blob(1, [7; 32]), nested(2, &[number(1, 1), blob(2, [7; 32])])]);
    let hashes = (6..=14).flat_map(|tag| blob(tag, [7; 32])).collect();
    let header = [time(1), blob(2, "chain"), number(3, 9), time(4), block(5), hashes];
    agree::<frozen::engine::Header, Header>(&header.concat());

    let mut vote = vec![block(4), time(5)];
    vote.extend([1, 2, 3, 7].map(|tag| number(tag, 1)));
    vote.extend([6, 8, 9, 10].map(|tag| blob(tag, [7; 20])));
    let votes = [nested(1, &vote), nested(2, &vote), number(3, 9), number(4, 1), time(5)];
    agree::<frozen::engine::DuplicateVoteEvidence, DuplicateVoteEvidence>(&votes.concat());

    let test_validators = TestValidators::generate("chain", &[25; 4], Amount::ratio(5, 2)).unwrap();
    let ledger = Ledger::new(test_validators.genesis.clone());
    for kind in Kind::ALL {
        let evidence = test_validators.stage(1, kind, &ledger.engine_set(1), 0).evidence;
        agree::<frozen::v1::Evidence, pb::Evidence>(&evidence.to_any().value);
    }
}
