//! What staking adds to a checked genesis.

use super::{Draft, GenesisError};
use crate::ValidatorIndex;
use crate::account::Account;
use crate::parse_error::ParseError;
use crate::staking::Params;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Staking {
    pub params: Params,
    /// These three have an entry for each validator.
    pub operators: Vec<Option<Account>>,
    pub jailed: Vec<bool>,
    pub waiting: Vec<bool>,
}

impl Staking {
    pub fn without_operators(count: usize) -> Self {
        let params = Params::for_validators(count);
        let (jailed, waiting) = (vec![false; count], vec![false; count]);
        Self { params, operators: vec![None; count], jailed, waiting }
    }

    pub fn check(&self, draft: &Draft) -> Result<(), GenesisError> {
        self.params.check()?;
        let operators = draft.unique_by_index("operator", |index| self.operators[index])?;
        let mut reporters = draft.validators.iter().filter_map(|validator| validator.reporter);
        match reporters.find_map(|reporter| operators.get(&reporter)) {
            None => Ok(()),
            Some(&index) => Err(ParseError::new(format!(
                "the operator of {} is a reporter key, which lives on a node; give it another",
                draft.who(index)
            ))
            .into()),
        }
    }

    /// The largest that are not jailed, and do not wait.
    pub fn active(&self, ranking: &[ValidatorIndex]) -> Vec<bool> {
        let mut active = vec![false; ranking.len()];
        let free = ranking.iter().filter(|&&index| !self.jailed[index] && !self.waiting[index]);
        free.take(self.params.max_validators).for_each(|&index| active[index] = true);
        active
    }
}
