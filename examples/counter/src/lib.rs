//! A module that keeps one number, to which any account can add.

use tenderstake::module::{
    AbciError, Any, Code, Context, Module, Storage, Value, decode, pack, respond,
};

pub const ADD: &str = "/counter.v1.MsgAdd";
pub const COUNT: &str = "/counter.v1.Query/Count";
pub const OVERFLOW: Code = Code { space: "counter", number: 2 };

const KEY: &[u8] = b"count";

include!(concat!(env!("OUT_DIR"), "/counter.v1.rs"));

pub struct Counter;

impl Module for Counter {
    fn name(&self) -> &'static str {
        "counter"
    }

    fn messages(&self) -> &'static [&'static str] {
        &[ADD]
    }

    fn queries(&self) -> &'static [&'static str] {
        &[COUNT]
    }

    fn descriptors(&self) -> &'static [u8] {
        include_bytes!(concat!(env!("OUT_DIR"), "/counter.binpb"))
    }

    /// `app_state.modules.counter` is the number to start from.
    fn genesis(&self, storage: &mut Storage<'_>, config: &Value) -> Result<(), AbciError> {
        let value = if config.is_null() { Some(0) } else { config.as_u64() };
        let value =
            value.ok_or_else(|| Code::INVALID_REQUEST.because("expected a whole number"))?;
        storage.save(KEY, &Count { value });
        Ok(())
    }

    fn execute(&self, context: &mut Context<'_>, message: &Any) -> Result<Any, AbciError> {
        let MsgAdd { amount } = decode(message)?;
        let Count { value } = context.storage.load(KEY);
        let value = value
            .checked_add(amount)
            .ok_or_else(|| OVERFLOW.because("the count would overflow"))?;
        context.storage.save(KEY, &Count { value });
        context.emit("added", [("by", context.signer.to_string()), ("count", value.to_string())]);
        Ok(pack("/counter.v1.Count", &Count { value }))
    }

    fn query(
        &self,
        storage: &Storage<'_>,
        _path: &str,
        request: &[u8],
    ) -> Result<Vec<u8>, AbciError> {
        respond(request, |()| Ok(storage.load::<Count>(KEY)))
    }
}
