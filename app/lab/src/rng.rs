//! Randomness as a function of what it is for. Two runs with one seed give the same message the
//! same delay however else they differ, which a shared stream of numbers would not.

/// SplitMix64's mixer, chained over a path of numbers.
#[derive(Clone, Copy, Debug)]
pub struct Rng(u64);

/// Keeps the draws for different things apart.
#[derive(Clone, Copy)]
pub enum Purpose {
    Proposer,
    Link,
    Partition,
    Message,
    Search,
}

impl Rng {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self(seed).at([0, purpose as u64])
    }

    #[must_use]
    pub fn at<const N: usize>(self, path: [u64; N]) -> Self {
        Self(path.into_iter().fold(self.0, |state, step| {
            let z = (state ^ step).wrapping_add(0x9E37_79B9_7F4A_7C15);
            let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
            z ^ (z >> 31)
        }))
    }

    /// A number from 0 to `bound - 1`.
    pub fn below(self, bound: u64) -> u64 {
        ((u128::from(self.0) * u128::from(bound)) >> 64) as u64
    }

    /// One of `items`, which are not empty.
    pub fn pick<T: Copy>(self, items: &[T]) -> T {
        items[self.below(items.len() as u64) as usize]
    }

    pub fn one_in(self, odds: u64) -> bool {
        self.below(odds) == 0
    }
}
