package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set for a release, with -ldflags "-X main.version=v1.2.3".
var version string

// tinkerPopVersion is the release whose Gremlin and protocol the server follows.
const tinkerPopVersion = "3.8.1"

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "hgraphd %s (TinkerPop %s, %s, %s/%s)\n",
				buildVersion(), tinkerPopVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	}
}
