package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

var (
	arguments = []string{"reps", "change-bins", "all", "recode", "na", "id", "decimal"}
	inR       = message.Dialect{Language: message.R, Arguments: arguments, Frame: true}
)

func TestMarkupCarriesTheReferences(t *testing.T) {
	messages := []message.Message{message.Text("plain --reps"), message.New("é: %s, %s", message.Flag("reps", "9"), message.Line(2))}
	stored := new(pb.Baseline)
	stored.Warnings, stored.WarningMarkup = EncodeAll(messages)
	encoded, err := proto.Marshal(stored)
	if err = errors.Join(err, proto.Unmarshal(encoded, stored)); err != nil {
		t.Fatal(err)
	}
	if got := inR.Spell(message.Join(DecodeAll(stored.Warnings, stored.WarningMarkup), "|")); got != "plain --reps|é: `reps = 9`, row 2" {
		t.Error(got)
	}
	if got := inR.Spell(message.Join(DecodeAll(stored.Warnings, nil), "|")); got != "plain --reps|é: --reps 9, line 2" {
		t.Errorf("without markup: %s", got)
	}
	if encoded, err := json.Marshal(messages); err != nil || string(encoded) != `["plain --reps","é: --reps 9, line 2"]` {
		t.Errorf("%s, %v", encoded, err)
	}
}

func TestMarkupThatIsNotUnderstoodLeavesTheText(t *testing.T) {
	reps := func(start, end uint32) *pb.Reference {
		return &pb.Reference{Kind: pb.Reference_KIND_FLAG, Start: start, End: end, Name: "reps"}
	}
	for _, references := range [][]*pb.Reference{{reps(0, 7)}, {reps(3, 2)}, {reps(0, 4), reps(2, 6)}, {nil}, {{Kind: 99, End: 6, Name: "reps"}}} {
		if got := inR.Spell(Decode("--reps", &pb.Markup{References: references})); got != "--reps" {
			t.Errorf("%v gives %s", references, got)
		}
	}
}

func TestClippingKeepsWholeReferencesWithinItsSize(t *testing.T) {
	padding := strings.Repeat(".", 40)
	for want, clipped := range map[string]message.Message{
		"`reps`" + padding + "--a":   Clip(message.New("%s%s%s", message.Flag("reps"), padding, message.Switch("all")), 49),
		"`reps`" + padding:           Clip(message.New("%s%sé", message.Flag("reps"), padding), 47),
		"--reps":                     Clip(message.New("\xff%s", message.Flag("reps")), 99),
		"`reps` --recode " + padding: Clip(message.New("%s %s", message.Flag("reps"), message.FlagAs("recode", strings.Repeat("x", 99), padding)), 99),
	} {
		if got := inR.Spell(clipped); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAStatusCarriesTheReferences(t *testing.T) {
	err := status.ErrorProto(status.Convert(Status(codes.InvalidArgument, message.New("raise %s", message.Flag("reps")))).Proto())
	if s := status.Convert(err); s.Code() != codes.InvalidArgument || s.Message() != "raise --reps" || inR.Spell(OfStatus(err)) != "raise `reps`" {
		t.Errorf("%v is %s", err, inR.Spell(OfStatus(err)))
	}
	if got := inR.Spell(OfStatus(fmt.Errorf("then: %w", withReferences(err)))); got != "then: rpc error: code = InvalidArgument desc = raise `reps`" {
		t.Error(got)
	}
	if got := inR.Spell(OfStatus(status.Error(codes.Internal, "raise --reps"))); got != "raise --reps" {
		t.Errorf("without details: %s", got)
	}
}
