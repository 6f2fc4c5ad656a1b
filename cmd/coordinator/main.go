// Command coordinator runs strataboot's analyses, here or on a cluster, and serves one.
package main

import (
	"context"
	"os"

	"github.com/strataboot/strataboot/internal/cli"
)

func main() { os.Exit(cli.Coordinator(context.Background(), os.Args[1:], cli.Standard())) }
