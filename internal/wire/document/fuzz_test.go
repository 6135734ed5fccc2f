package document

import "testing"

func FuzzPath(f *testing.F) {
	for kind := range contentTypes {
		f.Add("http://127.0.0.1/xcap-root/" + Name{Kind: kind, ID: "sip:a&b/c@example.org"}.Path() + "?q")
	}
	f.Add(string(Group) + "/global/byGroup/sip%3Aa/~~/group")
	f.Fuzz(func(t *testing.T, path string) {
		root, name, err := Parse(path)
		if err != nil {
			return
		}
		if rootAgain, again, err := Parse(root + name.Path()); err != nil || again != name || rootAgain != root {
			t.Errorf("%q and %+v read back as %q and %+v, %v", root, name, rootAgain, again, err)
		}
	})
}
