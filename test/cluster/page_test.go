//go:build linux

package cluster

import (
	"context"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestTheStatusPageInABrowser(t *testing.T) {
	t.Parallel()
	c := newCluster(t, 3)
	_, followers := c.roles()
	c.addWorkers(1)
	c.command("submit", append(short(t), "--name", "secret-name", "--model", "log(s1)")...).refuses(2, "not a finite number")
	id := c.detach(newAnalysis(t, 1000, 400_000), "--name", "secret-name")
	c.midway()
	followers[1].kill()
	status, page := get(followers[0].http + "/")
	if leak := regexp.MustCompile(`secret|trial|finite|x1|<script|src=|href="[^d]`).FindString(page); status != http.StatusOK || leak != "" {
		t.Errorf("the page has the status %d, and shows %q:\n%s", status, leak, page)
	}
	response, err := http.Post("http://"+followers[0].http+"/", "text/plain", nil)
	must(0, err)
	must(0, response.Body.Close())
	if response.StatusCode != http.StatusMethodNotAllowed {
		t.Errorf("a POST gives %s", response.Status)
	}

	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("there is no Chromium")
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var complaints output
	cmd := exec.CommandContext(ctx, browser, "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--enable-logging=stderr",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE "+c.host, "--user-data-dir="+t.TempDir(), "--dump-dom", "http://"+followers[0].http+"/")
	cmd.Stderr, cmd.WaitDelay = &complaints, time.Second
	dom := string(must(cmd.Output()))
	for _, shown := range []string{
		"<td>" + id + "</td><td>analysis</td><td>running", `<progress value="[1-9]\d*" max="400000">`, "<td>failed", `id="workers">(?s:.*)<td class="n">1</td>`,
		"<td>leader", "it does not answer", "no further failure",
	} {
		if !regexp.MustCompile(shown).MatchString(dom) {
			t.Errorf("the page lacks %s:\n%s", shown, dom)
		}
	}
	if strings.Contains(complaints.String(), "Content Security Policy") {
		t.Errorf("the page breaks its own policy: %s", complaints.String())
	}
}
