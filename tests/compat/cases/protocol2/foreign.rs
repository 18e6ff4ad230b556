//! What protocol 2 does not have: the SDK's other messages, multisigs, and a later protocol's types.

use serde_json::json;
use tenderstake_core::Kind;
use tenderstake_core::account::PUBLIC_KEY_TYPE;
use tenderstake_core::block::ABSTENTION_TX;
use tenderstake_core::evidence::{FalseSlash, TYPE_URL};
use tenderstake_core::tx::{SLASH, SUBMIT_EVIDENCE};

use super::message::{AMINO, DIRECT, Message, coin};
use super::schema::Type::{List, Number, Object, Text};
use super::schema::{COIN, PAIR, Schema, schema};
use super::{Recorder, reporter};
use crate::abci::{Call, Hex};
use crate::cases::ACCUSED;
use crate::cases::wallet::{accusation, mode, public_key, raw};
use crate::protobuf::{JUNK, any, blob, nested, number};

const SWITCH: &str = "/tenderstake.v3.MsgSwitch";
const LATER_EVIDENCE: &str = "/tenderstake.v3.Evidence";

static UNSUPPORTED: [Schema; 9] = [
    schema(
        "/cosmos.staking.v1beta1.MsgBeginRedelegate",
        "cosmos-sdk/MsgBeginRedelegate",
        &[
            ("delegator_address", Text),
            ("validator_src_address", Text),
            ("validator_dst_address", Text),
            ("amount", Object(COIN)),
        ],
    ),
    schema(
        "/cosmos.staking.v1beta1.MsgCancelUnbondingDelegation",
        "cosmos-sdk/MsgCancelUnbondingDelegation",
        &[
            ("delegator_address", Text),
            ("validator_address", Text),
            ("amount", Object(COIN)),
            ("creation_height", Number),
        ],
    ),
    schema(
        "/cosmos.distribution.v1beta1.MsgWithdrawDelegatorReward",
        "cosmos-sdk/MsgWithdrawDelegationReward",
        PAIR,
    ),
    schema(
        "/cosmos.distribution.v1beta1.MsgWithdrawValidatorCommission",
        "cosmos-sdk/MsgWithdrawValCommission",
        &[("validator_address", Text)],
    ),
    schema(
        "/cosmos.distribution.v1beta1.MsgSetWithdrawAddress",
        "cosmos-sdk/MsgModifyWithdrawAddress",
        &[("delegator_address", Text), ("withdraw_address", Text)],
    ),
    schema(
        "/cosmos.gov.v1.MsgSubmitProposal",
        "cosmos-sdk/v1/MsgSubmitProposal",
        &[
            ("messages", List(&[])),
            ("initial_deposit", List(COIN)),
            ("proposer", Text),
            ("metadata", Text),
            ("title", Text),
        ],
    ),
    schema(
        "/cosmos.gov.v1.MsgVote",
        "cosmos-sdk/v1/MsgVote",
        &[("proposal_id", Number), ("voter", Text), ("option", Number)],
    ),
    schema(
        "/cosmos.gov.v1beta1.MsgVote",
        "cosmos-sdk/MsgVote",
        &[("proposal_id", Number), ("voter", Text), ("option", Number)],
    ),
    schema(
        "/tenderstake.v3.MsgUpdateParams",
        "tenderstake/MsgUpdateParams",
        &[("authority", Text)],
    ),
];

pub fn record(chain: &mut Recorder) {
    unsupported(chain);
    switches(chain);
    multisigs(chain);
    evidence(chain);
}

fn unsupported(chain: &mut Recorder) {
    let own = chain.wallet("operator0").address;
    let value = json!({
        "delegator_address": own, "withdraw_address": own, "proposer": own, "voter": own,
        "authority": own, "amount": coin(5, "stake"), "title": "A title",
        "validator_address": chain.valoper(0), "validator_src_address": chain.valoper(0),
        "validator_dst_address": chain.valoper(1),
        "creation_height": "1", "proposal_id": "1", "option": 1,
    });
    for schema in &UNSUPPORTED {
        let (message, url) = (Message::new(schema, "operator0", value.clone()), schema.url);
        let mut draft = chain.draft(std::slice::from_ref(&message));
        chain.tx_and_vote(url, draft.direct());
        chain.tx_and_vote(&format!("{url} in Amino"), draft.amino());
        // No schema of protocol 2 looks inside it.
        chain.tx_and_vote(&format!("{url} of junk"), draft.direct_with(&message.holding(&JUNK)));
        let repeated = message.holding(&[message.encode().repeat(2), number(15, 1)].concat());
        chain.tx(&format!("{url} with repeated and unknown fields"), draft.direct_with(&repeated));
        draft.sequence += 1;
        chain.tx(&format!("{url} with a wrong sequence"), draft.direct());
        let after = [chain.delegate("operator0", 0, 5), message];
        chain.tx(&format!("{url} after a bond"), chain.draft(&after).direct());
    }
}

fn switches(chain: &mut Recorder) {
    let (abstention, transfer) = (ABSTENTION_TX.to_vec(), chain.draft(&[chain.send()]).direct());
    let body = blob(1, any(SWITCH, number(1, 3)));
    let switch = chain.wallet("nobody").tx(&body);
    chain.tx_and_vote("a MsgSwitch of a key without funds", switch.clone());
    for (name, value) in [("nothing", Vec::new()), ("junk", JUNK.into()), ("3", number(1, 3))] {
        let tx = chain.draft(&[chain.send()]).direct_with(&blob(1, any(SWITCH, value)));
        chain.tx_and_vote(&format!("a MsgSwitch of {name}"), tx);
    }
    chain.tx_and_vote(
        "a MsgSwitch with a false signature",
        raw(&body, &chain.wallet("nobody").auth(0), &[7; 64]),
    );
    for (name, txs) in [
        ("the abstention twice", vec![&abstention, &abstention]),
        ("the abstention and a transfer", vec![&abstention, &transfer]),
        ("a transfer and the abstention", vec![&transfer, &abstention]),
        ("a MsgSwitch and the abstention", vec![&switch, &abstention]),
        ("a transfer and a MsgSwitch", vec![&transfer, &switch]),
        ("the abstention, a MsgSwitch and a transfer", vec![&abstention, &switch, &transfer]),
    ] {
        let txs: Vec<_> = txs.into_iter().cloned().collect();
        chain.block(name, &txs, Vec::new(), false);
    }

    // This has the shape of the block that switches protocols, so it is never finalized.
    let txs = [abstention, switch];
    let call = Call::ProcessProposal { height: chain.height, txs: txs.clone().map(Hex).into() };
    chain.ask("the abstention and a MsgSwitch, which nobody has signalled", call);
    for index in 0..txs.len() {
        chain.evidence(
            &format!("a vote for them, by transaction {index}"),
            chain.vote_for(&txs, index, 1),
        );
    }
    let signal = chain.edit(0).with("/description/details", "tenderstake-upgrade=3@1000000");
    chain.attempt("a signal in a validator's details", signal);
}

/// Signed by both members, as the SDK's tools would send it.
fn multisigs(chain: &mut Recorder) {
    let (draft, members) =
        (chain.draft(&[chain.send()]), ["alice", "dana"].map(|name| chain.wallet(name)));
    let keys = members.iter().flat_map(|it| blob(2, any(PUBLIC_KEY_TYPE, blob(1, &it.key))));
    let shared = [number(1, 2), keys.collect()].concat();
    let shared = blob(1, any("/cosmos.crypto.multisig.LegacyAminoPubKey", shared));
    let both = members.iter().flat_map(|it| blob(1, it.signature_of(draft.text().as_bytes())));
    let both: Vec<_> = both.collect();
    let multi = |sign_mode| {
        let bits = nested(1, &[number(1, 2), blob(2, [0xc0])]);
        nested(2, &[bits, blob(2, mode(sign_mode)).repeat(2)])
    };
    for (whose, key) in
        [("a multisig's", shared), ("a member's", public_key(PUBLIC_KEY_TYPE, &members[0].key))]
    {
        for (modes, info, signature) in [
            ("two Amino modes", multi(AMINO), &both),
            ("two direct modes", multi(DIRECT), &both),
            ("one Amino mode", mode(AMINO), &draft.amino_signature()),
            (
                "two modes, overridden by one",
                [multi(AMINO), mode(AMINO)].concat(),
                &draft.amino_signature(),
            ),
        ] {
            let auth = [nested(1, &[key.clone(), blob(2, info)]), draft.fee()].concat();
            let (name, tx) =
                (format!("{whose} key with {modes}"), raw(&draft.body(), &auth, signature));
            chain.tx_and_vote(&name, tx.clone());
            chain.evidence(&format!("a false proposal of {name}"), chain.proposal_of(tx, 1));
        }
    }
}

fn evidence(chain: &mut Recorder) {
    let guilty = chain.stage(2, Kind::DoubleVote, 1).to_any().value;
    let baseless = chain.test_validators.slander(2, 1).to_any().value;
    let mut pieces = vec![
        ("true evidence as v3".to_owned(), any(LATER_EVIDENCE, &guilty)),
        ("baseless evidence as v3".into(), any(LATER_EVIDENCE, &baseless)),
        ("junk as v3".into(), any(LATER_EVIDENCE, JUNK)),
        ("nothing as v3".into(), any(LATER_EVIDENCE, "")),
        ("true evidence as v2".into(), any("/tenderstake.v2.Evidence", &guilty)),
    ];
    for tag in [9, 10, 11, 12, 1024] {
        for (name, known) in [("true", &guilty[..]), ("baseless", &baseless), ("no", &[])] {
            let bytes = [known, &blob(tag, JUNK)].concat();
            pieces.push((format!("{name} evidence and junk in field {tag}"), any(TYPE_URL, bytes)));
        }
    }
    let wallet = chain.wallet(&reporter(chain.id, ACCUSED));
    for (name, piece) in pieces {
        let [submitted, staked] = [SUBMIT_EVIDENCE, SLASH]
            .map(|url| wallet.tx(&accusation(url, &wallet.address, &piece)));
        chain.tx_and_vote(&name, submitted.clone());
        chain.evidence(&format!("a false proposal of {name}"), chain.proposal_of(submitted, 1));
        chain.tx_and_vote(&format!("a MsgSlash of {name}"), staked.clone());
        chain.evidence(&format!("a false MsgSlash of {name}"), FalseSlash { tx: staked });
    }

    let slander = chain.slash(ACCUSED, chain.test_validators.slander(2, 1));
    chain.evidence(
        "a false MsgSlash that is ill-formed",
        FalseSlash { tx: [slander, blob(15, "")].concat() },
    );
    let draft = chain.draft(&[chain.send().by(&reporter(chain.id, ACCUSED))]);
    for url in [SUBMIT_EVIDENCE, SLASH] {
        let body = accusation(url, &wallet.address, &any(TYPE_URL, &baseless));
        let tx = raw(&body, &draft.auth(AMINO), &draft.amino_signature());
        chain.tx_and_vote(&format!("{url} in Amino"), tx.clone());
        chain.evidence(&format!("{url} in Amino, as a false MsgSlash"), FalseSlash { tx });
    }
}
