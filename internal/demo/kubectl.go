package demo

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"time"
)

const getGroups = "get mcpttgroups -n ems"

// kubectl runs a command and prints it with its output.
func (in *incident) kubectl(ctx context.Context, args string) error {
	output, err := in.shell.run(ctx, in.shell.kubectl, strings.Fields(args)...)
	in.command("kubectl "+args, output)
	return err
}

// mcptt does the same for a command of the plugin.
func (in *incident) mcptt(ctx context.Context, args string) error {
	output, err := in.shell.run(ctx, in.shell.mcptt, strings.Fields(args)...)
	in.command("mcptt "+args, output)
	return err
}

// table prints what awaitTable found.
func (in *incident) table(ctx context.Context, args string, want row) error {
	output, err := in.awaitTable(ctx, args, want)
	if err == nil {
		in.command("kubectl "+args, output)
	}
	return err
}

// awaitTable repeats a `kubectl get` until every row has the wanted cells, since status follows the air by a moment.
func (in *incident) awaitTable(ctx context.Context, args string, want row) (string, error) {
	var last string
	for {
		output, err := in.shell.run(ctx, in.shell.kubectl, strings.Fields(args)...)
		if ctx.Err() != nil {
			return "", fmt.Errorf("kubectl %s never showed %q: %w; its last output was:\n%s", args, want, ctx.Err(), last)
		}
		if err != nil || want.fitsAll(output) {
			return output, err
		}
		last = output
		time.Sleep(100 * time.Millisecond)
	}
}

// row gives cells by their columns' headings.
type row map[string]string

// filled stands for any cell but an empty one.
const filled = "*"

// column matches a heading, which may hold single spaces, and its padding.
var column = regexp.MustCompile(`\S+( \S+)* *`)

// fitsAll tells whether a table has rows, and all have these cells. It goes by position, as a cell may be empty.
func (want row) fitsAll(table string) bool {
	header, rows, _ := strings.Cut(table, "\n")
	for line := range strings.Lines(rows) {
		found := 0
		for _, span := range column.FindAllStringIndex(header, -1) {
			cell, _, _ := strings.Cut(strings.TrimSuffix(line[min(span[0], len(line)):], "\n"), " ")
			if value, wanted := want[strings.TrimSpace(header[span[0]:span[1]])]; wanted && (cell == value || value == filled && cell != "") {
				found++
			}
		}
		if found != len(want) {
			return false
		}
	}
	return rows != ""
}
