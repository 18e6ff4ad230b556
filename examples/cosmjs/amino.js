// Unmodified CosmJS against a devnet, signing in Amino JSON as a Ledger does: it sends and stakes, and
// then asks every query of its bank, staking, slashing and distribution extensions.
//
//   node amino.js http://127.0.0.1:26657 devnet/accounts.json

import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";

import { Secp256k1HdWallet, encodeEd25519Pubkey, pubkeyToRawAddress } from "@cosmjs/amino";
import { fromBech32, toBech32 } from "@cosmjs/encoding";
import { decodePubkey, encodePubkey } from "@cosmjs/proto-signing";
import {
  GasPrice,
  QueryClient,
  SigningStargateClient,
  assertIsDeliverTxSuccess,
  coin,
  coins,
  setupBankExtension,
  setupDistributionExtension,
  setupSlashingExtension,
  setupStakingExtension,
} from "@cosmjs/stargate";
import { Comet38Client } from "@cosmjs/tendermint-rpc";

const [url, accountsFile] = process.argv.slice(2);
/** @type {{name: string, address: string, mnemonic: string}[]} */
const accounts = JSON.parse(await readFile(accountsFile, "utf8"));
const [{ address: me, mnemonic }] = accounts.filter((account) => account.name === "faucet");

const comet = await Comet38Client.connect(url);
// This wallet cannot sign in any other mode.
const wallet = await Secp256k1HdWallet.fromMnemonic(mnemonic);
const client = await SigningStargateClient.createWithSigner(comet, wallet, {
  gasPrice: GasPrice.fromString("0.001token"),
  broadcastPollIntervalMs: 200,
});
const query = QueryClient.withExtensions(
  comet,
  setupBankExtension,
  setupDistributionExtension,
  setupSlashingExtension,
  setupStakingExtension,
);

/**
 * @param {string} type
 * @param {object} value
 */
async function send(type, value) {
  assertIsDeliverTxSuccess(await client.signAndBroadcast(me, [{ typeUrl: `/cosmos.${type}`, value }], "auto"));
}

// An address of 20 bytes, and one of 32, as a contract has.
const [friend, contract] = [20, 32].map((length) => toBech32("cosmos", randomBytes(length)));
const memo = 'Tom & Jerry <"\\\n\u0001é🙂>';
assertIsDeliverTxSuccess(await client.sendTokens(me, friend, coins(100, "token"), "auto", memo));
await send("bank.v1beta1.MsgMultiSend", {
  inputs: [{ address: me, coins: coins(30, "token") }],
  outputs: [
    { address: friend, coins: coins(10, "token") },
    { address: contract, coins: coins(20, "token") },
  ],
});

const { validators } = await query.staking.validators("BOND_STATUS_BONDED");
const [{ operatorAddress: validator, consensusPubkey }] = validators.sort((a, b) => Number(a.tokens) - Number(b.tokens));
assertIsDeliverTxSuccess(await client.delegateTokens(me, validator, coin(20, "stake"), "auto"));
assertIsDeliverTxSuccess(await client.undelegateTokens(me, validator, coin(5, "stake"), "auto"));

const operator = toBech32("cosmosvaloper", fromBech32(me, 90).data);
// A seat costs more as rewards gather, so bond a part of all stake.
const { pool } = await query.staking.pool();
// The SDK signs a description without its empty fields and CosmJS with them, so fill them all.
const description = { moniker: "amino", identity: "i", website: "w", securityContact: "s", details: "d" };
await send("staking.v1beta1.MsgCreateValidator", {
  description,
  commission: { rate: "50000000000000000", maxRate: "1000000000000000000", maxChangeRate: "0" },
  minSelfDelegation: "1",
  delegatorAddress: me,
  validatorAddress: operator,
  pubkey: encodePubkey(encodeEd25519Pubkey(Buffer.from("WGZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmY=", "base64"))),
  value: coin(Math.ceil(Number(pool.bondedTokens) / 50), "stake"),
});
await send("staking.v1beta1.MsgEditValidator", {
  description: { ...description, details: "edited" },
  validatorAddress: operator,
  commissionRate: "",
  minSelfDelegation: "",
});

if (!consensusPubkey) throw new Error("a validator has no key");
const consensusAddress = toBech32("cosmosvalcons", pubkeyToRawAddress(decodePubkey(consensusPubkey)));
/** @type {Record<string, unknown[]>} */
const argumentsOf = {
  balance: [me, "token"],
  allBalances: [me],
  supplyOf: ["token"],
  denomMetadata: ["token"],
  delegation: [me, validator],
  delegatorDelegations: [me],
  delegatorUnbondingDelegations: [me],
  delegatorValidator: [me, validator],
  delegatorValidators: [me],
  historicalInfo: [1],
  redelegations: [me, validator, operator],
  unbondingDelegation: [me, validator],
  validator: [validator],
  validatorDelegations: [validator],
  validators: [""],
  validatorUnbondingDelegations: [validator],
  signingInfo: [consensusAddress],
  delegationRewards: [me, validator],
  delegationTotalRewards: [me],
  delegatorWithdrawAddress: [me],
  validatorCommission: [validator],
  validatorOutstandingRewards: [validator],
  validatorSlashes: [validator, 0, 1000],
};
const { bank, staking, slashing, distribution } = query;
const answered = [];
const unimplemented = [];
for (const [extension, methods] of Object.entries({ bank, staking, slashing, distribution })) {
  for (const [name, ask] of Object.entries(methods)) {
    try {
      await Reflect.apply(ask, undefined, argumentsOf[name] ?? []);
      answered.push(`${extension}.${name}`);
    } catch (error) {
      if (!String(error).includes("unknown query path")) throw error;
      unimplemented.push(`${extension}.${name}`);
    }
  }
}

const report = {
  received: [(await client.getBalance(friend, "token")).amount, (await client.getBalance(contract, "token")).amount],
  delegated: Number((await client.getDelegation(me, validator))?.amount),
  details: (await staking.validator(operator)).validator.description.details,
  answered: answered.length,
  unimplemented,
};
console.log(JSON.stringify(report, null, 2));
client.disconnect();
