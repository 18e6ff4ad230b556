// Command sdk is the benchmarks' peer: a minimal Cosmos SDK chain, with its engine in process.
package main

import (
	"os"

	"cosmossdk.io/log"
	cmtconfig "github.com/cometbft/cometbft/config"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/server"
	servercmd "github.com/cosmos/cosmos-sdk/server/cmd"
	"github.com/spf13/cobra"
)

func main() {
	root := &cobra.Command{Use: "sdk", PersistentPreRunE: configure}
	root.AddCommand(server.StartCmd(newApp, ""), &cobra.Command{
		Use:   "convert-genesis FILE",
		Short: "Rewrite a Tenderstake genesis for this app, with the same validators and accounts",
		Args:  cobra.ExactArgs(1),
		// It needs no home.
		PersistentPreRun: func(*cobra.Command, []string) {},
		RunE:             func(_ *cobra.Command, args []string) error { return convertGenesis(args[0]) },
	})
	if servercmd.Execute(root, "", "") != nil {
		os.Exit(1)
	}
}

// configure reads the home's config.toml, and writes an app.toml of the SDK's defaults.
func configure(cmd *cobra.Command, _ []string) error {
	parts, err := wire(log.NewNopLogger())
	if err != nil {
		return err
	}
	context := client.Context{}.
		WithCodec(parts.codec).
		WithInterfaceRegistry(parts.codec.InterfaceRegistry()).
		WithTxConfig(parts.txConfig)
	if err := client.SetCmdClientContext(cmd, context); err != nil {
		return err
	}
	return server.InterceptConfigsPreRunHandler(cmd, "", nil, cmtconfig.DefaultConfig())
}
