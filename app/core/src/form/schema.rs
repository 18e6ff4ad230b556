//! The fields that a transaction may have. The protocol fixes this list, whatever modules a binary
//! has: a module's own messages are opaque here.

use crate::account::PUBLIC_KEY_TYPE;
use crate::amino::{MULTI_SEND, SEND};
use crate::code::Code;
use crate::limits::{MAX_COINS, MAX_MESSAGES};
use crate::signed_tx::{SLASH, SUBMIT_EVIDENCE};
use crate::staking::type_url;

/// Of any one schema.
pub(super) const MAX_FIELDS: usize = 7;

/// The number of `TxRaw.signatures`.
pub(super) const SIGNATURES: u64 = 3;

pub(super) struct Schema {
    pub name: &'static str,
    /// Whether it may hold unknown fields that are not critical.
    pub extensible: bool,
    pub fields: &'static [Rule],
}

pub(super) struct Rule {
    pub number: u64,
    pub name: &'static str,
    pub kind: Kind,
    /// How often the field may occur, and the result code if it does more often.
    pub most: usize,
    pub code: Code,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Number,
    Bytes,
    Address,
    Memo,
    Coin,
    /// One recipient of a `MsgMultiSend`.
    Output,
    /// An `Any` that holds one of a transaction's messages.
    Message,
    /// An `Any` that holds a public key.
    Key,
    Nested(&'static Schema),
}

const fn once(number: u64, name: &'static str, kind: Kind) -> Rule {
    Rule { number, name, kind, most: 1, code: Code::TX_DECODE }
}

impl Rule {
    const fn at_most(self, most: usize, code: Code) -> Self {
        Self { most, code, ..self }
    }

    /// A term that the app would not obey.
    const fn refused(self, code: Code) -> Self {
        self.at_most(0, code)
    }
}

const fn closed(name: &'static str, fields: &'static [Rule]) -> Schema {
    assert!(fields.len() <= MAX_FIELDS);
    Schema { name, extensible: false, fields }
}

const fn extensible(name: &'static str, fields: &'static [Rule]) -> Schema {
    Schema { extensible: true, ..closed(name, fields) }
}

pub(super) const TX_RAW: Schema = closed(
    "TxRaw",
    &[
        once(1, "body_bytes", Kind::Nested(&TX_BODY)),
        once(2, "auth_info_bytes", Kind::Nested(&AUTH_INFO)),
        once(SIGNATURES, "signatures", Kind::Bytes).at_most(1, Code::UNAUTHORIZED),
    ],
);

const TX_BODY: Schema = extensible(
    "TxBody",
    &[
        once(1, "messages", Kind::Message).at_most(MAX_MESSAGES, Code::TX_TOO_LARGE),
        once(2, "memo", Kind::Memo),
        once(3, "timeout_height", Kind::Number),
        once(4, "unordered", Kind::Number).refused(Code::INVALID_REQUEST),
        once(5, "timeout_timestamp", Kind::Bytes).refused(Code::INVALID_REQUEST),
        once(1023, "extension_options", Kind::Bytes).refused(Code::UNKNOWN_EXTENSION),
        once(2047, "non_critical_extension_options", Kind::Bytes).refused(Code::UNKNOWN_EXTENSION),
    ],
);

const AUTH_INFO: Schema = closed(
    "AuthInfo",
    &[
        once(1, "signer_infos", Kind::Nested(&SIGNER_INFO)).at_most(1, Code::UNAUTHORIZED),
        once(2, "fee", Kind::Nested(&FEE)),
        once(3, "tip", Kind::Bytes).refused(Code::INVALID_REQUEST),
    ],
);

const SIGNER_INFO: Schema = closed(
    "SignerInfo",
    &[
        once(1, "public_key", Kind::Key),
        once(2, "mode_info", Kind::Nested(&MODE_INFO)),
        once(3, "sequence", Kind::Number),
    ],
);

const MODE_INFO: Schema = closed(
    "ModeInfo",
    &[
        once(1, "single", Kind::Nested(&closed("Single", &[once(1, "mode", Kind::Number)]))),
        once(2, "multi", Kind::Bytes).refused(Code::UNAUTHORIZED),
    ],
);

const FEE: Schema = closed(
    "Fee",
    &[
        once(1, "amount", Kind::Coin).at_most(MAX_COINS, Code::INVALID_COINS),
        once(2, "gas_limit", Kind::Number),
        once(3, "payer", Kind::Address),
        once(4, "granter", Kind::Address),
    ],
);

pub(super) const COIN: Schema =
    closed("Coin", &[once(1, "denom", Kind::Bytes), once(2, "amount", Kind::Bytes)]);

pub(super) const ANY: Schema =
    closed("Any", &[once(1, "type_url", Kind::Bytes), once(2, "value", Kind::Bytes)]);

const MSG_SEND: Schema = extensible(
    "MsgSend",
    &[
        once(1, "from_address", Kind::Address),
        once(2, "to_address", Kind::Address),
        once(3, "amount", Kind::Coin).at_most(MAX_COINS, Code::INVALID_COINS),
    ],
);

pub(super) const PARTY: Schema = closed(
    "Input or Output",
    &[
        once(1, "address", Kind::Address),
        once(2, "coins", Kind::Coin).at_most(MAX_COINS, Code::INVALID_COINS),
    ],
);

const MSG_MULTI_SEND: Schema = extensible(
    "MsgMultiSend",
    &[
        once(1, "inputs", Kind::Nested(&PARTY)).at_most(1, Code::UNAUTHORIZED),
        once(2, "outputs", Kind::Output).at_most(MAX_MESSAGES, Code::TX_TOO_LARGE),
    ],
);

const ACCUSATION: &[Rule] =
    &[once(1, "sender", Kind::Address), once(2, "evidence", Kind::Nested(&ANY))];

const DESCRIPTION: Schema = closed(
    "Description",
    &[
        once(1, "moniker", Kind::Bytes),
        once(2, "identity", Kind::Bytes),
        once(3, "website", Kind::Bytes),
        once(4, "security_contact", Kind::Bytes),
        once(5, "details", Kind::Bytes),
    ],
);

const COMMISSION: Schema = closed(
    "CommissionRates",
    &[
        once(1, "rate", Kind::Bytes),
        once(2, "max_rate", Kind::Bytes),
        once(3, "max_change_rate", Kind::Bytes),
    ],
);

const MSG_CREATE_VALIDATOR: Schema = extensible(
    "MsgCreateValidator",
    &[
        once(1, "description", Kind::Nested(&DESCRIPTION)),
        once(2, "commission", Kind::Nested(&COMMISSION)),
        once(3, "min_self_delegation", Kind::Bytes),
        once(4, "delegator_address", Kind::Address),
        once(5, "validator_address", Kind::Address),
        once(6, "pubkey", Kind::Key),
        once(7, "value", Kind::Coin),
    ],
);

const MSG_EDIT_VALIDATOR: Schema = extensible(
    "MsgEditValidator",
    &[
        once(1, "description", Kind::Nested(&DESCRIPTION)),
        once(2, "validator_address", Kind::Address),
        once(3, "commission_rate", Kind::Bytes),
        once(4, "min_self_delegation", Kind::Bytes),
    ],
);

const DELEGATOR: Rule = once(1, "delegator_address", Kind::Address);
const VALIDATOR: Rule = once(2, "validator_address", Kind::Address);
const DELEGATION: &[Rule] = &[DELEGATOR, VALIDATOR, once(3, "amount", Kind::Coin)];

const PUBLIC_KEY: Schema = closed("PubKey", &[once(1, "key", Kind::Bytes)]);

pub(super) const MESSAGES: &[(&str, &Schema)] = &[
    (SEND, &MSG_SEND),
    (MULTI_SEND, &MSG_MULTI_SEND),
    (SUBMIT_EVIDENCE, &extensible("MsgSubmitEvidence", ACCUSATION)),
    (SLASH, &extensible("MsgSlash", ACCUSATION)),
    (type_url::CREATE_VALIDATOR, &MSG_CREATE_VALIDATOR),
    (type_url::EDIT_VALIDATOR, &MSG_EDIT_VALIDATOR),
    (type_url::DELEGATE, &extensible("MsgDelegate", DELEGATION)),
    (type_url::UNDELEGATE, &extensible("MsgUndelegate", DELEGATION)),
    (type_url::UNDELEGATE_ALL, &extensible("MsgUndelegateAll", &[DELEGATOR, VALIDATOR])),
    (type_url::UNJAIL, &extensible("MsgUnjail", &[once(1, "validator_addr", Kind::Address)])),
];

pub(super) const KEYS: &[(&str, &Schema)] =
    &[(PUBLIC_KEY_TYPE, &PUBLIC_KEY), (type_url::CONSENSUS_KEY, &PUBLIC_KEY)];
