//! `MsgSubmitEvidence` and `MsgSlash`, which bring evidence. They are free, since only guilty
//! evidence that takes something enters a mempool, and baseless evidence breaks the validity rule.

use super::schema::{ANY, Kind, Rule, Schema, extensible, once};

/// The type URL of the message that brings evidence and risks nothing.
pub const SUBMIT_EVIDENCE: &str = "/cosmos.evidence.v1beta1.MsgSubmitEvidence";
/// The type URL of the message that stakes its reporter's validator on evidence.
pub const SLASH: &str = "/tenderstake.v1.MsgSlash";

const FIELDS: &[Rule] =
    &[once(1, "sender", Kind::Address), once(2, "evidence", Kind::Nested(&ANY))];

pub const SUBMIT_FORM: Schema = extensible("MsgSubmitEvidence", FIELDS);
pub const SLASH_FORM: Schema = extensible("MsgSlash", FIELDS);
