// Unmodified CosmJS against a devnet: sends, searches, lists validators and submits evidence.
//
//   node tour.js http://127.0.0.1:26657 devnet/accounts.json evidence.json

import { readFile } from "node:fs/promises";

import { fromBase64, fromHex, fromRfc3339 } from "@cosmjs/encoding";
import { DirectSecp256k1HdWallet, Registry } from "@cosmjs/proto-signing";
import {
  GasPrice,
  QueryClient,
  SigningStargateClient,
  coins,
  defaultRegistryTypes,
  setupBankExtension,
  setupSlashingExtension,
  setupStakingExtension,
} from "@cosmjs/stargate";
import { Comet38Client } from "@cosmjs/tendermint-rpc";
import { MsgSubmitEvidence } from "cosmjs-types/cosmos/evidence/v1beta1/tx";
import { TxRaw } from "cosmjs-types/cosmos/tx/v1beta1/tx";
import { DuplicateVoteEvidence } from "cosmjs-types/tendermint/types/evidence";

const [url, accountsFile, evidenceFile] = process.argv.slice(2);
const readJson = async (path) => JSON.parse(await readFile(path, "utf8"));

// CosmJS guesses its dialect from the engine's version, and does not know v0.40.0. Naming it
// works with both engines.
const comet = await Comet38Client.connect(url);
const connect = (wallet) =>
  SigningStargateClient.createWithSigner(comet, wallet, {
    registry: new Registry([...defaultRegistryTypes, [MsgSubmitEvidence.typeUrl, MsgSubmitEvidence]]),
    gasPrice: GasPrice.fromString("0.001token"),
    broadcastPollIntervalMs: 200,
  });
const query = QueryClient.withExtensions(comet, setupBankExtension, setupSlashingExtension, setupStakingExtension);

async function newAccount() {
  const wallet = await DirectSecp256k1HdWallet.generate();
  const [{ address }] = await wallet.getAccounts();
  return { wallet, address };
}

/** The names of the validators with this status, fetched page by page. */
async function validators(status) {
  const names = [];
  let key;
  do {
    const page = await query.staking.validators(status, key);
    names.push(...page.validators.map((validator) => validator.description.moniker));
    key = page.pagination.nextKey;
  } while (key.length > 0);
  return names;
}

/** A vote in the engine's JSON, as protobuf wants it. */
function vote({ type, height, round, block_id: block, timestamp, validator_address: address, signature }) {
  const [whole, fraction = ""] = timestamp.slice(0, -1).split(".");
  return {
    type,
    height: BigInt(height),
    round,
    blockId: {
      hash: fromHex(block.hash),
      partSetHeader: { total: block.parts.total, hash: fromHex(block.parts.hash) },
    },
    // A Date would lose the nanoseconds, which the signature covers.
    timestamp: { seconds: BigInt(fromRfc3339(`${whole}Z`).getTime() / 1000), nanos: Number(fraction.padEnd(9, "0")) },
    validatorAddress: fromHex(address),
    signature: fromBase64(signature),
  };
}

// Send tokens, with a fixed fee and with an estimated one.
const [alice] = await readJson(accountsFile);
const client = await connect(await DirectSecp256k1HdWallet.fromMnemonic(alice.mnemonic));
const chainId = await client.getChainId();
const { address: friend } = await newAccount();
const unknownAccount = await client.getAccount(friend);
const before = await client.getBalance(alice.address, "token");
const free = { amount: [], gas: "200000" };
const sends = [
  await client.sendTokens(alice.address, friend, coins(100, "token"), free),
  await client.sendTokens(alice.address, friend, coins(250, "token"), "auto"),
];
const after = await client.getBalance(alice.address, "token");
const transfers = await client.searchTx([{ key: "transfer.recipient", value: friend }]);
const everyone = await validators("");

// Submit a double vote from a key that owns nothing. The chain has no account to look up for it,
// so say what would have been found.
const { value: pair } = await readJson(evidenceFile);
const evidence = DuplicateVoteEvidence.fromPartial({ voteA: vote(pair.vote_a), voteB: vote(pair.vote_b) });
const witness = await newAccount();
const message = {
  typeUrl: MsgSubmitEvidence.typeUrl,
  value: {
    submitter: witness.address,
    evidence: { typeUrl: DuplicateVoteEvidence.typeUrl, value: DuplicateVoteEvidence.encode(evidence).finish() },
  },
};
const signer = await connect(witness.wallet);
const signed = await signer.sign(witness.address, [message], free, "", { accountNumber: 0, sequence: 0, chainId });
const submitted = await client.broadcastTx(TxRaw.encode(signed).finish(), 60_000, 200);
const slash = submitted.events.find((event) => event.type === "slash");

const report = {
  chainId,
  sendCodes: sends.map((sent) => sent.code),
  received: await client.getAllBalances(friend),
  transfersFound: transfers.length,
  unknownAccount,
  fees: Number(before.amount) - Number(after.amount) - 350,
  supply: (await query.bank.supplyOf("token")).amount,
  validators: everyone,
  evidenceCode: submitted.code,
  slashedFor: slash.attributes.find((attribute) => attribute.key === "kind").value,
  bonded: await validators("BOND_STATUS_BONDED"),
  tombstoned: (await query.slashing.signingInfos()).info.map((info) => info.tombstoned),
};
console.log(JSON.stringify(report, null, 2));
client.disconnect();
