use std::net::TcpListener;

const FIRST: u16 = 20_000;
const LAST: u16 = 26_000;
const BLOCK: u16 = 100;

/// A block of ports that no other test has, in this process or another, for as long as this lives.
pub struct Ports {
    pub base: u16,
    _claim: TcpListener,
}

impl Ports {
    pub fn claim() -> Self {
        let free = (FIRST..LAST).step_by(BLOCK.into()).find_map(Self::claim_at);
        free.expect("no block of ports is free")
    }

    /// A block has room for ten nodes. Claims the blocks after it that so many nodes need, unless
    /// one of them is taken.
    pub fn claim_rest(&self, nodes: usize) -> Option<Vec<Self>> {
        let end = self.of(nodes, 0);
        (self.base + BLOCK..end).step_by(BLOCK.into()).map(Self::claim_at).collect()
    }

    fn claim_at(base: u16) -> Option<Self> {
        let bind = |port: u16| TcpListener::bind(("127.0.0.1", port)).ok();
        let claim = bind(base + BLOCK - 1).filter(|_| base < LAST)?;
        (base..base + BLOCK - 1)
            .all(|port| bind(port).is_some())
            .then_some(Self { base, _claim: claim })
    }

    /// Offset 0 is p2p, 1 RPC, 2 ABCI, 3 the app's metrics, and 8 gRPC and REST. Offsets 4 to 7 are
    /// the test's own.
    pub fn of(&self, node: usize, offset: u16) -> u16 {
        self.base + 10 * node as u16 + offset
    }
}
