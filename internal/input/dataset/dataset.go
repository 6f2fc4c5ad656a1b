// Package dataset turns a table into the rows that an analysis uses, checks
// them, and encodes them for a cluster.
package dataset

import "github.com/strataboot/strataboot/internal/analysis"

// Set is what this package builds and encodes.
type Set = analysis.Set
