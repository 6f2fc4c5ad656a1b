// Command worker runs the shards of a strataboot cluster's jobs.
package main

import (
	"context"
	"os"

	"github.com/strataboot/strataboot/internal/cli"
)

func main() { os.Exit(cli.Worker(context.Background(), os.Args[1:], cli.Standard())) }
