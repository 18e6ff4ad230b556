use prost::Message;
use tenderstake_proto::key;

use crate::store::Overlay;

/// One module's part of the Merkle store.
pub struct Storage<'a> {
    overlay: &'a mut Overlay,
    prefix: Vec<u8>,
}

impl<'a> Storage<'a> {
    pub(crate) fn new(overlay: &'a mut Overlay, module: &str) -> Self {
        Self::under(overlay, key::module_prefix(module))
    }

    pub(crate) fn under(overlay: &'a mut Overlay, prefix: Vec<u8>) -> Self {
        Self { overlay, prefix }
    }

    /// Another module's keys, with the same writes so far.
    pub(crate) fn of_module(&mut self, module: &str) -> Storage<'_> {
        Storage::new(self.overlay, module)
    }

    /// The bytes under a key, which are never empty.
    pub fn get(&self, key: &[u8]) -> Option<Vec<u8>> {
        self.overlay.get(&self.full(key))
    }

    /// An empty value deletes the key: ICS-23 cannot prove one. A snapshot cannot carry an entry of
    /// more than 8 MiB.
    pub fn set(&mut self, key: &[u8], value: Vec<u8>) {
        self.overlay.set(self.full(key), Some(value).filter(|value| !value.is_empty()));
    }

    /// The message under a key; its default if there is none.
    pub fn load<M: Message + Default>(&self, key: &[u8]) -> M {
        self.get(key).and_then(|bytes| M::decode(bytes.as_slice()).ok()).unwrap_or_default()
    }

    /// Stores a message for [`Self::load`]. A default one encodes to nothing, and deletes the key.
    pub fn save(&mut self, key: &[u8], message: &impl Message) {
        self.set(key, message.encode_to_vec());
    }

    /// The entries under a prefix, in order, with the prefix taken off their keys.
    pub fn scan(&self, prefix: &[u8]) -> Vec<(Vec<u8>, Vec<u8>)> {
        let prefix = self.full(prefix);
        let entries = self.overlay.scan(&prefix).into_iter();
        entries.map(|(key, value)| (key[prefix.len()..].to_vec(), value)).collect()
    }

    fn full(&self, key: &[u8]) -> Vec<u8> {
        [&self.prefix, key].concat()
    }
}
