package main

import (
	"encoding/json"

	"cosmossdk.io/log"
	"cosmossdk.io/math"
	cmttypes "github.com/cometbft/cometbft/types"
	cryptocodec "github.com/cosmos/cosmos-sdk/crypto/codec"
	sdk "github.com/cosmos/cosmos-sdk/types"
	auth "github.com/cosmos/cosmos-sdk/x/auth/types"
	bank "github.com/cosmos/cosmos-sdk/x/bank/types"
	genutil "github.com/cosmos/cosmos-sdk/x/genutil/types"
	staking "github.com/cosmos/cosmos-sdk/x/staking/types"
)

// convertGenesis keeps the validators, the block limits and the funded accounts. An account's
// number is its place in the list.
func convertGenesis(path string) error {
	genesis, err := genutil.AppGenesisFromFile(path)
	if err != nil {
		return err
	}
	accounts, balances, err := fund(genesis.AppState)
	if err != nil {
		return err
	}
	stakes, pool, err := bond(genesis.Consensus.Validators)
	if err != nil {
		return err
	}
	balances.Balances = append(balances.Balances, pool)

	parts, err := wire(log.NewNopLogger())
	if err != nil {
		return err
	}
	state := parts.builder.DefaultGenesis()
	state[auth.ModuleName] = parts.codec.MustMarshalJSON(accounts)
	state[bank.ModuleName] = parts.codec.MustMarshalJSON(balances)
	state[staking.ModuleName] = parts.codec.MustMarshalJSON(stakes)
	if genesis.AppState, err = json.Marshal(state); err != nil {
		return err
	}
	// This app has no use for vote extensions, so it does not pay for their signatures.
	genesis.Consensus.Params.ABCI.VoteExtensionsEnableHeight = 0
	genesis.Consensus.Params.Version.App = 0
	return genesis.SaveAs(path)
}

func fund(appState json.RawMessage) (*auth.GenesisState, *bank.GenesisState, error) {
	var source struct {
		Modules struct {
			Bank struct {
				Accounts []struct{ Address, Coins string }
			}
		}
	}
	if err := json.Unmarshal(appState, &source); err != nil {
		return nil, nil, err
	}
	var accounts auth.GenesisAccounts
	balances := bank.DefaultGenesisState()
	for number, funded := range source.Modules.Bank.Accounts {
		coins, err := sdk.ParseCoinsNormalized(funded.Coins)
		if err != nil {
			return nil, nil, err
		}
		accounts = append(accounts, &auth.BaseAccount{Address: funded.Address, AccountNumber: uint64(number)})
		balances.Balances = append(balances.Balances, bank.Balance{Address: funded.Address, Coins: coins})
	}
	return auth.NewGenesisState(auth.DefaultParams(), accounts), balances, nil
}

// bond leaves the validators unbonded, with their stake in that pool: the staking module bonds
// them as the chain starts, and only then does the slashing module learn of them.
func bond(validators []cmttypes.GenesisValidator) (*staking.GenesisState, bank.Balance, error) {
	stakes := staking.DefaultGenesisState()
	pool := bank.Balance{Address: auth.NewModuleAddress(staking.NotBondedPoolName).String()}
	for _, entry := range validators {
		key, err := cryptocodec.FromCmtPubKeyInterface(entry.PubKey)
		if err != nil {
			return nil, pool, err
		}
		operator := sdk.ValAddress(entry.Address).String()
		validator, err := staking.NewValidator(operator, key, staking.Description{Moniker: entry.Name})
		if err != nil {
			return nil, pool, err
		}
		validator.Tokens = sdk.TokensFromConsensusPower(entry.Power, sdk.DefaultPowerReduction)
		validator.DelegatorShares = math.LegacyNewDecFromInt(validator.Tokens)
		own := staking.NewDelegation(sdk.AccAddress(entry.Address).String(), operator, validator.DelegatorShares)
		stakes.Validators = append(stakes.Validators, validator)
		stakes.Delegations = append(stakes.Delegations, own)
		pool.Coins = pool.Coins.Add(sdk.NewCoin(stakes.Params.BondDenom, validator.Tokens))
	}
	return stakes, pool, nil
}
