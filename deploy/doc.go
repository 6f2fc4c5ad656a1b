// Package deploy tests the manifests, the Compose file and the image. It is a
// module of its own, to keep Kubernetes out of the product's dependencies.
package deploy
