//! What a stand-in node says of its round and of proofs, in the engine's and the app's own forms.

use serde_json::{Value, json};
use tenderstake_core::{Hash, Height};
use tenderstake_proto::v1 as pb;
use tenderstake_proto::v1::seen_precommit::Status;

use super::chain::{ABSENT, ABSTAINED, NIL, State};

/// The chain's `step` of round 0, with the votes of those who will sign the next block.
pub fn round_state(chain: &State, latest: Height) -> Value {
    let (height, block) = (latest + 1, Hash::of(latest.to_string()).to_string());
    let members: Vec<_> = chain.ledger.engine_set(height).members().collect();
    let address = |validator| chain.ledger.registry().address(validator).to_string();
    let votes = |from_step: u8, name: &str| -> Vec<String> {
        let vote = |(place, &validator): (usize, &usize)| {
            let block = match chain.flag(validator, height) {
                flag if flag == ABSENT || chain.step < from_step => return "nil-Vote".into(),
                NIL => "000000000000",
                _ => &block[..12],
            };
            let signer = &address(validator)[..12];
            format!(
                "Vote{{{place}:{signer} {height}/00/SIGNED_MSG_TYPE_{}({name}) {block} 5C1F00A2B3D4 \
                 000000000000 @ 2026-01-31T12:00:00Z}}",
                name.to_uppercase()
            )
        };
        members.iter().enumerate().map(vote).collect()
    };
    json!({"round_state": {
        "height/round/step": format!("{height}/0/{}", chain.step),
        "proposal_block_hash": if chain.step > 3 { &block } else { "" },
        "height_vote_set": [
            {"round": 0, "prevotes": votes(4, "Prevote"), "precommits": votes(6, "Precommit")},
        ],
        "proposer": {"address": address(members[height as usize % members.len()])},
    }})
}

pub fn proofs(chain: &State, height: Height) -> pb::QueryProofsResponse {
    let set = chain.ledger.engine_set(height);
    let precommits = set.members().filter_map(|validator| {
        let status = match chain.flag(validator, height) {
            ABSENT => return None,
            NIL => Status::Nil,
            ABSTAINED => Status::Abstained,
            _ => Status::Proven,
        };
        let (validator, status) = (validator as u32, status.into());
        Some(pb::SeenPrecommit { validator, status, ..Default::default() })
    });
    pb::QueryProofsResponse { height: height.cast_signed(), precommits: precommits.collect() }
}
