package dataset

import (
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/input/table"
)

// stops takes a column as "name", "name: description" or "name: label of 0 | label of 1".
func stops(v vocabulary, column string) bool {
	name, about, _ := strings.Cut(column, ": ")
	c := &table.Column{Name: name, Label: about, Values: []float64{0, 1}}
	if zero, one, labelled := strings.Cut(about, " | "); labelled {
		c.Label, c.Labels = "", map[float64]string{0: zero, 1: one}
	}
	list := categories(c)
	return v.check(c, list, standardOne(list)) != nil
}

func TestWhatSaysTheOpposite(t *testing.T) {
	for _, c := range []struct {
		words           vocabulary
		opposite, usual []string
	}{
		{eventWords, []string{
			"CNSR", "as.numeric(CNSR)", "oscensor", "censorflag", "rightcensored", "isalive", "survivor", "survived_5y", "not_died", "no_death", "relapse_free",
			"d: Event=0, Censored=1", "d: Status: censored=1, event=0", "d: Status (1 censored, 0 died)", "d: 0=dead 1=alive", "d: Died (0=yes, 1=no)",
			"d: Censored for death (1=Yes, 0=No)", "d: Progression-free survival censoring flag", "d: Event censored?",
			"d: Dead | Alive", "d: Relapse | No relapse", "censored: No | Yes",
		}, []string{
			"cens", "status", "uncensored", "death_censored_graft_failure", "dead_or_alive", "living_donor_failure", "1 - CNSR",
			"d: 1=graft lost, 0=functioning", "d: 1 = Death without relapse, 0 = otherwise", "d: Progression-free survival", "d: Event or censoring",
			"d: Dead/alive", "d: Died within 1 year", "d: Censored (0=yes, 1=no)", "censor: Censoring (1=event, 0=censored)",
			"censor: Censored | Died", "died: Yes | No",
		}},
		{treatedWords, []string{
			"arm_Placebo", "arm_Control", "placebo01", "PBO", "usual_care", "no_drug", "never_treated",
			"z: Arm (placebo=1, drug=0)", "z: 0 active, 1 placebo", "z: Treatment (0=yes, 1=no)", "z: Randomised to placebo",
			"z: Smoker | Non-smoker", "z: Intensive | Standard", "z: Treated | Other",
		}, []string{
			"trt", "birth_control", "z: Drug or placebo", "z: Arm (drug=1, placebo=0)", "z: Placebo-controlled phase 1 arm",
			"z: Standard treatment | Surgery", "z: Drug therapy | Ablation", "z: Standard | Tight control", "control: control | treat",
		}},
		{outcomeWords, []string{"y: Died (0=yes, 1=no)"}, []string{"alive", "y: Died (1=yes, 0=no)", "y: Dead | Alive", "y: Responder | Non-responder"}},
	} {
		for _, column := range c.opposite {
			if !stops(c.words, column) {
				t.Errorf("the %s %s passes", c.words.role, column)
			}
		}
		for _, column := range c.usual {
			if stops(c.words, column) {
				t.Errorf("the %s %s is stopped", c.words.role, column)
			}
		}
	}
}
