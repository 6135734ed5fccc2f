package main

import (
	"context"
	"fmt"
	"net/netip"
	"strings"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
)

// fanOutPeer is a Kamailio that answers a MESSAGE, and sends each member of a crowd one in a transaction of tm's.
type fanOutPeer struct{ *kamailio }

// This gives Kamailio its best chance. The members are written out in the script, so
// nothing is looked up. The one SIP worker sends to half of them and an asynchronous worker to the rest, while the
// answers wait in the socket. An OPTIONS asks whether so many transactions have had their 200.
const fanOutConfig = `#!KAMAILIO
children=1
async_workers=1
maxbuffer=4194304
dns=no
auto_aliases=no
disable_tcp=yes
server_signature=no
loadmodule "tm.so"
loadmodule "tmx.so"
loadmodule "sl.so"
loadmodule "pv.so"
loadmodule "async.so"
request_route {
	if (method == "MESSAGE") {
		async_task_data("HALF1", "-");
		sl_send_reply("200", "OK");
		route(HALF0);
	} else if ($hdr(Answered) == "" + $stat(2xx_transactions)) {
		sl_send_reply("200", "OK");
	} else {
		sl_send_reply("404", "$stat(2xx_transactions) were answered");
	}
}
`

// noticeHeaders are those of the pods' MESSAGEs, besides the ones that tm adds.
const noticeHeaders = "Accept-Contact: *;+g.3gpp.mcptt;require;explicit\r\n" +
	"Accept-Contact: *;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";require;explicit\r\n" +
	"P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt\r\n" +
	"P-Asserted-Identity: <sip:mcptt@mcptt.internal>\r\n"

var scriptText = strings.NewReplacer(`"`, `\"`, "\r", `\r`, "\n", `\n`)

// startFanOutPeer takes what we have sent the first member. Kamailio sends the same, with each member's ID in its place.
func (j *job) startFanOutPeer(ctx context.Context, c crowd, notice load.Message) (*fanOutPeer, error) {
	before, after, _ := strings.Cut(scriptText.Replace(string(notice.Body)), c.members[0].ID)
	headers := scriptText.Replace(noticeHeaders + "Content-Type: " + string(notice.ContentType) + "\r\n")
	var routes strings.Builder
	for half := range 2 {
		fmt.Fprintf(&routes, "route[HALF%d] {\n\t$var(before) = \"%s\";\n\t$var(after) = \"%s\";\n", half, before, after)
		for n := half; n < len(c.members); n += 2 {
			fmt.Fprintf(&routes, "\t"+`t_uac_send("MESSAGE", "%s", "", "", "From: <sip:mcptt@mcptt.internal>\r\nTo: <%s>\r\n%s", "$var(before)%[2]s$var(after)");`+"\n",
				c.members[n].Contact(), c.members[n].ID, headers)
		}
		routes.WriteString("}\n")
	}
	k, err := j.startKamailio(ctx, fanOutConfig+routes.String(), 512, "-x", "fm") // its default allocator takes twice as long
	return &fanOutPeer{k}, err
}

func (p *fanOutPeer) address() netip.AddrPort { return netip.MustParseAddrPort(p.addr) }

// awaitAnswered checks that so many of Kamailio's transactions have ended with a 200.
func (p *fanOutPeer) awaitAnswered(ctx context.Context, count int) error {
	fleet, err := load.New(load.Config{Servers: []string{p.addr}, IDs: []string{"sip:bench@localhost"}})
	if err != nil {
		return err
	}
	defer fleet.Close()
	return p.Await(ctx, func() error {
		if err := fleet.Radios[0].Request(ctx, "OPTIONS", fmt.Sprintf("Answered: %d\r\n", count)); err != nil {
			return fmt.Errorf("of the %d MESSAGEs that Kamailio sent: %w", count, err)
		}
		return nil
	})
}
