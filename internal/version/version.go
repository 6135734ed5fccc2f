// Package version says what this program was built from.
package version

import (
	"cmp"
	"runtime"
	"runtime/debug"
	"strings"
)

// The linker sets these for an archive or an image. Either may end in dirty.
var version, commit string

const dirty = "+dirty"

// Info describes a build.
type Info struct {
	// Version is a tag, a pseudo-version as Go makes them, or "(devel)" if the build recorded neither.
	Version string `json:"version"`
	// Commit is absent if the build did not record it.
	Commit string `json:"commit,omitempty"`
	// Modified is true if the source is known to have differed from that commit.
	Modified  bool   `json:"modified"`
	GoVersion string `json:"goVersion"`
	Platform  string `json:"platform"`
}

// Get describes this program.
func Get() Info {
	build, _ := debug.ReadBuildInfo()
	return describe(version, commit, cmp.Or(build, &debug.BuildInfo{}))
}

// describe prefers what the linker was told to what Go recorded.
func describe(version, commit string, build *debug.BuildInfo) Info {
	recorded := map[string]string{}
	for _, setting := range build.Settings {
		recorded[setting.Key] = setting.Value
	}
	info := Info{
		Version:   cmp.Or(version, build.Main.Version, "(devel)"),
		GoVersion: runtime.Version(),
		Platform:  runtime.GOOS + "/" + runtime.GOARCH,
	}
	info.Commit, info.Modified = strings.CutSuffix(cmp.Or(commit, recorded["vcs.revision"]), dirty)
	info.Modified = info.Modified || recorded["vcs.modified"] == "true" || strings.HasSuffix(info.Version, dirty)
	return info
}

// String is one line for a person.
func (i Info) String() string {
	source := "commit " + cmp.Or(i.Commit[:min(len(i.Commit), 12)], "unknown")
	if i.Modified {
		source += " with uncommitted changes"
	}
	return i.Version + " (" + source + ", " + i.GoVersion + ", " + i.Platform + ")"
}
