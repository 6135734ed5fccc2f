package e2e

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcptt-operator/mcptt-operator/internal/radio"
	"github.com/mcptt-operator/mcptt-operator/internal/testkit"
)

// sheetRow gives a user's row in the CSV of credentials, by column.
func (s *story) sheetRow(path, name string) map[string]string {
	s.Helper()
	data, err := os.ReadFile(path)
	s.must(err)
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	s.must(err)
	cells := map[string]string{}
	for _, row := range rows {
		for i := 0; row[1] == name && i < len(row); i++ {
			cells[rows[0][i]] = row[i]
		}
	}
	return cells
}

func TestRosterGoesOnTheAirAndIsRotated(t *testing.T) {
	s := newStory(t)
	const name = "rescue-11"
	manifests := s.plugin("import", filepath.Join(testkit.Root(), "config", "roster.csv")).ends(0, "6 users and 3 groups").stdout
	sync := func() string {
		out, err := s.site.KubectlWithInput(s.soon(), manifests, "apply", "-f", "-")
		s.must(err)
		return out
	}
	sync()
	u := &user{resource[userStatus]{s, "MCPTTUser", s.namespace, name}}
	s.users[name] = u
	// A change of the user has the operator read the Secret anew, so Ready then speaks of its present values.
	changes := 0
	served := func() {
		changes++
		s.kubectl("patch", "mcpttuser", name, "--type=merge", "-p", fmt.Sprintf(`{"spec": {"maxAffiliations": %d}}`, 10+changes))
		s.kubectl("wait", "mcpttuser", name, "--for=condition=Ready")
	}
	sheet := filepath.Join(t.TempDir(), "radios.csv")
	programmed := func() setting {
		row := s.sheetRow(sheet, name)
		equal(s, "the digest's user and realm", row["digest_user"]+"@"+row["realm"], name+"@"+s.site.domain)
		return func(c *radio.Config) { c.Server, c.ID, c.Password = row["server"], row["mcptt_id"], row["password"] }
	}

	generated := s.plugin("credentials", "--csv", sheet).ends(0, "6 with a new password")
	info, err := os.Stat(sheet)
	s.must(err)
	equal(s, "the sheet's mode", info.Mode().Perm(), 0o600)
	first := s.sheetRow(sheet, name)["password"]
	equal(s, "a password is printed or annotated", strings.Contains(generated.stdout+generated.stderr+s.kubectl("get", "secret", "radios", "-o", "jsonpath={.metadata}"), first), false)
	s.kubectl("wait", "mcpttusers,mcpttgroups", "--all", "--for=condition=Ready")
	u.showsCondition("ResolvedRefs", "True", "Resolved")
	withFirst := programmed()
	old := s.switchOn(name, podA, withFirst)
	harbour := &group{resource[groupStatus]{s, "MCPTTGroup", s.namespace, "harbour"}, s.idOf("harbour")}
	old.affiliates(harbour)

	s.plugin("credentials", "--rotate").ends(1, "say whose passwords")
	s.plugin("credentials", "--rotate", "-l", "station=harbour").ends(0, "2 starting a rotation")
	equal(s, "what a sync leaves unchanged", strings.Count(sync(), "unchanged"), 9)
	s.plugin("credentials", "--export", "--csv", sheet).ends(0, "Wrote 6 passwords")
	served()
	fresh := s.switchOn(name, podB, programmed())
	fresh.affiliates(harbour)
	u.showsDevices(old, fresh)
	refusal := s.plugin("credentials", "--finish", name, "--yes").ends(2, old.ClientID(), "--force")
	equal(s, "the radio with the new password is named", strings.Contains(refusal.stderr, fresh.ClientID()), false)

	s.must(old.Unregister(s.soon()))
	u.showsDevices(fresh)
	s.plugin("credentials", "--finish", "-l", "station=harbour").ends(2, s.namespace+"/rescue-12", "--yes")
	s.plugin("credentials", "--finish", "-l", "station=harbour", "--yes").ends(0, "2 finishing a rotation")
	u.shows("the radio, on what is now the first password", func(status userStatus) bool {
		return len(status.Devices) == 1 && status.Devices[0].Credential == "Password" && len(status.Affiliations) == 1
	})
	served()
	s.refused(s.newRadio(name, podA, withFirst).Register(s.soon()), 403, 101)
	equal(s, "another's key", s.kubectl("get", "secret", "radios", "-o", "go-template={{.data.password | base64decode}}"), password)
}
