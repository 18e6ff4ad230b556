// What the monitor sends; `src/report` is the other side. An amount is a decimal with 18 places.

export type Amount = string;
export type Pair<T> = [before: T, after: T];

export interface Overview {
  nodes: Node[];
  alerts: Alert[];
  chain: Chain | null;
}

export interface Node {
  url: string;
  state: "connecting" | "active" | "standby" | "down";
  catching_up: boolean;
  error: string | null;
}

export interface Alert {
  alert: string;
  severity: "critical" | "warning";
  summary: string;
  detail: string;
  address: string | null;
}

export interface Chain {
  id: string;
  fingerprint: string;
  height: number;
  moved_at: string | null;
  block_time: number | null;
  total_stake: Amount;
  reward_per_block: Amount;
  margins: { largest_share: Amount; halting: number[]; deciding: number };
  validators: Validator[];
  strip_end: number | null;
  slashes: Slash[];
  history: Corner[];
}

export interface Validator {
  name: string;
  address: string;
  genesis_stake: number;
  share: Amount;
  stake: Amount;
  rewards: Amount;
  slashed_at: number | null;
  missed: number;
  strip: string;
}

export interface Corner {
  height: number;
  total_stake: number;
  surviving: number;
}

export interface Slash {
  name: string;
  address: string;
  height: number;
  kind: string;
  rule: string;
  burnt: Amount;
  spared: boolean;
}

export interface SlashReport extends Slash {
  effect: Effect;
  deed: string | null;
  exhibits: MessageView[];
  tx_hash: string | null;
  submitter: string | null;
  unavailable: string | null;
}

export interface Effect {
  height: number;
  total_stake: Pair<Amount>;
  reward_per_block: Pair<Amount>;
  validators_to_halt: Pair<number>;
  validators: { name: string; slashed: boolean; share: Pair<Amount>; stake: Pair<Amount> }[];
}

export interface MessageView {
  title: string;
  fields: { name: string; value: string; marked: boolean }[];
}

export interface Verification {
  pieces: Piece[];
  effect: Effect | null;
}

export interface Piece {
  verdict: "guilty" | "baseless" | "premature";
  kind: string;
  rule: string;
  reason: string;
  offender: { name: string; address: string; convicted: { height: number } | null } | null;
  exhibits: MessageView[];
}

export interface Convicted {
  name: string;
  address: string;
  height: number;
}
