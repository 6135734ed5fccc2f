package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
	"github.com/mcptt-operator/mcptt-operator/test/program"
)

var _ = list(benchmark{name: "register", alone: registrationsPerCPU, rows: []string{
	`one pod.*\n.*ratio to Kamailio.*at least 0.5`, "two pods", "settings and affiliation", "refreshes, Kamailio",
}})

// registeringAtOnce keeps a registrar busy, and is few enough that it never refuses one.
const registeringAtOnce = 256

// kamailioRegistrar takes the number of users, their realm and their password. It answers an OPTIONS with 200 only if
// its sender is registered from that address.
const kamailioRegistrar = `#!KAMAILIO
children=2
dns=no
rev_dns=no
auto_aliases=no
disable_tcp=yes
server_signature=no
maxbuffer=4194304
max_while_loops=0
loadmodule "sl.so"
loadmodule "pv.so"
loadmodule "htable.so"
loadmodule "usrloc.so"
loadmodule "registrar.so"
loadmodule "auth.so"
modparam("htable", "htable", "ha1=>size=16;")
modparam("usrloc", "db_mode", 0)
modparam("usrloc", "hash_size", 16)
modparam("usrloc", "use_domain", 1)
modparam("auth", "algorithm", "MD5")
modparam("auth", "qop", "auth")
modparam("auth", "nonce_count", 1)
modparam("auth", "nonce_expire", 120)
modparam("auth", "auth_checks_register", 8)
event_route[htable:mod-init] {
	$var(n) = 0;
	while ($var(n) < %d) {
		$var(name) = "user-" + $var(n);
		$var(a1) = $var(name) + ":%[2]s:%[3]s";
		$sht(ha1=>$var(name)) = $(var(a1){s.md5});
		$var(n) = $var(n) + 1;
	}
}
request_route {
	if (method == "REGISTER") {
		if ($au == $null || !pv_auth_check("%[2]s", "$sht(ha1=>$au)", "1", "1")) {
			auth_challenge("%[2]s", "1");
		} else if (!save("location")) {
			sl_reply_error();
		}
		exit;
	}
	$ru = $fu;
	if (lookup("location") && $rd == $si) {
		sl_send_reply("200", "OK");
	} else {
		sl_send_reply("404", "Not Found");
	}
}
`

// registrar is a server with a fleet of its own, of which each round takes the next radios.
type registrar struct {
	name  string
	fleet *load.Fleet
	// cost registers some radios, and gives the CPU time until nothing is left to do for them.
	cost func(load.Radios) (time.Duration, error)
	// check asks the server itself whether every radio is registered.
	check func() error
}

// registrationsPerCPU compares digest registrations per CPU second, the store's included, with Kamailio's in memory.
func registrationsPerCPU(ctx context.Context, j *job) error {
	rounds, each := sized(j, 5, 2), sized(j, 6000, 10)
	users := plan.Plan{Namespace: "register", Users: rounds * each, Password: password}
	members := users
	members.Groups, members.Members, members.Implicit = users.Users/10, 10, true

	peer, err := startKamailioRegistrar(ctx, j, users)
	if err != nil {
		return err
	}
	sites := []registrarSite{
		{"one pod", "one", 1, users}, {"two pods", "two", 2, users}, {"one pod, with settings and affiliation", "radios", 1, members},
	}
	return withOurRegistrars(ctx, j, []registrar{peer}, sites, func(all []registrar) error {
		fresh, err := registerInTurn(all, rounds)
		if err != nil {
			return err
		}
		j.show(fresh[0], goal{})
		for i, f := range fresh[1:] {
			j.show(f, goal{})
			j.show(f.over(fresh[0]), map[int]goal{0: atLeast(0.5)}[i])
		}
		again, err := registerInTurn(all[:2], rounds)
		if err != nil {
			return err
		}
		ratio := again[1].over(again[0])
		for _, f := range again {
			f.name = "refreshes, " + f.name
			j.show(f, goal{})
		}
		j.show(ratio, goal{})
		return nil
	})
}

func registerInTurn(all []registrar, rounds int) ([]figure, error) {
	var contenders []contender
	for _, r := range all {
		left, each := r.fleet.Radios, len(r.fleet.Radios)/rounds
		contenders = append(contenders, contender{r.name, func() (float64, error) {
			took, err := r.cost(left[:each])
			left = left[each:]
			return float64(each) / took.Seconds(), err
		}})
	}
	figures, err := inTurn(rounds, "/CPU s", contenders...)
	for i := 0; i < len(all) && err == nil; i++ {
		if err = all[i].check(); err != nil {
			err = fmt.Errorf("%s: %w", all[i].name, err)
		}
	}
	return figures, err
}

// newRegistrants gives a radio for each user. Only those who are in groups register as MCPTT clients.
func (j *job) newRegistrants(p plan.Plan, servers ...string) (*load.Fleet, error) {
	fleet, err := load.New(load.Config{Servers: servers, IDs: p.UserIDs(), Password: p.Password})
	if err != nil {
		return nil, err
	}
	j.atEnd(fleet.Close)
	for _, r := range fleet.Radios {
		r.Plain = p.Groups == 0
	}
	return fleet, nil
}

func startKamailioRegistrar(ctx context.Context, j *job, users plan.Plan) (r registrar, err error) {
	k, err := j.startKamailio(ctx, fmt.Sprintf(kamailioRegistrar, users.Users, users.SystemDomain(), users.Password), 256, "-x", "fm", "-X", "fm")
	if err != nil {
		return r, err
	}
	guesser, err := load.New(load.Config{Servers: []string{k.addr}, IDs: []string{users.UserID(0)}, Password: "wrong"})
	if err != nil {
		return r, err
	}
	defer guesser.Close()
	if guesser.Radios[0].Register(ctx) == nil || guesser.Radios[0].Request(ctx, "OPTIONS", "") == nil {
		return r, errors.New("a wrong password registers at Kamailio")
	}
	fleet, err := j.newRegistrants(users, k.addr)
	if err != nil {
		return r, err
	}
	processes := program.Tree(k.PID)
	return registrar{"Kamailio", fleet, func(some load.Radios) (time.Duration, error) {
		before := program.CPU(processes...)
		err := some.Register(ctx, registeringAtOnce)
		return program.CPU(processes...) - before, err
	}, func() error {
		asking, ctx := errgroup.WithContext(ctx)
		asking.SetLimit(registeringAtOnce)
		for _, radio := range fleet.Radios {
			asking.Go(func() error { return radio.Request(ctx, "OPTIONS", "") })
		}
		return asking.Wait()
	}}, nil
}

// registrarSite is one way to run ours.
type registrarSite struct {
	name, part string
	pods       int
	plan       plan.Plan
}

// withOurRegistrars starts each site as a part of the job, and calls use while they all run.
func withOurRegistrars(ctx context.Context, j *job, started []registrar, sites []registrarSite, use func([]registrar) error) error {
	if len(sites) == 0 {
		return use(started)
	}
	return j.part(ctx, sites[0].part, func(ctx context.Context, part *job) error {
		s, r, err := startOurRegistrar(ctx, part, sites[0])
		if err != nil {
			return err
		}
		return part.profile(ctx, s.processes(), func() error { return withOurRegistrars(ctx, j, append(started, r), sites[1:], use) })
	})
}

func startOurRegistrar(ctx context.Context, j *job, how registrarSite) (s *site, r registrar, err error) {
	if s, err = j.startSiteOf(ctx, how.pods, how.plan); err != nil {
		return nil, r, err
	}
	fleet, err := j.newRegistrants(how.plan, s.sipAddresses()...)
	if err != nil {
		return nil, r, err
	}
	stored := s.followDevices(ctx)
	return s, registrar{how.name, fleet, func(some load.Radios) (time.Duration, error) {
		stored.countAnew()
		before := cpuOf(s.processes()...)
		err := some.Register(ctx, registeringAtOnce)
		if err == nil {
			_, err = stored.await(ctx, len(some))
		}
		time.Sleep(storeCommitsWithin)
		settle(s.processes())
		return cpuOf(s.processes()...) - before, err
	}, func() error { return stored.check(how.plan, fleet.Radios) }}, nil
}
