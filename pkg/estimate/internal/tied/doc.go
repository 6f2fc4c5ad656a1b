// Package tied has the engines for an S with ties. Package rectangle gives each equation as a measure on the
// pairs of nodes, and what remains is to fit to it a working model, the means of some regions, or a surface.
//
// That costs a pass over a row's cells for each copula. A model that is linear, and whose terms are products of
// one function of each value, takes package products instead wherever it can, and a further copula then costs next to nothing.
package tied
