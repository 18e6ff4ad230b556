use anyhow::{Context, Result, bail};
use jmt::storage::{HasPreimage, LeafNode, Node, NodeKey, TreeReader, TreeUpdateBatch};
use jmt::{KeyHash, Sha256Jmt, Version};
use redb::{ReadOnlyTable, ReadTransaction, ReadableTable};
use sha2::Sha256;
use tenderstake_core::Hash;

use super::Writes;
use super::tables::{Bytes, HISTORY, NODES, PREIMAGES, VALUES, VERSIONS, node_key};

/// One version of the state. Later commits and pruning do not disturb it.
pub struct View {
    nodes: ReadOnlyTable<Bytes, Bytes>,
    values: ReadOnlyTable<Bytes, Option<Bytes>>,
    /// `None` in a view of the newest version, which needs no history.
    history: Option<ReadOnlyTable<(Bytes, Version), Option<Bytes>>>,
    preimages: ReadOnlyTable<[u8; 32], Bytes>,
    /// `None` before the genesis.
    version: Option<Version>,
}

/// The next version of the tree, computed but not yet stored.
pub struct Update {
    /// The app hash that the state will have.
    pub root: Hash,
    pub(super) version: Version,
    pub(super) batch: TreeUpdateBatch,
    pub(super) writes: Writes,
}

impl View {
    pub(super) fn new(transaction: &ReadTransaction, version: Option<Version>) -> Result<Self> {
        let newest = transaction.open_table(VERSIONS)?.last()?.map(|(_, newest)| newest.value());
        Ok(Self {
            history: (version != newest).then(|| transaction.open_table(HISTORY)).transpose()?,
            nodes: transaction.open_table(NODES)?,
            values: transaction.open_table(VALUES)?,
            preimages: transaction.open_table(PREIMAGES)?,
            version,
        })
    }

    /// The app hash of this version.
    pub fn root(&self) -> Result<Hash> {
        Ok(Hash(Sha256Jmt::new(self).get_root_hash(self.version.unwrap_or_default())?.0))
    }

    /// What a key held in this version, whatever was written later.
    pub fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.version.map_or(Ok(None), |version| self.value(key, version))
    }

    /// The value of a key with an ICS-23 proof, of existence or of absence.
    pub fn prove(&self, key: &[u8]) -> Result<(Option<Vec<u8>>, ics23::CommitmentProof)> {
        Sha256Jmt::new(self).get_with_ics23_proof(key.to_vec(), self.version.unwrap_or_default())
    }

    /// Visits the entries under a prefix, in the order of their keys.
    pub fn scan(
        &self,
        prefix: &[u8],
        mut visit: impl FnMut(Vec<u8>, Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        for entry in self.values.range(prefix..)? {
            let (key, newest) = entry?;
            let key = key.value();
            if !key.starts_with(prefix) {
                break;
            }
            let value = match self.history {
                Some(_) => self.get(key)?,
                None => newest.value().map(<[u8]>::to_vec),
            };
            if let Some(value) = value {
                visit(key.to_vec(), value)?;
            }
        }
        Ok(())
    }

    /// What the tree becomes under `writes`.
    pub fn update(&self, writes: Writes) -> Result<Update> {
        let version = self.version.map_or(0, |version| version + 1);
        let hashed =
            writes.iter().map(|(key, value)| (KeyHash::with::<Sha256>(key), value.clone()));
        let tree = Sha256Jmt::new(self);
        // jmt's batch hashes each node once, not once for each key under it, but it cannot delete.
        // The root depends only on the entries, so both ways give the same.
        let sets: Option<Vec<_>> = hashed.clone().map(|(key, value)| Some((key, value?))).collect();
        let (root, batch) = match sets.filter(|sets| !sets.is_empty()) {
            Some(sets) => {
                let (mut roots, batch) = tree.batch_put_value_sets(vec![sets], None, version)?;
                (roots.pop().context("the batch has no root")?, batch)
            }
            None => tree.put_value_set(hashed, version)?,
        };
        Ok(Update { root: Hash(root.0), version, batch, writes })
    }

    fn value(&self, key: &[u8], version: Version) -> Result<Option<Vec<u8>>> {
        if let Some(history) = &self.history
            && let Some(entry) = history.range((key, version + 1)..=(key, Version::MAX))?.next()
        {
            return Ok(entry?.1.value().map(<[u8]>::to_vec));
        }
        Ok(self.values.get(key)?.and_then(|value| value.value().map(<[u8]>::to_vec)))
    }
}

impl TreeReader for View {
    fn get_node_option(&self, key: &NodeKey) -> Result<Option<Node>> {
        if self.version.is_none() {
            return Ok(None);
        }
        let node = self.nodes.get(node_key(key)?.as_slice())?;
        Ok(node.map(|node| borsh::from_slice(node.value())).transpose()?)
    }

    fn get_value_option(&self, version: Version, hash: KeyHash) -> Result<Option<Vec<u8>>> {
        self.preimage(hash)?.map_or(Ok(None), |key| self.value(&key, version))
    }

    fn get_rightmost_leaf(&self) -> Result<Option<(NodeKey, LeafNode)>> {
        bail!("only jmt's own restore asks for this, and snapshots are restored by inserting")
    }
}

impl HasPreimage for View {
    fn preimage(&self, hash: KeyHash) -> Result<Option<Vec<u8>>> {
        Ok(self.preimages.get(hash.0)?.map(|key| key.value().to_vec()))
    }
}

/// Whether an encoded ICS-23 proof shows `value` under `key` in the tree with this root. An empty
/// value stands for none.
pub fn verify_proof(proof: &[u8], root: Hash, key: &[u8], value: &[u8]) -> bool {
    type Host = ics23::HostFunctionsManager;
    let Ok(proof) = prost::Message::decode(proof) else { return false };
    let (spec, root) = (jmt::ics23_spec(), root.to_vec());
    match value {
        [] => ics23::verify_non_membership::<Host>(&proof, &spec, &root, key),
        _ => ics23::verify_membership::<Host>(&proof, &spec, &root, key, value),
    }
}
