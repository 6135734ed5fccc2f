package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"strings"
	"testing"
)

func TestBadVariablesAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		"-version 1.2.3 -image a -platforms linux/amd64":   "VERSION",
		"-version 20857d3 -image a -platforms linux/amd64": "VERSION",
		"-version v1.2.3 -platforms linux/amd64":           "IMAGE",
		"-version v1.2.3 -image a -platforms linux":        "PLATFORMS",
		"-version v1.2.3 -image a":                         "PLATFORMS",
	} {
		if _, err := parse(strings.Fields(line)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want an error about %s", line, err, want)
		}
	}
}

func TestKrewGetsEachArchiveWithItsSum(t *testing.T) {
	r, err := parse(strings.Fields("-version v1.2.3 -image a -url http://127.0.0.1/v1.2.3/ -platforms darwin/arm64,windows/amd64"))
	if err != nil {
		t.Fatal(err)
	}
	r.sums = map[string]string{"kubectl-mcptt_v1.2.3_darwin_arm64.tar.gz": "aa", "kubectl-mcptt_v1.2.3_windows_amd64.zip": "bb"}
	manifest, err := r.krewManifest()
	for _, want := range []string{
		"os: darwin\n    sha256: aa\n    uri: http://127.0.0.1/v1.2.3/kubectl-mcptt_v1.2.3_darwin_arm64.tar.gz\n  - bin: kubectl-mcptt.exe\n",
		"os: windows\n    sha256: bb\n    uri: http://127.0.0.1/v1.2.3/kubectl-mcptt_v1.2.3_windows_amd64.zip\n",
	} {
		if !strings.Contains(string(manifest), want) {
			t.Errorf("%q is missing (%v) from\n%s", want, err, manifest)
		}
	}
}

func TestAZipHoldsItsFilesAndNothingOfTheMachine(t *testing.T) {
	data, err := files{"b.exe": {data: []byte("code"), executable: true}, "a": {data: []byte("text")}}.zip()
	if err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	code, err := fs.ReadFile(archive, "b.exe")
	if last := archive.File[1]; string(code) != "code" || last.Mode() != 0o755 || !last.Modified.Equal(epoch) {
		t.Errorf("got %q (%v), and last %+v", code, err, last.FileHeader)
	}
}

func TestTheSamplesKeepWhatValidateNeeds(t *testing.T) {
	t.Chdir("../..")
	all := files{}
	if err := all.read("config/samples", "s"); err != nil || all["s/.sourceignore"].data == nil || all["s/embed.go"].data != nil {
		t.Errorf("want .sourceignore and no Go source (%v)", err)
	}
}

func TestTheChartHasTheReleasesVersionAndImage(t *testing.T) {
	t.Chdir("../..")
	all := files{}
	err := (&release{version: "v1.2.3", image: "a:b"}).addChart(all, "charts/mcptt")
	for name, want := range map[string]string{"Chart.yaml": "\nversion: 1.2.3\n", "values.yaml": `image: "a:b"`, "monitoring/rules.yaml": "alert:"} {
		if !bytes.Contains(all["charts/mcptt/"+name].data, []byte(want)) {
			t.Errorf("%s lacks %q (%v)", name, want, err)
		}
	}
}
