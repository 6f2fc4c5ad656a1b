package dataset

import (
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Wants lists the columns that an analysis uses: the treatment, S, Y, the
// covariates, and then any others.
func Wants(a *pb.Analysis) ([]table.Want, error) {
	wants := []table.Want{{Name: a.Treatment}, {Name: a.Post, Kind: table.Numbers}, {Name: a.Outcome}}
	roles := []message.Message{message.Flag("treatment"), message.Flag("post"), message.Flag("outcome")}
	for _, name := range a.Covariates {
		w := table.Want{Name: name, Kind: table.Declared}
		if slices.Contains(a.Factors, name) {
			w.Kind = table.Labels
		}
		wants, roles = append(wants, w), append(roles, message.Flag("covariates"))
	}
	// Named values are matched as text, so that a third arm's may be anything.
	if (a.Treated != "" && a.Control != "") || strings.EqualFold(a.Treated+a.Control, "none") {
		wants[0].Kind = table.Labels
	}
	for k, w := range wants {
		if w.Name == "" && k < 3 {
			return nil, message.Errorf("%s is needed: the name of a column", roles[k])
		}
		first := slices.IndexFunc(wants, func(v table.Want) bool { return v.Name == w.Name })
		switch {
		case first == k:
		case first >= 3:
			return nil, message.Errorf("%s is listed twice in %s", message.Column(w.Name), message.Flag("covariates"))
		case k >= 3:
			return nil, message.Errorf("%s is the %s column, so it cannot be in %s: those must be measured before treatment",
				message.Column(w.Name), roles[first], message.Flag("covariates"))
		default:
			return nil, message.Errorf("%s is given as both %s and %s", message.Column(w.Name), roles[first], roles[k])
		}
	}
	for _, name := range a.Factors {
		if !slices.Contains(a.Covariates, name) {
			return nil, message.Errorf("%s names %s, which is not in %s%s", message.Flag("factors"), message.Column(name), message.Flag("covariates"), spelling.Hint(name, a.Covariates))
		}
	}
	return addDesign(wants, roles, a)
}

// addDesign adds any second post-treatment variable, and the columns that describe the design. Some may have another role too.
func addDesign(wants []table.Want, roles []message.Message, a *pb.Analysis) ([]table.Want, error) {
	if a.Status != "" {
		wants[2].Kind = table.Numbers
	}
	for _, d := range []struct {
		flag message.Message
		table.Want
		// shared says that it may have any other role, and covariate that it may be a covariate of numbers.
		shared, covariate bool
	}{
		{message.Flag("post2"), table.Want{Name: a.Post2, Kind: table.Numbers}, false, false},
		{message.Flag("status"), table.Want{Name: a.Status}, false, false},
		{message.Flag("imputation"), table.Want{Name: a.Imputation, Kind: table.Numbers}, false, false},
		{message.Flag("sampling-weights"), table.Want{Name: a.SamplingWeights, Kind: table.Numbers}, false, true},
		{message.Flag("propensity"), table.Want{Name: a.PropensityColumn, Kind: table.Numbers}, false, true},
		{message.Flag("id"), table.Want{Name: a.Id, Kind: table.Labels}, false, false},
		{message.Flag("cluster-by"), table.Want{Name: a.ClusterBy, Kind: table.Labels}, true, false},
		{message.Flag("stratify-by"), table.Want{Name: a.StratifyBy, Kind: table.Labels}, true, false},
	} {
		switch k := slices.IndexFunc(wants, func(w table.Want) bool { return w.Name == d.Name }); {
		case d.Name == "":
		case k < 0:
			wants, roles = append(wants, d.Want), append(roles, d.flag)
		case d.covariate && slices.Contains(a.Covariates, d.Name) && wants[k].Kind != table.Labels:
			wants[k].Kind = table.Numbers
		case !d.shared:
			return nil, message.Errorf("%s is given as both %s and %s", message.Column(d.Name), roles[k], d.flag)
		}
	}
	return wants, nil
}

// JoinsRows reports whether an analysis makes one row of each person's several.
func JoinsRows(a *pb.Analysis) bool { return a.Id != "" && a.Imputation == "" }

// named returns a column that was wanted, or nil for no name.
func named(t *table.Table, name string) *table.Column {
	if name == "" {
		return nil
	}
	return &t.Columns[slices.IndexFunc(t.Columns, func(c table.Column) bool { return c.Name == name })]
}
