//! What each transaction of the soak does to the model, which decides for itself whether it fails.

use cosmrs::proto::cosmos::bank::v1beta1::MsgSend;
use cosmrs::proto::cosmos::base::v1beta1::Coin;
use cosmrs::proto::cosmos::crypto::{ed25519, secp256k1};
use cosmrs::proto::cosmos::slashing::v1beta1::MsgUnjail;
use cosmrs::proto::cosmos::staking::v1beta1::{MsgCreateValidator, MsgDelegate, MsgUndelegate};
use cosmrs::proto::cosmos::tx::v1beta1::Tx;
use prost::Message;
use sha2::{Digest, Sha256};
use tenderstake_core::account::Account;
use tenderstake_harness::ledger_model::whole;
use tenderstake_proto::v2::MsgUndelegateAll;

use super::{Books, STAKE, Validator};

impl Books {
    /// Returns how many transfers it made.
    pub(super) fn execute(&mut self, bytes: &[u8]) -> u64 {
        let tx: Tx = decode(bytes);
        let (body, auth) = (tx.body.unwrap(), tx.auth_info.unwrap());
        let ([message], [info]) = (&body.messages[..], &auth.signer_infos[..]) else {
            panic!("block {} has a transaction that the soak never sends", self.height);
        };
        let name = message.type_url.rsplit('.').next().unwrap();
        if ["MsgSlash", "MsgSubmitEvidence"].contains(&name) {
            let liar = self.liar.expect("a block holds evidence, and every validator is honest");
            self.issued -= self.ledger.stake(liar);
            self.ledger.slash(liar);
            return 0;
        }

        let key: secp256k1::PubKey = decode(&info.public_key.as_ref().unwrap().value);
        let signer = Account::of_key(&key.key.try_into().unwrap());
        let sequence = self.sequences.entry(signer).or_default();
        if info.sequence != *sequence || (1..self.height).contains(&body.timeout_height) {
            return 0;
        }
        *sequence += 1;
        // A fee is burnt, so no balance gains it.
        for coin in auth.fee.iter().flat_map(|fee| &fee.amount) {
            assert!(self.debit(signer, &coin.denom, tokens(coin)), "the soak can pay its fees");
        }
        let mut after = self.clone();
        let succeeds = after.run(signer, name, &message.value);
        if succeeds {
            *self = after;
        }
        u64::from(succeeds && name == "MsgSend")
    }

    /// One that fails may leave the model half changed.
    fn run(&mut self, signer: Account, name: &str, message: &[u8]) -> bool {
        match name {
            "MsgSend" => {
                let MsgSend { to_address, amount, .. } = decode(message);
                amount.iter().all(|coin| {
                    let is_paid = self.debit(signer, &coin.denom, tokens(coin));
                    *self.balance(to_address.parse().unwrap(), &coin.denom) += tokens(coin);
                    is_paid
                })
            }
            "MsgCreateValidator" => {
                let MsgCreateValidator { pubkey, value, .. } = decode(message);
                let key: ed25519::PubKey = decode(&pubkey.unwrap().value);
                let address = hex::encode_upper(&Sha256::digest(key.key)[..20]);
                self.validators.push(Validator {
                    address,
                    operator: Some(signer),
                    ..Validator::default()
                });
                let who = self.ledger.join();
                self.delegate(signer, who, tokens(&value.unwrap()))
            }
            "MsgDelegate" => {
                let MsgDelegate { validator_address, amount, .. } = decode(message);
                self.delegate(signer, self.named(&validator_address), tokens(&amount.unwrap()))
            }
            // The soak leaves a token of what it put in, and no operator goes below its minimum.
            "MsgUndelegate" => {
                let MsgUndelegate { validator_address, amount, .. } = decode(message);
                let (who, tokens) = (self.named(&validator_address), tokens(&amount.unwrap()));
                self.delegated.entry((signer, who)).and_modify(|left| *left -= tokens);
                self.begin_unbonding(signer, &whole(tokens));
                self.ledger.unbond(who, &whole(tokens))
            }
            // Only a validator's sole owner sends it.
            "MsgUndelegateAll" => {
                let who = self.named(&decode::<MsgUndelegateAll>(message).validator_address);
                let stake = self.ledger.stake(who);
                self.delegated.remove(&(signer, who));
                self.begin_unbonding(signer, &stake);
                self.ledger.unbond(who, &stake)
            }
            "MsgUnjail" => {
                let who = self.named(&decode::<MsgUnjail>(message).validator_addr);
                self.may_unjail(who) && self.ledger.unjail(who)
            }
            _ => panic!("block {} has a {name}, which the soak never sends", self.height),
        }
    }

    fn delegate(&mut self, from: Account, to: usize, tokens: u128) -> bool {
        *self.delegated.entry((from, to)).or_default() += tokens;
        self.debit(from, STAKE, tokens) && self.ledger.bond(to, &whole(tokens))
    }

    fn debit(&mut self, owner: Account, denom: &str, tokens: u128) -> bool {
        let balance = self.balance(owner, denom);
        balance.checked_sub(tokens).map(|left| *balance = left).is_some()
    }

    fn named(&self, operator: &str) -> usize {
        let operator = Account::from_operator(operator).ok();
        self.validators.iter().position(|it| it.operator == operator).unwrap()
    }
}

fn decode<T: Message + Default>(bytes: &[u8]) -> T {
    T::decode(bytes).unwrap()
}

fn tokens(coin: &Coin) -> u128 {
    coin.amount.parse().unwrap()
}
