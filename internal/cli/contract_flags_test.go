package cli_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

// With --help first, a command parses its flags and does nothing more.
func TestContractFlags(t *testing.T) {
	tried := map[string]bool{} // most of a release's lines are in the next one's list too
	for _, command := range releasedLists(t, "flags.txt") {
		t.Run(command.heading, func(t *testing.T) {
			help := append(strings.Fields(command.heading), "--help")
			// An unknown subcommand gets its parent's help.
			if !strings.Contains(printed(t, "", help...), command.heading) {
				t.Fatalf("the released command `%s` is gone", command.heading)
			}
			for _, line := range command.lines {
				key := command.heading + " " + strings.Join(line, " ")
				if tried[key] {
					continue
				}
				tried[key] = true
				flag, kind, values := line[0], line[1], line[2:]
				var uses [][]string
				if kind == "bool" {
					uses = [][]string{{flag}, {flag + "=true"}}
				} else if invoke(t, "", append(help, flag)...).status == 0 {
					t.Errorf("the released flag %s (%s) no longer takes the next word as its value", flag, kind)
				}
				for _, value := range values {
					uses = append(uses, []string{flag, value})
				}
				for _, use := range uses {
					if r := invoke(t, "", slices.Concat(help, use)...); r.status != 0 {
						reason, _, _ := strings.Cut(r.err, "\n")
						t.Errorf("the released flag %s (%s) is broken: `%s` gives %s", flag, kind, strings.Join(use, " "), reason)
						break
					}
				}
			}
		})
	}
}

// Any text flag would parse a word. An analysis checks its words before it looks for its file.
func TestContractWordsOfAnAnalysis(t *testing.T) {
	submit := strings.Fields("coordinator submit --data absent.csv --treatment z --post s --outcome y --status event --horizon 1")
	for _, command := range releasedLists(t, "flags.txt") {
		for _, line := range command.lines {
			if command.heading != "coordinator submit" || line[1] != "word" {
				continue
			}
			for _, word := range line[2:] {
				if r := invoke(t, "", slices.Concat(submit, []string{line[0], word})...); !strings.Contains(r.err, "absent.csv") {
					t.Errorf("the release took %s %s; now: %s", line[0], word, r.err)
				}
			}
		}
	}
}

// Any text flag would parse a list, so this looks at what the job was given.
func TestContractListFlags(t *testing.T) {
	type list struct {
		flag  string
		items []string
	}
	data := trial(t)
	for command, lists := range map[string][]list{
		"coordinator submit --data - --treatment z --post s --outcome y": {
			{"covariates", []string{"x1", "g", "h"}},
			{"factors", []string{"g", "h"}},
			{"na", []string{"-98", "-99"}},
			{"rho", []string{"0", "0.5"}},
			{"gamma1", []string{"0", "0.1"}},
			{"gamma0", []string{"0", "0.1"}},
			{"at", []string{"s1=1,s0=0", "s1=0,s0=1"}},
			{"change-bins", []string{"-0.5", "0.5"}},
			{"recode", []string{"g:1=2", "h:2=3"}},
			{"beyond-limit", []string{"s=half", "y=limit"}},
		},
		"coordinator submit --data - --treatment z --post s --post2 x1 --outcome y": {
			{"rho2", []string{"0", "0.5"}},
		},
		"coordinator simulate --samples 2": {
			{"regime", []string{"1", "2"}},
			{"n", []string{"100", "120"}},
			{"rho", []string{"0", "0.5"}},
		},
	} {
		for _, form := range []string{"repeated", "with commas"} {
			line := strings.Fields(command + " --density normal --reps 0 --format json")
			for _, l := range lists {
				values := l.items
				if form == "with commas" && l.flag != "at" && l.flag != "recode" { // their items may have commas of their own
					values = []string{strings.Join(l.items, ",")}
				}
				for _, value := range values {
					line = append(line, "--"+l.flag, value)
				}
			}
			var result struct{ Spec map[string]json.RawMessage }
			if err := json.Unmarshal([]byte(printed(t, data, line...)), &result); err != nil {
				t.Fatal(err)
			}
			for _, l := range lists {
				var items []json.RawMessage
				given := result.Spec[strings.ReplaceAll(l.flag, "-", "_")]
				if err := json.Unmarshal(given, &items); err != nil || len(items) != len(l.items) {
					t.Errorf("%s --%s, %s: the released flag took the list %q, and now gives %s", line[1], l.flag, form, l.items, given)
				}
			}
		}
	}
}

// The addresses are checked before --data-dir is missed, so nothing is started.
func TestContractListOfPeers(t *testing.T) {
	for peers, refusal := range map[string]string{
		"--peers 127.0.0.1:1,127.0.0.1:2":     "--data-dir",
		"--peers 127.0.0.1:1,no-port":         "no-port",
		"--peers no-port --peers 127.0.0.1:1": "no-port",
	} {
		if r := invoke(t, "", strings.Fields("coordinator serve --data-dir= "+peers)...); !strings.Contains(r.err, refusal) {
			t.Errorf("serve %s: the release read a list and objected to %s; now: %s", peers, refusal, r.err)
		}
	}
}
