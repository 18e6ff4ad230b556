//! A binary's app on a socket, with the caller in the engine's place.

use std::io::BufReader;
use std::net::TcpStream;
use std::path::Path;

use prost::bytes::Bytes;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tendermint_proto::google::protobuf::Timestamp;
use tendermint_proto::v0_38::abci::*;
use tenderstake_core::Height;
use tenderstake_harness::proxy::{Ask, Reply};
use tenderstake_harness::{Process, Site, eventually};
use tenderstake_node::disk;
use tenderstake_node::transport::frame;

/// Bytes, which JSON holds in hexadecimal.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Hex(pub Vec<u8>);

impl TryFrom<String> for Hex {
    type Error = hex::FromHexError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        hex::decode(text).map(Self)
    }
}

impl From<Hex> for String {
    fn from(bytes: Hex) -> Self {
        hex::encode(bytes.0)
    }
}

/// What the engine asks of the app.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Call {
    InitChain {
        genesis: Value,
    },
    /// CheckTx of each transaction, ProcessProposal and FinalizeBlock. Unless the block is `kept`,
    /// an empty one is committed in its place, so that the next case meets the same state.
    Block {
        height: Height,
        txs: Vec<Hex>,
        reports: Vec<Report>,
        kept: bool,
        #[serde(flatten)]
        context: Context,
    },
    /// For a block that no release may be asked to finalize.
    ProcessProposal {
        height: Height,
        txs: Vec<Hex>,
    },
    VerifyVoteExtension {
        height: Height,
        sender: Hex,
        block: Hex,
        extension: Hex,
    },
}

pub const SECOND: i64 = 1_000_000_000;

/// What only staking reads of a block.
#[derive(Default, Serialize, Deserialize)]
pub struct Context {
    /// In nanoseconds since 1970. Without it, the height counts the seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<i64>,
    /// Each validator's address, with its `BlockIdFlag` in the commit of the block before.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub last_commit: Vec<(Hex, i32)>,
}

impl Context {
    /// Long past, so that the grace is over whatever the clock says.
    fn time(&self, height: i64) -> Timestamp {
        let nanos = self.time.unwrap_or(height * SECOND);
        Timestamp { seconds: nanos / SECOND, nanos: (nanos % SECOND) as i32 }
    }

    fn last_commit(&self) -> Option<CommitInfo> {
        let vote = |(address, flag): &(Hex, i32)| VoteInfo {
            validator: Some(Validator { address: bytes(address), power: 1 }),
            block_id_flag: *flag,
        };
        let votes: Vec<_> = self.last_commit.iter().map(vote).collect();
        (!votes.is_empty()).then_some(CommitInfo { round: 0, votes })
    }
}

/// One of the engine's own reports.
#[derive(Serialize, Deserialize)]
pub struct Report {
    pub kind: i32,
    pub offender: Option<Hex>,
    pub height: i64,
}

/// What the app answers.
#[derive(Default, Serialize, Deserialize)]
pub struct Answer {
    /// What every node must compute alike, in every release.
    pub consensus: Value,
    /// A node's own policy.
    pub check_tx: Vec<Value>,
    /// Why each transaction failed. The wording is free to change.
    pub logs: Vec<String>,
}

macro_rules! ask {
    ($app:expr, $method:ident, $request:expr) => {
        match $app.exchange(Ask::$method($request)) {
            Reply::$method(reply) => reply,
            other => panic!("{other:?}"),
        }
    };
}

pub struct App {
    stream: BufReader<TcpStream>,
    process: Process,
    _site: Site,
}

impl App {
    pub fn start(program: &Path, genesis: &Value) -> Self {
        let site = Site::default();
        let (home, address) = (site.home(0), format!("127.0.0.1:{}", site.ports.of(0, 2)));
        // Without an RPC address the watcher sends nothing anywhere.
        let config = format!("proxy_app = \"tcp://{address}\"\n[rpc]\nladdr = \"\"\n");
        disk::write(&home.join("config/config.toml"), config).unwrap();
        disk::write(&home.join("config/genesis.json"), genesis.to_string()).unwrap();
        let mut command = Process::command(program);
        command.arg("start").arg("--home").arg(home);
        let mut process = Process::start(&mut command, &site.path("app.log"));
        let stream = eventually("the app to listen", || {
            assert!(process.is_running(), "{}", process.output());
            TcpStream::connect(&address).ok()
        });
        stream.set_nodelay(true).unwrap();
        Self { stream: BufReader::new(stream), process, _site: site }
    }

    pub fn answer(&mut self, call: &Call) -> Answer {
        let consensus = match call {
            Call::InitChain { genesis } => self.init_chain(genesis),
            Call::Block { height, txs, reports, kept, context } => {
                return self.block(height.cast_signed(), txs, reports, *kept, context);
            }
            Call::ProcessProposal { height, txs } => {
                let (height, txs) = (height.cast_signed(), txs.iter().map(bytes).collect());
                let time = Some(Context::default().time(height));
                let request = RequestProcessProposal { height, time, txs, ..Default::default() };
                json!(ask!(self, ProcessProposal, request).status().as_str_name())
            }
            Call::VerifyVoteExtension { height, sender, block, extension } => {
                let request = RequestVerifyVoteExtension {
                    hash: bytes(block),
                    validator_address: bytes(sender),
                    height: height.cast_signed(),
                    vote_extension: bytes(extension),
                };
                json!(ask!(self, VerifyVoteExtension, request).status().as_str_name())
            }
        };
        Answer { consensus, ..Answer::default() }
    }

    fn init_chain(&mut self, genesis: &Value) -> Value {
        let request = RequestInitChain {
            chain_id: genesis["chain_id"].as_str().unwrap().into(),
            initial_height: genesis["initial_height"].as_str().unwrap().parse().unwrap(),
            app_state_bytes: genesis["app_state"].to_string().into(),
            ..Default::default()
        };
        let reply = ask!(self, InitChain, request);
        let parameters = reply.consensus_params.unwrap_or_default();
        json!({
            "app_version": ask!(self, Info, RequestInfo::default()).app_version,
            "app_version_parameter": parameters.version.map(|version| version.app),
            "vote_extensions_from": parameters.abci.map(|abci| abci.vote_extensions_enable_height),
            "validators": updates(&reply.validators),
            "app_hash": hex::encode(reply.app_hash),
        })
    }

    fn block(
        &mut self,
        height: i64,
        txs: &[Hex],
        reports: &[Report],
        kept: bool,
        context: &Context,
    ) -> Answer {
        let txs: Vec<_> = txs.iter().map(bytes).collect();
        let misbehavior: Vec<_> = reports.iter().map(misbehavior).collect();
        let time = Some(context.time(height));
        let check_tx = txs.iter().map(|tx| {
            let reply = ask!(self, CheckTx, RequestCheckTx { tx: tx.clone(), r#type: 0 });
            json!({"code": reply.code, "codespace": reply.codespace, "gas_wanted": reply.gas_wanted})
        });
        let check_tx = check_tx.collect();
        let proposal = RequestProcessProposal {
            height,
            time,
            txs: txs.clone(),
            misbehavior: misbehavior.clone(),
            proposed_last_commit: context.last_commit(),
            ..Default::default()
        };
        let proposal = ask!(self, ProcessProposal, proposal);
        let empty = RequestFinalizeBlock { height, time, ..Default::default() };
        let decided_last_commit = context.last_commit();
        let block = RequestFinalizeBlock { txs, misbehavior, decided_last_commit, ..empty.clone() };
        let block = ask!(self, FinalizeBlock, block);
        if !kept {
            ask!(self, FinalizeBlock, empty);
        }
        ask!(self, Commit, RequestCommit {});
        let consensus = json!({
            "proposal": proposal.status().as_str_name(),
            "results": block.tx_results.iter().map(result).collect::<Value>(),
            "events": events(&block.events),
            "validator_updates": updates(&block.validator_updates),
            "updates_parameters": block.consensus_param_updates.is_some(),
            "app_hash": hex::encode(&block.app_hash),
        });
        let logs = block.tx_results.into_iter().map(|result| result.log).collect();
        Answer { consensus, check_tx, logs }
    }

    fn exchange(&mut self, ask: Ask) -> Reply {
        frame::write(self.stream.get_mut(), &Request { value: Some(ask) }).unwrap();
        let response = frame::read::<Response>(&mut self.stream).ok().flatten();
        let reply = response.and_then(|response| response.value);
        reply.unwrap_or_else(|| panic!("the app hung up:\n{}", self.process.output()))
    }
}

fn bytes(hex: &Hex) -> Bytes {
    hex.0.clone().into()
}

fn misbehavior(report: &Report) -> Misbehavior {
    let validator = report.offender.as_ref().map(|at| Validator { address: bytes(at), power: 1 });
    Misbehavior { r#type: report.kind, validator, height: report.height, ..Default::default() }
}

fn result(result: &ExecTxResult) -> Value {
    json!({
        "code": result.code,
        "codespace": result.codespace,
        "data": hex::encode(&result.data),
        "gas_wanted": result.gas_wanted,
        "gas_used": result.gas_used,
        "events": events(&result.events),
    })
}

fn events(events: &[Event]) -> Value {
    let attribute = |a: &EventAttribute| json!([a.key, a.value, a.index]);
    let event =
        |e: &Event| json!([e.r#type, e.attributes.iter().map(attribute).collect::<Value>()]);
    events.iter().map(event).collect()
}

fn updates(updates: &[ValidatorUpdate]) -> Value {
    let key = |update: &ValidatorUpdate| update.pub_key.as_ref().map(prost::Message::encode_to_vec);
    updates.iter().map(|update| json!([key(update).map(Hex), update.power])).collect()
}
