//! `tenderstake proofs --all`.

use anyhow::{Context, Result};
use serde::Serialize;
use tenderstake_client::Client;
use tenderstake_core::{Address, Amount, Hash, Height};
use tenderstake_proto::{path, v2 as pb};

use super::hash;
use crate::options::node_advice;
use crate::output::{Output, table};

#[derive(Serialize)]
struct Messages {
    height: Height,
    total_power: u64,
    /// How many are not proven.
    unproven: usize,
    /// The node stopped reading, after too many forgeries.
    incomplete: bool,
    messages: Vec<Message>,
}

#[derive(Serialize)]
struct Message {
    name: String,
    address: Address,
    round: i32,
    #[serde(rename = "type")]
    message_type: String,
    block: Option<Hash>,
    pol_round: Option<i32>,
    proven: bool,
    /// What let the signer enter the round.
    entry: Proof,
    /// What let it sign this value.
    value: Proof,
}

#[derive(PartialEq, Serialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
enum Proof {
    NotNeeded,
    Missing,
    Found {
        round: i32,
        #[serde(rename = "type")]
        vote_type: String,
        /// `None` if the votes may be for anything.
        block: Option<Hash>,
        power: u64,
    },
}

pub async fn run(client: &Client, height: Option<i64>, output: &Output) -> Result<()> {
    let request = pb::QueryMessagesRequest { height: height.unwrap_or(0) };
    let reply = client.query(path::MESSAGES, &request, None).await;
    let reply: pb::QueryMessagesResponse = reply.map_err(node_advice)?.value;
    let chain = client.chain().await?;
    let set = chain.ledger.engine_set(reply.height.cast_unsigned());

    let messages = reply.messages.into_iter().map(|seen| {
        let validator = chain.ledger.registry().get(seen.validator as usize)?;
        let (entry, value) = (Proof::from(seen.entry), Proof::from(seen.value));
        Some(Message {
            name: validator.name.clone(),
            address: validator.address(),
            round: seen.round,
            message_type: seen.r#type,
            block: hash(seen.block_id.as_ref()),
            pol_round: seen.pol_round,
            proven: entry != Proof::Missing && value != Proof::Missing,
            entry,
            value,
        })
    });
    let messages: Vec<_> =
        messages.collect::<Option<_>>().context("the node names an unknown validator")?;
    let unproven = messages.iter().filter(|message| !message.proven).count();
    let all = Messages {
        height: set.height(),
        total_power: set.total_power(),
        unproven,
        incomplete: reply.incomplete,
        messages,
    };
    output.show(&all, || as_table(&all))
}

impl From<Option<pb::SeenProof>> for Proof {
    fn from(proof: Option<pb::SeenProof>) -> Self {
        match proof.map(|proof| proof.quorum) {
            None => Self::NotNeeded,
            Some(None) => Self::Missing,
            Some(Some(pb::SeenQuorum { round, r#type, block_id, power })) => {
                Self::Found { round, vote_type: r#type, block: hash(block_id.as_ref()), power }
            }
        }
    }
}

fn as_table(all: &Messages) -> String {
    let proof = |proof: &Proof| match proof {
        Proof::NotNeeded => "-".into(),
        Proof::Missing => "MISSING".into(),
        Proof::Found { round, vote_type, block, power } => {
            let votes = if block.is_some() { "polka".into() } else { format!("any {vote_type}s") };
            let share = Amount::ratio(*power, all.total_power).percent();
            format!("{votes} of round {round} ({share})")
        }
    };
    let row = |message: &Message| {
        [
            message.round.to_string(),
            message.message_type.clone(),
            message.name.clone(),
            message.block.map_or_else(|| "nil".into(), |block| block.short()),
            proof(&message.entry),
            proof(&message.value),
        ]
    };
    let headings =
        [">ROUND", "MESSAGE", "VALIDATOR", "VALUE", "PROOF OF THE ROUND", "PROOF OF THE VALUE"];
    let summary = match all.unproven {
        _ if all.incomplete => {
            "This list is incomplete: the node stopped reading after too many forged messages."
                .into()
        }
        0 => "Every message has the proof that it needs.".into(),
        count => format!(
            "This node lacks a proof for {count} of {} messages. That is no deviation: their \
             senders may have seen more.",
            all.messages.len()
        ),
    };
    let table = table(headings, all.messages.iter().map(row));
    format!("Height {}\n\n{table}\n\n{summary}", all.height)
}
