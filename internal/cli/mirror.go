package cli

import (
	"context"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/security"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// fetchInterval is how often a cluster is asked for the shards that it has sealed.
const fetchInterval = 2 * time.Second

// mirror keeps a cluster's job until stop is called, which fetches once more if asked.
// What cannot be fetched is still on the cluster, so errors are dropped.
func (k *checkpointer) mirror(ctx context.Context, cluster *remote, id string) (stop func(fetch bool)) {
	if k.dir == "" {
		return func(bool) {}
	}
	c, err := cluster.connect(security.Client)
	if err != nil {
		return func(bool) {}
	}
	k.job = id
	k.append(&pb.Checkpoint{Job: id})
	request := &pb.GetShardsRequest{Id: id}
	fetch := func(ctx context.Context) {
		_ = c.Shards(ctx, 0, request, func(part *pb.Record) {
			if k.writer == nil && part.Spec != nil && k.dir != "" { // the job was submitted from elsewhere
				k.begin(k.inherit(part))
			}
			k.add(part)
		})
	}
	mirroring, cancel := context.WithCancel(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		for {
			select {
			case <-time.After(fetchInterval):
				fetch(mirroring)
			case <-mirroring.Done():
				return
			}
		}
	}()
	return func(again bool) {
		defer c.Close()
		cancel()
		<-stopped
		if again {
			brief, cancel := context.WithTimeout(ctx, client.CallTimeout)
			defer cancel()
			fetch(brief)
		}
	}
}
