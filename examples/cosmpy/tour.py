"""Unmodified cosmpy against a devnet: balances, a transfer, staking, and a transaction by its hash.

python tour.py grpc+http://127.0.0.1:26664 devnet/accounts.json
python tour.py rest+http://127.0.0.1:26664 devnet/accounts.json
"""

import json
import sys
from pathlib import Path

from cosmpy.aerial.client import LedgerClient, NetworkConfig
from cosmpy.aerial.tx_helpers import SubmittedTx
from cosmpy.aerial.wallet import LocalWallet


def wait(sent: SubmittedTx) -> str:
    """Returns the hash of a transaction once a block holds it, and raises if it failed."""
    return str(sent.wait_to_complete(timeout=120, poll_period=0.2).tx_hash)


def main(url: str, accounts_file: str) -> None:
    client = LedgerClient(
        NetworkConfig(
            chain_id="tenderstake-devnet",
            url=url,
            fee_minimum_gas_price=0.001,
            fee_denomination="token",
            staking_denomination="stake",
        )
    )
    accounts = json.loads(Path(accounts_file).read_bytes())
    faucet = LocalWallet.from_mnemonic(
        next(account["mnemonic"] for account in accounts if account["name"] == "faucet"), prefix="cosmos"
    )
    friend = LocalWallet.generate(prefix="cosmos")

    # No fee is given, so cosmpy simulates each transaction to estimate its gas.
    transfer = wait(client.send_tokens(friend.address(), 5000, "token", faucet, memo="for fees"))
    wait(client.send_tokens(friend.address(), 30, "stake", faucet))
    received = client.query_bank_balance(friend.address())

    validators = client.query_validators()
    smallest = min(validators, key=lambda validator: validator.tokens).address
    wait(client.delegate_tokens(smallest, 20, friend))
    wait(client.undelegate_tokens(smallest, 5, friend))
    staking = client.query_staking_summary(friend.address())

    found = client.query_tx(transfer)
    report = {
        "chain_id": client.query_chain_id(),
        "app": client.query_node_info().app_name,
        "received": received,
        "validators": sorted(validator.moniker for validator in validators),
        "unbonded": client.query_bank_balance(friend.address(), "stake"),
        "staked": staking.total_staked,
        "unbonding": staking.total_unbonding,
        "transferred": found.events["transfer"]["amount"],
        "in_its_block": transfer in client.query_block(found.height).tx_hashes,
    }
    print(json.dumps(report, indent=2))


if __name__ == "__main__":
    main(*sys.argv[1:])
