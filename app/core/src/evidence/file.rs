//! Evidence files: one piece, a list, or a saved `block` RPC reply.

use serde_json::Value;

use super::Evidence;
use crate::json;
use crate::primitives::from_base64;
use crate::text::abridged;
use crate::tx::Tx;
use crate::wire::Malformed;

/// One for every validator that a chain can have.
pub const MAX_PIECES: usize = crate::limits::MAX_VALIDATORS;

/// Every piece of evidence in a file; at least one.
pub fn read_file(bytes: &[u8]) -> Result<Vec<Evidence>, Malformed> {
    let file = json::parse(bytes)?;
    if let Some(error) = file.get("error").filter(|error| !error.is_null()) {
        return Err(Malformed::new(format!(
            "this is an RPC error: {}",
            abridged(&error.to_string())
        )));
    }
    let reply = file.get("result").unwrap_or(&file);
    let block = reply.get("block").unwrap_or(reply);
    let (pieces, container) = match &file {
        Value::Array(pieces) => (list(pieces)?, "list"),
        _ if block.get("header").is_some() && block.get("type").is_none() => {
            (in_block(block)?, "block")
        }
        _ => return Ok(vec![piece(&file)?]),
    };
    if pieces.is_empty() {
        return Err(Malformed::new(format!("the {container} holds no evidence")));
    }
    Ok(pieces)
}

fn list(pieces: &[Value]) -> Result<Vec<Evidence>, Malformed> {
    if pieces.len() > MAX_PIECES {
        return Err(Malformed::new(format!("the list has over {MAX_PIECES} pieces of evidence")));
    }
    let numbered = pieces.iter().enumerate();
    numbered
        .map(|(i, value)| piece(value).map_err(|e| e.within(format!("piece {}", i + 1))))
        .collect()
}

/// The engine's reports, then the evidence in the block's transactions.
fn in_block(block: &Value) -> Result<Vec<Evidence>, Malformed> {
    let items = |path| block.pointer(path).and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    let mut pieces = list(items("/evidence/evidence"))?;
    pieces.extend(items("/data/txs").iter().filter_map(|tx| {
        let tx = Tx::decode(&from_base64(tx.as_str()?).ok()?).ok()?;
        Evidence::from_any(&tx.accusation?.evidence).ok()
    }));
    Ok(pieces)
}

fn piece(piece: &Value) -> Result<Evidence, Malformed> {
    let (Some(Value::String(name)), Some(value)) = (piece.get("type"), piece.get("value")) else {
        return Err(Malformed::new("expected evidence: an object with a \"type\" and a \"value\""));
    };
    let evidence = match name.trim() {
        "tendermint/DuplicateVoteEvidence" => json::read(value).map(Evidence::DoubleVote),
        "tenderstake/DoubleProposal" => json::read(value).map(Evidence::DoubleProposal),
        "tenderstake/ProposalAfterLock" => json::read(value).map(Evidence::ProposalAfterLock),
        "tenderstake/BrokenLock" => json::read(value).map(Evidence::BrokenLock),
        "tenderstake/InvalidTransition" => json::read(value).map(Evidence::InvalidTransition),
        "tenderstake/InvalidValue" => json::read(value).map(Evidence::InvalidValue),
        "tenderstake/FalseSlash" => json::read(value).map(Evidence::FalseSlash),
        "tenderstake/FalseProposal" => json::read(value).map(Evidence::FalseProposal),
        "tendermint/LightClientAttackEvidence" => {
            let why =
                "only the engine judges a light client attack; send it to `broadcast_evidence`";
            return Err(Malformed::new(why));
        }
        other => {
            return Err(Malformed::new(format!("unknown evidence type \"{}\"", abridged(other))));
        }
    };
    evidence.map_err(|error| error.within("value"))
}
