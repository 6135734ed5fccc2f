package xcap

import (
	"context"
	"encoding/xml"
	"flag"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/icholy/digest"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/mcptt-operator/mcptt-operator/internal/directory"
	"github.com/mcptt-operator/mcptt-operator/internal/pod"
	"github.com/mcptt-operator/mcptt-operator/internal/wire/document"
)

const (
	raise    = directory.RaiseAlert | directory.RaiseEmergency | directory.RaiseImminentPeril
	password = "correct horse"
	// awkward is text that must stay text.
	awkward = `Zoë <O'Neil> & "co" ]]>`
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "4825") // the command line, parsed later, can choose another
	_ = flag.Set("rapid.checks", "40")
	m.Run()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func idOf(key directory.Key) string {
	namespace, name := key.Split()
	return "sip:" + name + "@" + namespace + "." + directory.DefaultDomain
}

func newUser(key directory.Key) *directory.User {
	return &directory.User{Key: key, ID: idOf(key), Credentials: directory.NewCredentials(idOf(key), directory.DefaultDomain, password)}
}

func newGroup(key directory.Key, members ...directory.Key) *directory.Group {
	g := &directory.Group{Key: key, ID: idOf(key), Members: directory.Members{}, HangTime: 30 * time.Second, Priority: 100}
	for _, member := range members {
		g.Members[member] = directory.Member{Priority: 100, Rights: raise}
	}
	return g
}

type entries map[string]*directory.Entry

func (e entries) with(users []*directory.User, groups ...*directory.Group) entries {
	for _, u := range users {
		e[directory.UserEntry(u.Key)] = &directory.Entry{User: u}
	}
	for _, g := range groups {
		e[directory.GroupEntry(g.Key)] = &directory.Entry{Group: g}
	}
	return e
}

// county uses every field. Ann has all that a user can have, and Cat nothing. Each organisation has a Bob.
func county() entries {
	system := directory.DefaultSystem()
	system.Provisioning = directory.SystemProvisioning{PLMN: "00101", AccessPoint: "mcptt.example", NormalPPPP: 6, OffNetworkTimers: map[string]int32{"TFG1": 150}}
	system.Partners = []directory.Partner{{Name: "partner", Domain: "partner.example"}}
	system.SystemCallsFrom = []string{"fire"}
	ann, bob, off := newUser("ems/ann"), newUser("ems/bob"), newUser("ems/off")
	ann.DisplayName, ann.Organization, ann.Priority, ann.MaxAffiliations, ann.ParticipantType = awkward, awkward, 200, 5, "Dispatcher"
	ann.Permissions = directory.PrivateCall | directory.ManualCommencement | directory.MayRegroup | directory.BroadcastCall | directory.SystemCall
	ann.Emergency = directory.UserEmergency{Group: "ems/north", PrivateCallTo: "ems/bob", Rights: raise, Sending: directory.Announcement{Mode: "Silent"}}
	ann.Provisioning = directory.UserProvisioning{
		ScanLists:   []directory.ScanList{{Name: awkward, Groups: []directory.Key{"ems/talk", "ems/south", "ems/north"}}},
		RelayGroups: []directory.Key{"ems/north", "ems/south"}, UserInfoID: "00000000A001",
	}
	bob.DisplayName, bob.Provisioning.UserInfoID, bob.Emergency.User, off.Disabled = "Bob", "00000000A002", "ems/ann", true

	north, talk, storm := newGroup("ems/north", "ems/bob", "ems/off"), newGroup("ems/talk", "ems/ann"), newGroup("ems/storm", "ems/bob")
	north.Members["ems/ann"] = directory.Member{Priority: 200, ParticipantType: "Dispatcher", Required: true, ImplicitAffiliation: true, Rights: raise | directory.CancelAlert}
	north.Visitors = directory.Members{"sip:zed@partner.example": {ReceiveOnly: true, Rights: raise}, directory.AnyoneAt("partner.example"): {}}
	north.DisplayName, north.Owner, north.MaxDuration, north.MaxParticipants = awkward, "ems/ann", 90*time.Minute, 12
	north.Setup, north.Policy.ImminentPeril.AutoCancelAfter = directory.Setup{Always: true, Minimum: 2, Timeout: 2500 * time.Millisecond, Abandon: true}, time.Minute
	north.Provisioning = directory.GroupProvisioning{RelayServiceCode: "00A001", Layer2GroupID: "00B001", MulticastAddress: "ff01::1"}
	talk.Kind, north.RegroupedIn = directory.Chat, storm.Key
	storm.Constituents, storm.SecurityLevel, storm.Regroup = []directory.Key{"ems/north", "ems/south"}, 3, &directory.Regroup{By: ann.ID}
	return entries{directory.SystemEntry: {System: system}}.with(
		[]*directory.User{ann, bob, off, newUser("ems/cat"), newUser("fire/bob")},
		north, talk, storm, newGroup("ems/south", "ems/bob"), newGroup("fire/engines", "fire/bob"))
}

func profileOf(user directory.Key) string {
	return document.Name{Kind: document.Profile, ID: idOf(user)}.Path()
}

func groupAt(group directory.Key) string {
	return document.Name{Kind: document.Group, ID: idOf(group)}.Path()
}

var (
	initialPath = document.Name{Kind: document.Initial, ID: "urn:uuid:1"}.Path()
	uePath      = document.Name{Kind: document.UE, ID: "urn:uuid:1"}.Path()
	servicePath = document.Name{Kind: document.Service}.Path()
)

// server is one pod's library, on loopback.
type server struct {
	*Library
	t       *testing.T
	root    string
	elapsed atomic.Int64
}

func serve(t *testing.T, self pod.ID, directory entries) *server {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	s := &server{t: t, root: "http://" + listener.Addr().String() + "/"}
	s.Library = New(Config{Self: self, Root: s.root, Metrics: prometheus.NewRegistry(), Logins: s.newGuard(self)})
	s.Configure(directory, true)
	ctx, stop := context.WithCancel(context.Background())
	t.Cleanup(stop)
	go s.Serve(ctx, listener, nil)
	return s
}

type answer struct {
	status int
	header http.Header
	text   string
}

// send takes headers as names and values in turn.
func (s *server) send(through http.RoundTripper, method, path string, headers ...string) answer {
	s.t.Helper()
	req, err := http.NewRequestWithContext(s.t.Context(), method, s.root+path, nil)
	must(s.t, err)
	for pair := range slices.Chunk(headers, 2) {
		req.Header.Set(pair[0], pair[1])
	}
	res, err := through.RoundTrip(req)
	must(s.t, err)
	defer res.Body.Close()
	text, err := io.ReadAll(res.Body)
	must(s.t, err)
	return answer{res.StatusCode, res.Header, string(text)}
}

var anonymous = &http.Transport{}

func loggedIn(username, password string) http.RoundTripper {
	return &digest.Transport{Username: username, Password: password, Transport: anonymous}
}

func (s *server) get(username, path string, headers ...string) answer {
	s.t.Helper()
	return s.send(loggedIn(username, password), http.MethodGet, path, headers...)
}

// facts gives a line for each attribute and each element without children, such as a/b@c=d, a/b=text and a/flag=.
func facts(t *testing.T, text string) map[string]bool {
	t.Helper()
	found, decoder := map[string]bool{}, xml.NewDecoder(strings.NewReader(text))
	var path []string
	var chars *string // nil after a child
	for {
		token, err := decoder.Token()
		if err == io.EOF { //nolint:errorlint // the decoder does not wrap it
			return found
		}
		must(t, err)
		switch token := token.(type) {
		case xml.StartElement:
			if !strings.HasPrefix(token.Name.Space, "urn:") {
				t.Errorf("%v has no namespace", token.Name)
			}
			path, chars = append(path, token.Name.Local), new("")
			for _, a := range token.Attr {
				found[strings.Join(path, "/")+"@"+a.Name.Local+"="+a.Value] = true
			}
		case xml.CharData:
			if chars != nil {
				*chars += string(token)
			}
		case xml.EndElement:
			if chars != nil {
				found[strings.Join(path, "/")+"="+*chars] = true
			}
			path, chars = path[:len(path)-1], nil
		}
	}
}

// says wants a fact that ends in each of these, and none that ends in one that is written after a "!".
func (s *server) says(username, path string, wanted ...string) {
	s.t.Helper()
	a := s.get(username, path)
	all := slices.Collect(maps.Keys(facts(s.t, a.text)))
	for _, fact := range wanted {
		fact, absent := strings.CutPrefix(fact, "!")
		if slices.ContainsFunc(all, func(f string) bool { return strings.HasSuffix(f, fact) }) == absent {
			s.t.Fatalf("%s: present is not %v in\n%s", fact, !absent, a.text)
		}
	}
}
