package wire

import (
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// maxDetail keeps a status's markup well within the 8 KiB of headers that gRPC's C library takes by default.
const maxDetail = 2 << 10

type statusError interface{ GRPCStatus() *status.Status }

// Status returns a gRPC error that has a message's words, and its markup as a detail.
func Status(code codes.Code, m message.Message) error {
	s := status.New(code, m.String())
	if markup := Markup(m); markup != nil && proto.Size(markup) <= maxDetail {
		if detailed, err := s.WithDetails(markup); err == nil {
			s = detailed
		}
	}
	return withReferences(s.Err())
}

// OfStatus is [message.Of], but of a gRPC error it gives only the message, without the code.
func OfStatus(err error) message.Message {
	e, is := err.(statusError) // and not one within it, since a wrapper's own words must not be lost
	if !is {
		return message.Of(err)
	}
	s := e.GRPCStatus()
	for _, detail := range s.Details() {
		if markup, is := detail.(*pb.Markup); is {
			return Decode(s.Message(), markup)
		}
	}
	return message.Text(s.Message())
}
