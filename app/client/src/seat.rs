//! What keeps a validator outside the set: the queue to enter, or a jailing.

use cosmrs::proto::cosmos::slashing::v1beta1 as slashing;
use tenderstake_core::account::to_bech32;
use tenderstake_core::{Address, Timestamp, ValidatorIndex};

use crate::{Chain, Client, Error};

const SIGNING_INFO: &str = "/cosmos.slashing.v1beta1.Query/SigningInfo";

impl Chain {
    /// Those who wait to enter in the next block, the first first.
    #[doc(hidden)]
    pub fn queue(&self) -> Vec<ValidatorIndex> {
        self.ledger.queue(self.height.saturating_add(1).max(self.genesis().initial_height()))
    }
}

impl Client {
    /// From when a jailed validator can be unjailed, if it has to wait at all.
    #[doc(hidden)]
    pub async fn jailed_until(&self, validator: Address) -> Result<Option<Timestamp>, Error> {
        let cons_address = to_bech32("cosmosvalcons", &validator.0);
        let request = slashing::QuerySigningInfoRequest { cons_address };
        let answer: slashing::QuerySigningInfoResponse =
            self.query(SIGNING_INFO, &request, None).await?.value;
        let until = answer.val_signing_info.and_then(|info| info.jailed_until);
        let until = until.filter(|it| it.seconds > 0);
        Ok(until.and_then(|it| Timestamp::new(it.seconds, it.nanos.cast_unsigned()).ok()))
    }
}
