//! Transactions that keep the validity rule, and break a rule of form.

use cosmrs::crypto::secp256k1::SigningKey;
use cosmrs::proto::cosmos::bank::v1beta1::MsgSend;
use cosmrs::proto::cosmos::tx::v1beta1::{TxBody, TxRaw};
use cosmrs::tx::SignDoc;
use prost::Message;
use tenderstake_core::Hash;
use tenderstake_core::code::Code;
use tenderstake_core::limits::{MAX_MESSAGES, MAX_ORDINARY_TX_BYTES};

/// One protobuf field of bytes.
pub fn field(number: u32, bytes: &[u8]) -> Vec<u8> {
    let mut field = Vec::new();
    prost::encoding::bytes::encode(number, &bytes.to_vec(), &mut field);
    field
}

/// A transaction of the account `AccountKey::well_known(phrase)`, to alter and sign again.
pub struct Original<'a> {
    pub chain_id: &'a str,
    pub phrase: &'a str,
    pub tx: &'a [u8],
}

impl Original<'_> {
    pub fn edit(&self, edit: impl FnOnce(&mut TxRaw)) -> Vec<u8> {
        let mut raw = TxRaw::decode(self.tx).unwrap();
        edit(&mut raw);
        let document = SignDoc {
            body_bytes: raw.body_bytes,
            auth_info_bytes: raw.auth_info_bytes,
            chain_id: self.chain_id.into(),
            account_number: 0,
        };
        let key = SigningKey::from_slice(&Hash::of(self.phrase).0).unwrap();
        document.sign(&key).unwrap().to_bytes().unwrap()
    }

    /// With more fields at the end of its body.
    pub fn with(&self, fields: &[u8]) -> Vec<u8> {
        self.edit(|raw| raw.body_bytes.extend(fields))
    }

    fn with_message(&self, edit: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
        self.edit(|raw| {
            let mut body = TxBody::decode(raw.body_bytes.as_slice()).unwrap();
            edit(&mut body.messages[0].value);
            raw.body_bytes = body.encode_to_vec();
        })
    }

    /// Variants of a transfer, each with the code that refuses it. A relay can make the first four.
    pub fn ill_formed(&self) -> Vec<(&'static str, Vec<u8>, Code)> {
        let (tx, raw) = (self.tx, TxRaw::decode(self.tx).unwrap());
        let (signed, signature) = tx.split_at(tx.len() - 66);
        let spaced = self.with_message(|bytes| {
            let mut send = MsgSend::decode(bytes.as_slice()).unwrap();
            send.to_address.push('\n');
            *bytes = send.encode_to_vec();
        });
        let with_auth = |field: Vec<u8>| self.edit(|raw| raw.auth_info_bytes.extend(field));
        let padding = field(1024, &vec![0; MAX_ORDINARY_TX_BYTES]);
        vec![
            ("an unsigned field", [tx, &field(15, b"?")].concat(), Code::TX_DECODE),
            ("reordered", [signature, signed].concat(), Code::TX_DECODE),
            ("a decoy body", [&field(1, &raw.body_bytes), tx].concat(), Code::TX_DECODE),
            ("a long length", [signed, b"\x1a\xc0\0", &signature[2..]].concat(), Code::TX_DECODE),
            ("unordered", self.with(b"\x20\x01"), Code::INVALID_REQUEST),
            ("a timeout timestamp", self.with(&field(5, b"\x08\x01")), Code::INVALID_REQUEST),
            ("a critical field", self.with(&field(9, b"?")), Code::TX_DECODE),
            ("two timeout heights", self.with(b"\x18\x01\x18\x00"), Code::TX_DECODE),
            ("options", self.with(&field(2047, b"").repeat(1000)), Code::UNKNOWN_EXTENSION),
            ("a tip", with_auth(field(3, b"")), Code::INVALID_REQUEST),
            ("a field of the auth info", with_auth(field(1024, b"?")), Code::TX_DECODE),
            (
                "a field of a message",
                self.with_message(|m| m.extend(field(4, b"?"))),
                Code::TX_DECODE,
            ),
            ("white space", spaced, Code::INVALID_ADDRESS),
            (
                "too many messages",
                self.with(&raw.body_bytes.repeat(MAX_MESSAGES)),
                Code::TX_TOO_LARGE,
            ),
            ("too many bytes", self.with(&padding), Code::TX_TOO_LARGE),
        ]
    }
}
