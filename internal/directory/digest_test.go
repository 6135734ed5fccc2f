package directory

import (
	"strings"
	"testing"

	"github.com/icholy/digest"
)

func signed(t testing.TB, password, algorithm string, qop ...string) string {
	answer, err := digest.Digest(&digest.Challenge{Realm: "example.org", Nonce: "n", Algorithm: algorithm, QOP: qop},
		digest.Options{Method: "REGISTER", URI: "sip:example.org", Username: "ann", Password: password, Count: 10, Cnonce: "c_1.2"})
	if err != nil {
		t.Fatal(err)
	}
	return answer.String()
}

func withPasswords(realm string, passwords ...string) *User {
	var held [2]*Credentials
	for i, password := range passwords {
		if password != "" {
			held[i] = NewCredentials("sip:ann@example.org", realm, password)
		}
	}
	return &User{Credentials: held[0], SecondCredentials: held[1]}
}

func TestDigest(t *testing.T) {
	ann, plain := withPasswords("example.org", "one", "two"), signed(t, "one", "MD5", "auth")
	respelt := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	for header, want := range map[string]Credential{
		plain:                               Password,
		signed(t, "two", "SHA-256", "auth"): SecondPassword,
		signed(t, "one", ""):                Password,
		signed(t, "three", "MD5", "auth"):   "",
		signed(t, "one", "SHA-512", "auth"): "",
		respelt("Digest ", "dIGEST\t", "username=", "UserName = ", ", ", " ,\r\n\t"):     Password,
		respelt("qop=auth", `qop="auth"`, "=MD5", `="md5"`, `"c_1.2"`, "c_1.2"):          Password,
		respelt(`"ann"`, `"\a\nn"`) + `,integrity-protected=ip-assoc-pending,x="a,b=c",`: Password,
		respelt(`"ann"`, `"bob"`):        "",
		respelt("0000000a", "0000000b"):  "",
		respelt("sip:example", "sip:ex"): "",
	} {
		if given := ParseDigest(header); given == nil || ann.ProvedBy(given, "REGISTER") != want {
			t.Errorf("%s: read as %+v, and does not prove %q", header, given, want)
		}
	}
	for _, header := range []string{
		"", "Digest", "Bearer x", `Digestresponse="x"`, `Digest response=""`, `Digest response="x`, "Digest response", respelt("0000000a", "-1"),
		plain + ",x=" + strings.Repeat("x", maxDigestBytes),
	} {
		if given := ParseDigest(header); given != nil {
			t.Errorf("%.99s: read as %+v", header, given)
		}
	}
	for name, u := range map[string]*User{"a stranger": nil, "no password": {}, "disabled": {Disabled: true, Credentials: ann.Credentials}} {
		if u.ProvedBy(ParseDigest(plain), "REGISTER") != "" {
			t.Errorf("%s was proved", name)
		}
	}
	if ann.ProvedBy(ParseDigest(plain), "INVITE") != "" {
		t.Error("it proves another method")
	}
	if count := ParseDigest(signed(t, "one", "") + ", nc=00000002").Count(); count != 1 {
		t.Errorf("a count that the response does not cover is taken for %d", count)
	}
}

func FuzzDigest(f *testing.F) {
	for _, seed := range []string{signed(f, "two", "MD5", "auth"), signed(f, "two", ""), `digest a="\`, "Digest ,,=,response=x"} {
		f.Add(seed)
	}
	ann := withPasswords("example.org", "one")
	f.Fuzz(func(t *testing.T, header string) {
		if given := ParseDigest(header); given != nil && (given.Count() < 1 || ann.ProvedBy(given, "REGISTER") != "") {
			t.Errorf("%q is taken as %+v", header, given)
		}
	})
}

func TestTrace(t *testing.T) {
	for name, tc := range map[string]struct {
		steps []*User
		want  Credential
	}{
		"kept":                         {[]*User{withPasswords("a", "one", "two")}, Password},
		"swapped":                      {[]*User{withPasswords("a", "two", "one")}, SecondPassword},
		"left alone as the second":     {[]*User{withPasswords("a", "", "one")}, SecondPassword},
		"changed":                      {[]*User{withPasswords("a", "two", "three")}, ""},
		"removed":                      {[]*User{{}}, ""},
		"in a new domain":              {[]*User{withPasswords("a", "two", "one"), withPasswords("b", "two", "one")}, SecondPassword},
		"changed after the domain was": {[]*User{withPasswords("b", "one"), withPasswords("b", "two")}, ""},
	} {
		login, which := withPasswords("a", "one").Credentials.Login(), Credential("") // as an earlier release left it
		for _, u := range tc.steps {
			login, which = u.Trace(login, which)
		}
		if which != tc.want {
			t.Errorf("%s: got %q, want %q", name, which, tc.want)
		}
	}
}
