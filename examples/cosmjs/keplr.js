// Runs the checks that Keplr makes before it adds a chain, on the description in keplr.json.
//
//   node keplr.js http://127.0.0.1:26657 http://127.0.0.1:26664

import { readFile } from "node:fs/promises";

import {
  checkChainFeatures,
  checkRPCConnectivity,
  checkRestConnectivity,
  validateBasicChainInfoType,
} from "@keplr-wallet/chain-validator";
import WebSocket from "ws";

const [rpc, rest] = process.argv.slice(2);
const description = JSON.parse(await readFile(new URL("keplr.json", import.meta.url), "utf8"));

// The checks log each feature that a chain lacks.
const print = console.log;
console.log = console.error;

const chain = await validateBasicChainInfoType({ ...description, rpc, rest });
await checkRPCConnectivity(chain.chainId, rpc, (url) => new WebSocket(url));
await checkRestConnectivity(chain.chainId, rest);
print(JSON.stringify({ chainId: chain.chainId, features: await checkChainFeatures(chain) }, null, 2));
