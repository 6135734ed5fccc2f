package version

import (
	"runtime/debug"
	"strings"
	"testing"
)

func TestDescribe(t *testing.T) {
	const hash = "0123456789abcdef0123456789abcdef01234567"
	clone := func(version, modified string) debug.BuildInfo {
		return debug.BuildInfo{
			Main:     debug.Module{Version: version},
			Settings: []debug.BuildSetting{{Key: "vcs.revision", Value: hash}, {Key: "vcs.modified", Value: modified}},
		}
	}
	for name, c := range map[string]struct {
		version, commit string
		build           debug.BuildInfo
		want            string
	}{
		"an archive":              {version: "v1.2.3", commit: hash, want: "v1.2.3 (commit 0123456789ab, "},
		"a release with changes":  {version: "v1.2.3", commit: hash + dirty, want: "v1.2.3 (commit 0123456789ab with uncommitted changes, "},
		"a clone":                 {build: clone("v1.2.3", "false"), want: "v1.2.3 (commit 0123456789ab, "},
		"a clone with changes":    {build: clone("v1.2.3+dirty", "true"), want: "v1.2.3+dirty (commit 0123456789ab with uncommitted changes, "},
		"a module from the proxy": {build: debug.BuildInfo{Main: debug.Module{Version: "v1.2.3"}}, want: "v1.2.3 (commit unknown, "},
		"bare source":             {want: "(devel) (commit unknown, "},
	} {
		if got := describe(c.version, c.commit, &c.build).String(); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %q, want %q first", name, got, c.want)
		}
	}
}
