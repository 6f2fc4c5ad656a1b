package report

import (
	"fmt"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
)

// version names the program that made the result.
func (v view) version() string {
	if release := v.Record.Spec.GetOrigin().GetVersion(); release != "" {
		return fmt.Sprintf("strataboot %s (numerical version %d)", release, v.Numerics)
	}
	return fmt.Sprintf("strataboot (numerical version %d)", v.Numerics)
}

// rerun says how to make a result again: by the package's call, if one was recorded, and else from its settings.
type rerun struct {
	Advice, Code string
}

var languageNames = map[message.Language]string{message.R: "R", message.Python: "Python"}

// configCalls run an analysis from a file of settings and a data frame.
var configCalls = map[message.Language]string{
	message.R:      `strataboot(data, config = "analysis.yaml")`,
	message.Python: `strataboot.fit(data, config="analysis.yaml")`,
}

func (v view) rerun() rerun {
	origin := v.Record.Spec.GetOrigin()
	if origin.GetCall() != "" {
		advice := "It was made in " + languageNames[message.Language(origin.Language)] + " by this call, which makes it again from the same data."
		if len(origin.Amended) > 0 {
			advice += " But these were changed afterwards, so give them as the settings below have them: " + strings.Join(origin.Amended, ", ") + "."
		}
		return rerun{advice, origin.Call}
	}
	advice := "Save the settings below as analysis.yaml, as the result's folder has them"
	if call, inPackage := configCalls[v.dialect.Language]; inPackage {
		return rerun{advice + ", and give the same data as a data frame or a path.", call}
	}
	command := message.Command("submit", message.Flag("config", "analysis.yaml"), message.Flag("data", "FILE"))
	return rerun{advice + ", and put the same data's file in place of FILE.", v.inShell(command)}
}

func (v view) inShell(command message.Message) string {
	return strings.Trim(message.Dialect{Program: v.dialect.Program}.Spell(command), "`")
}

// configHeading is the comment that opens analysis.yaml.
func (v view) configHeading() string {
	text := "Made by " + v.version() + "."
	if v.Record.Spec.GetOrigin().GetCall() != "" {
		again := v.rerun()
		text += "\n" + again.Advice + "\n" + again.Code
	} else {
		text += "\nTo run it again: " + v.inShell(message.Command("submit", message.Flag("config", "analysis.yaml")))
	}
	if v.Spec.Value.Data == "-" {
		text += "\nThe data came from no file, and must be given again."
	}
	// YAML ends a line, and so a comment, at these too.
	text = strings.NewReplacer("\u2028", " ", "\u2029", " ").Replace(Plain(text))
	return "# " + strings.ReplaceAll(text, "\n", "\n# ") + "\n"
}
