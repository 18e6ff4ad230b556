//! Decodes a transaction and checks its signature. Its evidence stays encoded, for the judge.

use cosmrs::Any;
use cosmrs::proto::cosmos::base::v1beta1::Coin;
use cosmrs::proto::cosmos::tx::v1beta1::{Fee, TxBody};
use prost::Message;
use secp256k1::{PublicKey, ecdsa};
use tenderstake_proto::frozen::cosmos::{
    self, AuthInfo, MsgSubmitEvidence, PubKey, SignerInfo, TxRaw, mode_info,
};
use tenderstake_proto::frozen::google;
use tenderstake_proto::frozen::v1::MsgSlash;

use crate::account::{Account, PUBLIC_KEY_TYPE, signed_digest};
use crate::code::{AbciError, Code};
use crate::limits::MAX_TX_BYTES;
use crate::msg::{SLASH, SUBMIT_EVIDENCE};
use crate::{Hash, Height, Rules, Verifier, amino};

const SIGN_MODE_DIRECT: i32 = 1;

/// From an encoded message.
type FindSender = fn(&[u8]) -> Option<Account>;

/// A transaction that decodes. Its signature may be false.
#[derive(Clone, Debug)]
pub struct Tx {
    /// Of the bytes as they came, by which the engine knows it.
    pub hash: Hash,
    /// At least one message, with the memo and the timeout.
    pub body: TxBody,
    /// The account of `public_key`.
    pub signer: Account,
    /// A compressed secp256k1 key, which may not be on the curve.
    pub public_key: [u8; 33],
    /// As signed; not yet compared with the account's.
    pub sequence: u64,
    /// Empty if the transaction names none.
    pub fee: Fee,
    /// Set if the transaction brings evidence, which is then its only message.
    pub accusation: Option<Accusation>,
    /// `None` for a multisig, and if the signer names no mode.
    sign_mode: Option<i32>,
    /// The bytes that were signed, with every field that the frozen definitions skip.
    raw: TxRaw,
}

/// A `MsgSubmitEvidence` or a `MsgSlash`.
#[derive(Clone, Debug)]
pub struct Accusation {
    /// Whether this is a `MsgSlash`, which stakes its signer's validator.
    pub staked: bool,
    /// The account that the message names as its sender.
    pub sender: String,
    /// Not yet decoded; empty if the message has none.
    pub evidence: Any,
}

impl Tx {
    /// Reads a `TxRaw` of at most [`MAX_TX_BYTES`], with one signer and one signature.
    pub fn decode(bytes: &[u8]) -> Result<Self, AbciError> {
        Self::read(bytes, None)
    }

    /// With `find_sender`, the transaction need not be signed.
    pub(crate) fn read(bytes: &[u8], find_sender: Option<FindSender>) -> Result<Self, AbciError> {
        let size = bytes.len();
        if size > MAX_TX_BYTES {
            let why = format!("the transaction has {size} bytes; the limit is {MAX_TX_BYTES}");
            return Err(Code::TX_TOO_LARGE.because(why));
        }
        let mut raw: TxRaw = part("transaction", bytes)?;
        if find_sender.is_some() && raw.signatures.is_empty() {
            raw.signatures.push(Vec::new());
        }
        let body: cosmos::TxBody = part("transaction's body", &raw.body_bytes)?;
        let auth: AuthInfo = part("transaction's auth info", &raw.auth_info_bytes)?;
        if body.messages.is_empty() {
            return Err(Code::TX_DECODE.because("the transaction has no message"));
        }
        let ([signer], [_]) = (auth.signer_infos.as_slice(), raw.signatures.as_slice()) else {
            return Err(
                Code::UNAUTHORIZED.because("a transaction has one signer and one signature")
            );
        };
        let (public_key, account) = match (public_key(signer), find_sender) {
            (Ok(key), _) => (key, Account::of_key(&key)),
            (Err(error), Some(find)) if has_no_key(signer) => {
                ([0; 33], find(&body.messages[0].value).ok_or(error)?)
            }
            (Err(error), _) => return Err(error),
        };
        Ok(Self {
            hash: Hash::of(bytes),
            accusation: accusation(&body.messages)?,
            body: copy_body(body),
            signer: account,
            public_key,
            sequence: signer.sequence,
            sign_mode: sign_mode(signer),
            fee: copy_fee(auth.fee.unwrap_or_default()),
            raw,
        })
    }

    /// Checks the signature, as the chain's newest protocol does. As in the Cosmos SDK, one with a
    /// high S is false.
    pub fn verify(&self, verifier: &Verifier) -> Result<(), AbciError> {
        self.verify_under(verifier.genesis().rules(Height::MAX), verifier)
    }

    pub(crate) fn verify_under(&self, rules: &Rules, verifier: &Verifier) -> Result<(), AbciError> {
        let is_amino = match (self.sign_mode, rules.amino) {
            (Some(SIGN_MODE_DIRECT), _) => false,
            (Some(amino::SIGN_MODE), true) => true,
            (_, true) => {
                let why = "only SIGN_MODE_DIRECT and SIGN_MODE_LEGACY_AMINO_JSON are supported";
                return Err(Code::UNAUTHORIZED.because(why));
            }
            (_, false) => {
                return Err(Code::UNAUTHORIZED.because("only SIGN_MODE_DIRECT is supported"));
            }
        };
        let chain_id = verifier.genesis().chain_id();
        let check = |digest: secp256k1::Message| {
            let signature = ecdsa::Signature::from_compact(&self.raw.signatures[0])?;
            signature.verify(digest, &PublicKey::from_slice(&self.public_key)?)
        };
        let digest = || match is_amino {
            true => amino::Signed::read(rules, &self.raw).map(|signed| signed.digest(chain_id)),
            false => Ok(signed_digest(chain_id, &self.raw)),
        };
        if verifier.tx((rules.protocol, self.hash), || Ok(check(digest()?).is_ok()))? {
            return Ok(());
        }
        Err(Code::UNAUTHORIZED.because(format!(
            "signature verification failed; please verify account number (0) and chain-id ({chain_id})"
        )))
    }
}

fn part<M: Message + Default>(name: &str, bytes: &[u8]) -> Result<M, AbciError> {
    M::decode(bytes)
        .map_err(|error| Code::TX_DECODE.because(format!("the {name} does not decode: {error}")))
}

fn public_key(signer: &SignerInfo) -> Result<[u8; 33], AbciError> {
    let key = signer.public_key.as_ref().filter(|key| key.type_url == PUBLIC_KEY_TYPE);
    key.and_then(|key| PubKey::decode(key.value.as_slice()).ok()?.key.try_into().ok()).ok_or_else(
        || Code::INVALID_PUBLIC_KEY.because("the signer info must hold a compressed secp256k1 key"),
    )
}

/// The SDK's commands send a key of no bytes for none.
fn has_no_key(signer: &SignerInfo) -> bool {
    signer.public_key.as_ref().is_none_or(|key| key.value.is_empty())
}

fn sign_mode(signer: &SignerInfo) -> Option<i32> {
    match signer.mode_info.as_ref()?.sum.as_ref()? {
        mode_info::Sum::Single(single) => Some(single.mode),
        mode_info::Sum::Multi(_) => None,
    }
}

fn copy_body(body: cosmos::TxBody) -> TxBody {
    let copy = |list: Vec<google::Any>| list.into_iter().map(Any::from).collect();
    TxBody {
        messages: copy(body.messages),
        memo: body.memo,
        timeout_height: body.timeout_height,
        extension_options: copy(body.extension_options),
        non_critical_extension_options: copy(body.non_critical_extension_options),
    }
}

fn copy_fee(cosmos::Fee { amount, gas_limit, payer, granter }: cosmos::Fee) -> Fee {
    let amount = amount.into_iter().map(|cosmos::Coin { denom, amount }| Coin { denom, amount });
    Fee { amount: amount.collect(), gas_limit, payer, granter }
}

fn accusation(messages: &[google::Any]) -> Result<Option<Accusation>, AbciError> {
    let accuses =
        |message: &google::Any| [SUBMIT_EVIDENCE, SLASH].contains(&message.type_url.as_str());
    let (staked, sender, evidence) = match messages {
        _ if !messages.iter().any(accuses) => return Ok(None),
        [message] if message.type_url == SLASH => {
            let message: MsgSlash = part("MsgSlash", &message.value)?;
            (true, message.reporter, message.evidence)
        }
        [message] => {
            let message: MsgSubmitEvidence = part("MsgSubmitEvidence", &message.value)?;
            (false, message.submitter, message.evidence)
        }
        // Evidence is free, so nothing may ride along with it.
        _ => {
            return Err(
                Code::INVALID_REQUEST.because("evidence must be its transaction's only message")
            );
        }
    };
    Ok(Some(Accusation { staked, sender, evidence: evidence.unwrap_or_default().into() }))
}
