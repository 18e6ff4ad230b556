//! Signs any bytes as a transaction, and writes a transaction's usual parts.

use cosmrs::crypto::secp256k1::SigningKey;
use tenderstake_core::Hash;
use tenderstake_core::account::{Account, PUBLIC_KEY_TYPE};
use tenderstake_core::tx::SUBMIT_EVIDENCE;
use tenderstake_node::bank::SEND;

use crate::protobuf::{any, blob, nested, number};

pub struct Wallet {
    chain_id: &'static str,
    secret: SigningKey,
    pub key: Vec<u8>,
    pub address: String,
}

impl Wallet {
    /// Holds the same key as `AccountKey::well_known(phrase)`.
    pub fn new(chain_id: &'static str, phrase: &str) -> Self {
        let secret = SigningKey::from_slice(&Hash::of(phrase).0).unwrap();
        let key = secret.public_key().to_bytes();
        let address = Account::of_key(key.as_slice().try_into().unwrap()).to_string();
        Self { chain_id, secret, key, address }
    }

    /// `more` ends the signed document.
    pub fn signature(&self, body: &[u8], auth: &[u8], more: &[u8]) -> Vec<u8> {
        let unless_empty =
            |tag, part: &[u8]| if part.is_empty() { vec![] } else { blob(tag, part) };
        let document =
            [unless_empty(1, body), unless_empty(2, auth), blob(3, self.chain_id), more.into()];
        self.signature_of(&document.concat())
    }

    pub fn signature_of(&self, document: &[u8]) -> Vec<u8> {
        self.secret.sign(document).unwrap().to_vec()
    }

    pub fn sign(&self, body: &[u8], auth: &[u8]) -> Vec<u8> {
        raw(body, auth, &self.signature(body, auth, &[]))
    }

    /// Signs a body with sequence 0 and a fee of one token.
    pub fn tx(&self, body: &[u8]) -> Vec<u8> {
        self.sign(body, &self.auth(0))
    }

    pub fn auth(&self, sequence: u64) -> Vec<u8> {
        [self.signer(&mode(1), sequence), fee(&[])].concat()
    }

    /// An auth info's `signer_infos` field.
    pub fn signer(&self, mode: &[u8], sequence: u64) -> Vec<u8> {
        let sequence = if sequence == 0 { Vec::new() } else { number(3, sequence) };
        nested(1, &[public_key(PUBLIC_KEY_TYPE, &self.key), blob(2, mode), sequence])
    }

    /// A body's `messages` field.
    pub fn send(&self, to: &str, coins: &[(&str, &str)]) -> Vec<u8> {
        send(&self.address, to, coins)
    }

    /// A `MsgSubmitEvidence` of any bytes.
    pub fn submit(&self, type_url: &str, evidence: &[u8]) -> Vec<u8> {
        self.tx(&accusation(SUBMIT_EVIDENCE, &self.address, &any(type_url, evidence)))
    }

    /// A body and an auth info with every field that protocol 1 knows, but for those that fail a
    /// transfer. The second mode overrides the first.
    pub fn full_transfer(&self) -> (Vec<u8>, Vec<u8>) {
        let body = [
            self.send(&self.address, &[("5", "token")]),
            blob(2, "memo"),
            number(3, 1 << 40),
            blob(2047, any("/option", "?")),
        ];
        let multi = nested(2, &[nested(1, &[number(1, 2), blob(2, [0xc0])]), blob(2, mode(1))]);
        let tip = nested(3, &[coin(1, "2", "token"), blob(2, &self.address)]);
        let signer = self.signer(&[multi, mode(1)].concat(), 0);
        (body.concat(), [signer, fee(&blob(3, &self.address)), tip].concat())
    }
}

pub fn raw(body: &[u8], auth: &[u8], signature: &[u8]) -> Vec<u8> {
    [blob(1, body), blob(2, auth), blob(3, signature)].concat()
}

pub fn public_key(type_url: &str, key: &[u8]) -> Vec<u8> {
    blob(1, any(type_url, blob(1, key)))
}

pub fn mode(mode: u64) -> Vec<u8> {
    blob(1, number(1, mode))
}

pub fn coin(tag: u64, amount: &str, denom: &str) -> Vec<u8> {
    nested(tag, &[blob(1, denom), blob(2, amount)])
}

/// An auth info's `fee` field: one token, a gas limit, and `more`.
pub fn fee(more: &[u8]) -> Vec<u8> {
    nested(2, &[coin(1, "1", "token"), number(2, 200_000), more.into()])
}

pub fn send(from: &str, to: &str, coins: &[(&str, &str)]) -> Vec<u8> {
    let coins = coins.iter().flat_map(|(amount, denom)| coin(3, amount, denom)).collect();
    blob(1, any(SEND, [blob(1, from), blob(2, to), coins].concat()))
}

pub fn accusation(type_url: &str, sender: &str, evidence: &[u8]) -> Vec<u8> {
    blob(1, any(type_url, [blob(1, sender), blob(2, evidence)].concat()))
}
