//! The chain at which the monitor's limits are stated.

use tenderstake_core::{Kind, Protocol};

use super::chain::{ABSENT, ABSTAINED, FakeChain, NIL};

/// 150 validators in the set, a million blocks, 10,000 changes of stake and seven slashes.
pub fn large_chain() -> FakeChain {
    let stakes: Vec<_> = (0..150).map(|rank| 9_000_000 / (rank + 3)).collect();
    let chain = FakeChain::new(Protocol::LATEST, &stakes, 1);
    let mut kinds = Kind::ALL.into_iter();
    for change in 0..10_000_u64 {
        chain.grow(98);
        if change % 1400 == 700 {
            let turn = change as usize / 1400;
            chain.slash(3 * turn + 1, kinds.next().unwrap());
            chain.join(&format!("newcomer{turn}"), 4_000_000);
        }
        // Only each third validator is slashed, and those stay out of this.
        let validator = (change as usize * 7 % 50) * 3 + 2 * (change as usize % 2);
        chain.change(|ledger, height| ledger.bond(validator, &(1 + change % 900).into(), height));
    }
    chain.grow(1_000_000 - chain.grow(0));
    chain.lapse(5, 999_950..999_955, NIL);
    chain.lapse(6, 999_970..999_972, ABSTAINED);
    chain.lapse(8, 999_980..1_100_000, ABSENT);
    chain
}
