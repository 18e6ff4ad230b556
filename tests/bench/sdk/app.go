package main

import (
	_ "embed"
	"io"

	"cosmossdk.io/core/appconfig"
	"cosmossdk.io/depinject"
	"cosmossdk.io/log"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/runtime"
	"github.com/cosmos/cosmos-sdk/server"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"

	// Each registers the module that app.yaml names.
	_ "github.com/cosmos/cosmos-sdk/x/auth"
	_ "github.com/cosmos/cosmos-sdk/x/auth/tx/config"
	_ "github.com/cosmos/cosmos-sdk/x/bank"
	_ "github.com/cosmos/cosmos-sdk/x/consensus"
	_ "github.com/cosmos/cosmos-sdk/x/slashing"
	_ "github.com/cosmos/cosmos-sdk/x/staking"
)

//go:embed app.yaml
var modules []byte

// wiring is the modules, connected to each other and to no store yet.
type wiring struct {
	builder  *runtime.AppBuilder
	codec    codec.Codec
	txConfig client.TxConfig
}

func wire(logger log.Logger) (parts wiring, err error) {
	config := depinject.Configs(appconfig.LoadYAML(modules), depinject.Supply(logger))
	err = depinject.Inject(config, &parts.builder, &parts.codec, &parts.txConfig)
	return parts, err
}

// newApp has the store, pruning and caches of app.toml. It also executes a block while the
// validators vote on it, which the SDK offers to chains that want speed.
func newApp(logger log.Logger, db dbm.DB, trace io.Writer, options servertypes.AppOptions) servertypes.Application {
	parts, err := wire(logger)
	if err != nil {
		panic(err)
	}
	settings := append(server.DefaultBaseappOptions(options), baseapp.SetOptimisticExecution())
	app := parts.builder.Build(db, trace, settings...)
	if err := app.Load(true); err != nil {
		panic(err)
	}
	return app
}
