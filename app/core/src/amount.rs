//! Exact quantities of stake.

use std::fmt;
use std::ops::{Add, Div, Mul, Sub};
use std::str::FromStr;

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::parse_error::ParseError;

const PLACES: usize = 18;
const ONE: u64 = 10_u64.pow(PLACES as u32);
const MAX_WHOLE_DIGITS: usize = 40;

/// A stake, a share or a reward, as an exact fraction. It is rounded only when printed: down, to
/// 18 places.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Amount(BigRational);

impl Amount {
    /// No tokens; also the default.
    pub fn zero() -> Self {
        Self::default()
    }

    /// Exactly zero: an amount that only prints as zero is not.
    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    /// `part / whole`, or zero when the whole is.
    pub fn ratio(part: u64, whole: u64) -> Self {
        &Self::from(part) / &Self::from(whole)
    }

    /// So many whole tokens, as the bank counts them.
    pub fn tokens(whole: u128) -> Self {
        Self(BigRational::from_integer(whole.into()))
    }

    /// `count` times 10^-`places`.
    pub(crate) fn scaled(count: impl Into<BigInt>, places: u32) -> Self {
        Self(BigRational::new(count.into(), BigInt::from(10).pow(places)))
    }

    /// How many whole 10^-`places` it holds.
    pub(crate) fn count_down(&self, places: u32) -> BigInt {
        num_integer::Integer::div_floor(&self.shifted(places), self.0.denom())
    }

    /// How many 10^-`places` cover it.
    pub(crate) fn count_up(&self, places: u32) -> BigInt {
        num_integer::Integer::div_ceil(&self.shifted(places), self.0.denom())
    }

    fn shifted(&self, places: u32) -> BigInt {
        self.0.numer() * BigInt::from(10).pow(places)
    }

    /// Rounded down to 18 places, as it prints.
    #[must_use]
    pub fn rounded(&self) -> Self {
        Self::scaled(self.attos(), PLACES as u32)
    }

    /// [`Self::attos`] of an amount of zero or more, big-endian.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        if self.is_zero() { Vec::new() } else { self.attos().to_bytes_be().1 }
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Self {
        Self::scaled(BigInt::from_bytes_be(Sign::Plus, bytes), PLACES as u32)
    }

    /// The amount in units of 10^-18, rounded down.
    pub fn attos(&self) -> BigInt {
        self.count_down(PLACES as u32)
    }

    /// The amount in whole tokens, rounded down.
    pub fn whole(&self) -> BigInt {
        self.0.floor().to_integer()
    }

    /// Rounded down to `places` places, for tables.
    pub fn to_places(&self, places: usize) -> String {
        let mut text = self.to_string();
        text.truncate(text.len() - PLACES.saturating_sub(places));
        text.trim_end_matches('.').to_owned()
    }

    /// A share as a percentage, rounded down to two places.
    pub fn percent(&self) -> String {
        format!("{}%", (self * &Self::from(100)).to_places(2))
    }

    /// For charts and metrics. No rule may use it.
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64().unwrap_or(f64::NAN)
    }
}

impl Amount {
    /// Exactly, as `N/D`.
    pub(crate) fn to_fraction(&self) -> String {
        format!("{}/{}", self.0.numer(), self.0.denom())
    }

    pub(crate) fn from_fraction(text: &str) -> Option<Self> {
        let (numerator, denominator) = text.split_once('/')?;
        let whole = |digits: &str| digits.parse::<num_bigint::BigUint>().ok().map(BigInt::from);
        let denominator = whole(denominator).filter(|it| !it.is_zero())?;
        Some(Self(BigRational::new(whole(numerator)?, denominator)))
    }
}

impl From<u64> for Amount {
    fn from(whole: u64) -> Self {
        Self(BigRational::from_integer(whole.into()))
    }
}

macro_rules! operator {
    ($operator:ident, $method:ident) => {
        impl $operator for &Amount {
            type Output = Amount;

            fn $method(self, other: Self) -> Amount {
                Amount((&self.0).$method(&other.0))
            }
        }
    };
}

operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);

/// A part of nothing is nothing: division by zero gives zero.
impl Div for &Amount {
    type Output = Amount;

    fn div(self, other: Self) -> Amount {
        if other.is_zero() { Amount::zero() } else { Amount(&self.0 / &other.0) }
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let attos = self.attos();
        let sign = if attos.is_negative() { "-" } else { "" };
        let (whole, part) = (attos.abs() / ONE, attos.abs() % ONE);
        f.pad(&format!("{sign}{whole}.{part:0PLACES$}"))
    }
}

impl FromStr for Amount {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (whole, part) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
        let part = if part.len() > PLACES { part.trim_end_matches('0') } else { part };
        let invalid =
            |why: &str| ParseError::new(format!("\"{}\" {why}", crate::text::abridged(text)));
        let mut digits = whole.bytes().chain(part.bytes()).peekable();
        if digits.peek().is_none() || !digits.all(|byte| byte.is_ascii_digit()) {
            return Err(invalid("is not a decimal of zero or more, like 2.5"));
        }
        if part.len() > PLACES || whole.len() > MAX_WHOLE_DIGITS {
            return Err(invalid("has more than 40 digits before the point or 18 after it"));
        }
        let attos =
            format!("{whole}{part:0<PLACES$}").parse().map_err(|_| invalid("is no number"))?;
        Ok(Self(BigRational::new(attos, ONE.into())))
    }
}

crate::encoding::as_string!(Amount);
