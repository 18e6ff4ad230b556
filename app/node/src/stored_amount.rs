//! An amount as the bank and staking store it: big-endian, with no leading zeros. Zero is no bytes.

pub fn to_bytes(amount: u128) -> Vec<u8> {
    amount.to_be_bytes().into_iter().skip_while(|&byte| byte == 0).collect()
}

pub fn from_bytes(bytes: &[u8]) -> u128 {
    bytes.iter().fold(0, |amount, &byte| amount << 8 | u128::from(byte))
}
