package toolbox

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/load"
	"github.com/mcptt-operator/mcptt-operator/internal/load/plan"
)

const (
	// loadWindow is how many radios register, or log off, at a time.
	loadWindow = 64
	// firstAnswerWithin bounds the first registration at each server, and 100 radios a second the rest.
	firstAnswerWithin, perRadio = 5 * time.Second, 10 * time.Millisecond
	narrowingSteps              = 2
)

// loadRun is one `mcptt load run`.
type loadRun struct {
	plan          plan.Plan
	model         load.Model
	servers       []string
	sources       netip.Prefix
	rate          float64
	lasting       time.Duration
	findCapacity  bool
	format        string
	out, progress io.Writer
}

// loadResult is what -o json prints.
type loadResult struct {
	Users   int           `json:"users"`
	Groups  int           `json:"groups"`
	Members int           `json:"members"`
	Model   string        `json:"model"`
	Steps   []load.Report `json:"steps"`
	// Capacity is in calls a second.
	Capacity float64 `json:"capacity,omitempty"`
	// AtLeast says that the search ended for lack of idle groups, and not at a limit of the server's.
	AtLeast bool `json:"capacityIsLowerBound,omitempty"`
}

// add takes the steps of a search, in which each that does not hold offers less than the last such.
func (r *loadResult) add(step load.Report) {
	if r.Steps = append(r.Steps, step); !step.Held() {
		r.AtLeast = step.OnlyLackedGroups()
	}
}

func (r *loadResult) conclusion() string {
	if r.AtLeast {
		return fmt.Sprintf("capacity: at least %.4g calls a second; apply more groups to find the server's limit", r.Capacity)
	}
	return fmt.Sprintf("capacity: %.4g calls a second", r.Capacity)
}

type notHeld struct{}

func (notHeld) Error() string   { return "the load did not hold" }
func (notHeld) ExitStatus() int { return 2 }

func (l *loadRun) check(password string) error {
	switch {
	case l.format != "table" && l.format != "json":
		return fmt.Errorf("--output is %q: want table or json", l.format)
	case l.lasting < time.Second:
		return fmt.Errorf("--for must be at least 1s, not %s", l.lasting)
	case password == "":
		return errors.New("MCPTT_PASSWORD is not set: give it the password in the Secret " + plan.SecretName)
	}
	return cmp.Or(load.CheckRate(l.rate), l.model.Check())
}

func (l *loadRun) run(ctx context.Context) (err error) {
	password := os.Getenv("MCPTT_PASSWORD")
	if err := l.check(password); err != nil {
		return err
	}
	fleet, err := load.New(load.Config{Servers: l.servers, IDs: l.plan.UserIDs(), Password: password, Domain: l.plan.Domain, Sources: l.sources})
	if err != nil {
		return err
	}
	defer fleet.Close()
	defer func() {
		if ctx.Err() != nil {
			err = errors.New("interrupted")
		}
		err = errors.Join(err, l.logOff(ctx, fleet))
	}()
	groups := fleet.Radios.Groups(l.plan.Groups, l.plan.Members, l.plan.GroupID)
	if err := l.gather(ctx, fleet, groups); err != nil {
		return err
	}
	traffic, err := load.NewTraffic(fleet, groups, l.model)
	if err != nil {
		return err
	}
	return l.offer(ctx, traffic)
}

func (l *loadRun) patience() time.Duration {
	return time.Minute + time.Duration(l.plan.Users)*perRadio
}

// gather tries one radio at each server first, so that a wrong password is not tried by all.
func (l *loadRun) gather(ctx context.Context, fleet *load.Fleet, groups []load.Group) error {
	for _, r := range fleet.Radios[:min(len(l.servers), len(fleet.Radios))] {
		first, cancel := context.WithTimeout(ctx, firstAnswerWithin)
		err := r.Register(first)
		if cancel(); err != nil {
			return fmt.Errorf("%s cannot register at %s: %w", r.ID, r.Server(), explainLoad(fleet, err))
		}
	}
	fmt.Fprintf(l.progress, "registering %d radios\n", len(fleet.Radios))
	ctx, cancel := context.WithTimeout(ctx, l.patience())
	defer cancel()
	if err := fleet.Radios.Gather(ctx, loadWindow, groups); err != nil {
		return explainLoad(fleet, err)
	}
	for refusal, n := range fleet.Counts().Refusals {
		fmt.Fprintf(l.progress, "refused %d times on the way: %s\n", n, advised(refusal))
	}
	return nil
}

func advised(err error) error {
	if advice := load.Advice(err.Error()); advice != "" {
		return fmt.Errorf("%w: %s", err, advice)
	}
	return err
}

// explainLoad finds the cause of a wait in vain: the commonest refusal, or else silence.
func explainLoad(fleet *load.Fleet, err error) error {
	if !errors.Is(err, context.DeadlineExceeded) {
		return advised(err)
	}
	cause, most := errors.New("no answer: check the address, and that UDP passes both ways"), int64(0)
	for refusal, n := range fleet.Counts().Refusals {
		if n > most {
			cause, most = advised(refusal), n
		}
	}
	if err.Error() == context.DeadlineExceeded.Error() {
		return cause
	}
	return fmt.Errorf("%w: %w", err, cause)
}

func (l *loadRun) logOff(ctx context.Context, fleet *load.Fleet) error {
	if ctx.Err() != nil {
		fmt.Fprintln(l.progress, "logging the radios off; interrupt again to leave them registered")
		time.Sleep(500 * time.Millisecond) // for the answers to registrations that are under way
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), l.patience())
	defer cancel()
	if err := fleet.Radios.LogOff(ctx, loadWindow); err != nil {
		return fmt.Errorf("%w; the rest expire within an hour", err)
	}
	return nil
}

func (l *loadRun) offer(ctx context.Context, traffic *load.Traffic) error {
	result := loadResult{Users: l.plan.Users, Groups: l.plan.Groups, Members: l.plan.Members, Model: l.model.String()}
	table := l.out
	if l.format == "json" {
		table = l.progress
	}
	fmt.Fprintf(table, "%d radios, %d groups of %d; %s\n", result.Users, result.Groups, result.Members, result.Model)
	if l.findCapacity {
		load.PrintSteps(table)
		result.Capacity = traffic.FindCapacity(ctx, load.Search{From: l.rate, Lasting: l.lasting, Halving: narrowingSteps}, func(r load.Report) {
			result.add(r)
			r.PrintStep(table)
			r.PrintTroubles(table)
		})
		if ctx.Err() == nil && result.Capacity > 0 {
			fmt.Fprintln(table, result.conclusion())
		}
	} else if report := traffic.Offer(ctx, l.rate, l.lasting); ctx.Err() == nil {
		result.Steps = append(result.Steps, report)
		report.Print(table)
	} else {
		report.Warnings = nil            // they are about figures that nobody is given
		report.PrintTroubles(l.progress) // an alert may still stand
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if l.format == "json" {
		encoder := json.NewEncoder(l.out)
		encoder.SetIndent("", "  ")
		if err := encoder.Encode(result); err != nil {
			return err
		}
	}
	if !result.Steps[0].Held() {
		return notHeld{}
	}
	return nil
}
