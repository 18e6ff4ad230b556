//! `tenderstake proofs`.

mod all;

use anyhow::{Context, Result};
use serde::Serialize;
use tenderstake_core::ledger::ValidatorSet;
use tenderstake_core::{Address, Amount, Hash, Height, ValidatorIndex};
use tenderstake_proto::v1::seen_precommit::Status;
use tenderstake_proto::{path, v1 as pb};

use crate::options::{NodeOption, node_advice};
use crate::output::{Output, table};

/// Beyond this many, a table gives the number of a polka's signers and JSON their names.
const NAMES_SHOWN: usize = 8;

#[derive(clap::Args)]
pub struct Args {
    /// A recent height [default: the newest that is complete]
    #[arg(long, value_name = "H", value_parser = height)]
    height: Option<i64>,
    /// Show every proposal, prevote and precommit, with the proof that the node found for it
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    node: NodeOption,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
struct Proofs {
    height: Height,
    total_power: u64,
    precommits: Vec<Precommit>,
}

#[derive(Serialize)]
struct Precommit {
    name: String,
    address: Address,
    /// `proven`, `abstained`, `false-proof`, `nil`, or `absent` if this node saw no precommit.
    status: &'static str,
    round: Option<i32>,
    block: Option<Hash>,
    proof_bytes: u32,
    polka: Option<Polka>,
    releases: Vec<Polka>,
    flaw: Option<String>,
}

#[derive(Serialize)]
struct Polka {
    round: i32,
    block: Option<Hash>,
    prevotes: Vec<String>,
    power: u64,
}

pub async fn run(args: Args) -> Result<()> {
    let client = args.node.client()?;
    if args.all {
        return all::run(&client, args.height, &args.output).await;
    }
    let request = pb::QueryProofsRequest { height: args.height.unwrap_or(0) };
    let reply = client.query(path::PROOFS, &request, None).await;
    let reply: pb::QueryProofsResponse = reply.map_err(node_advice)?.value;
    let chain = client.chain().await?;
    let set = chain.ledger.engine_set(reply.height.cast_unsigned());

    let mut precommits = Vec::new();
    for index in (0..chain.ledger.registry().len()).filter(|&index| set.power(index) > 0) {
        let mut seen: Vec<_> =
            reply.precommits.iter().filter(|seen| seen.validator as usize == index).collect();
        let unseen = pb::SeenPrecommit::default();
        if seen.is_empty() {
            seen.push(&unseen);
        }
        for seen in seen {
            precommits
                .push(precommit(&set, index, seen).context("the node names an unknown validator")?);
        }
    }
    let proofs = Proofs { height: set.height(), total_power: set.total_power(), precommits };
    args.output.show(&proofs, || as_table(&proofs))
}

fn height(text: &str) -> Result<i64, &'static str> {
    let height = text.parse().ok().filter(|&height| height > 0);
    height.ok_or("a height is a whole number from 1; leave --height out for the newest")
}

fn hash(id: Option<&pb::BlockId>) -> Option<Hash> {
    id?.hash.as_slice().try_into().ok()
}

fn precommit(
    set: &ValidatorSet<'_>,
    index: ValidatorIndex,
    seen: &pb::SeenPrecommit,
) -> Option<Precommit> {
    let validators = set.validators().registry();
    let polka = |polka: &pb::SeenPolka| {
        let signers = polka.signers.iter().map(|&signer| signer as usize);
        let prevotes = signers
            .clone()
            .map(|i| Some(validators.get(i)?.name.clone()))
            .collect::<Option<_>>()?;
        let power = signers.map(|signer| set.power(signer)).fold(0, u64::saturating_add);
        Some(Polka { round: polka.round, block: hash(polka.block_id.as_ref()), prevotes, power })
    };
    let mut polkas = seen.polkas.iter().map(polka).collect::<Option<Vec<_>>>()?.into_iter();
    Some(Precommit {
        name: validators[index].name.clone(),
        address: validators[index].address(),
        status: match seen.status() {
            Status::Unspecified => "absent",
            Status::Nil => "nil",
            Status::Proven => "proven",
            Status::Abstained => "abstained",
            Status::FalseProof => "false-proof",
        },
        round: (seen.status() != Status::Unspecified).then_some(seen.round),
        block: hash(seen.block_id.as_ref()),
        proof_bytes: seen.proof_bytes,
        polka: polkas.next(),
        releases: polkas.collect(),
        flaw: Some(seen.flaw.clone()).filter(|flaw| !flaw.is_empty()),
    })
}

fn as_table(proofs: &Proofs) -> String {
    let row = |precommit: &Precommit| {
        let (power, detail) = match &precommit.polka {
            Some(polka) => {
                let mut detail = match polka.prevotes.len() {
                    ..=NAMES_SHOWN => polka.prevotes.join(", "),
                    count => format!("{count} validators"),
                };
                detail.extend(
                    precommit
                        .releases
                        .iter()
                        .map(|release| format!("; a release in round {}", release.round)),
                );
                (Amount::ratio(polka.power, proofs.total_power).percent(), detail)
            }
            None => (String::new(), precommit.flaw.clone().unwrap_or_default()),
        };
        let round = precommit.round.map(|round| round.to_string()).unwrap_or_default();
        let block = precommit.block.map(|block| block.short()).unwrap_or_default();
        [precommit.name.clone(), round, block, precommit.status.into(), power, detail]
    };
    let headings = ["VALIDATOR", ">ROUND", "BLOCK", "PRECOMMIT", ">POWER", "PREVOTES IN THE PROOF"];
    format!("Height {}\n\n{}", proofs.height, table(headings, proofs.precommits.iter().map(row)))
}
