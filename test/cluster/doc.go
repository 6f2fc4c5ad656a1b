// Package cluster holds the tests and benchmarks that run real coordinators and
// workers on loopback, and kill, freeze and wipe them. They need Linux.
package cluster
