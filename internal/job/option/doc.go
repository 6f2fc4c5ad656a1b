// Package option declares the flags that shape an analysis, each in one place: its
// name, default and help, its check, and the typed value that it becomes.
//
// A [pb.Analysis] carries the flags as the user spelt them, from the command line
// to a worker and into the result. [Bind] fills one in, and [Parse] turns it into
// the [analysis.Settings] that the numerical code reads.
package option
