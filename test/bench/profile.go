package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/mcptt-operator/mcptt-operator/internal/standalone"
)

// profile runs work. With -profile it saves each process's CPU profile of that time, and its heap profile after it.
func (j *job) profile(ctx context.Context, processes []standalone.Process, work func() error) error {
	return j.profileAs(ctx, j.name, processes, work)
}

func (s settings) profileAs(ctx context.Context, name string, processes []standalone.Process, work func() error) (err error) {
	if s.Profiles == "" {
		return work()
	}
	if err := os.MkdirAll(s.Profiles, 0o750); err != nil {
		return err
	}
	profiling := map[standalone.Process]*net.TCPConn{}
	for _, p := range processes {
		if p.Pprof == "" {
			continue
		}
		conn, err := net.Dial("tcp", p.Pprof)
		if err != nil {
			return err
		}
		defer conn.Close()
		if _, err := fmt.Fprintf(conn, "GET /debug/pprof/profile?seconds=86400 HTTP/1.1\r\nHost: %s\r\n\r\n", p.Pprof); err != nil {
			return err
		}
		profiling[p] = conn.(*net.TCPConn)
	}
	err = work()
	for p, conn := range profiling {
		file := filepath.Join(s.Profiles, name+"-"+p.Name)
		cpu, cpuErr := finishProfile(conn)
		heap, heapErr := fetchProfile(ctx, p, "heap?gc=1")
		err = errors.Join(err, cpuErr, heapErr, os.WriteFile(file+".cpu", cpu, 0o600), os.WriteFile(file+".heap", heap, 0o600))
	}
	return err
}

// finishProfile closes our half of the connection, which ends a CPU profile before its time.
func finishProfile(conn *net.TCPConn) ([]byte, error) {
	if err := conn.CloseWrite(); err != nil {
		return nil, err
	}
	return readProfile(http.ReadResponse(bufio.NewReader(conn), nil))
}

func fetchProfile(ctx context.Context, p standalone.Process, name string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+p.Pprof+"/debug/pprof/"+name, nil)
	if err != nil {
		return nil, err
	}
	return readProfile(http.DefaultClient.Do(request))
}

func readProfile(response *http.Response, err error) ([]byte, error) {
	if err != nil {
		return nil, fmt.Errorf("fetching a profile: %w", err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("fetching a profile: %s: %s", response.Status, body)
	}
	return body, err
}

var heapAndStacks = regexp.MustCompile(`(?s)# HeapAlloc = (\d+).*# Stack = (\d+)`)

// liveHeap has a process collect its garbage, and gives the bytes that are left, with those of its stacks.
func liveHeap(ctx context.Context, p standalone.Process) (int, error) {
	if _, err := fetchProfile(ctx, p, "heap?gc=1"); err != nil { // what is in a sync.Pool survives one collection
		return 0, err
	}
	page, err := fetchProfile(ctx, p, "heap?gc=1&debug=1")
	if err != nil {
		return 0, err
	}
	match := heapAndStacks.FindSubmatch(page)
	if match == nil {
		return 0, fmt.Errorf("the heap profile of %s has no totals", p.Name)
	}
	heap, heapErr := strconv.Atoi(string(match[1]))
	stacks, stacksErr := strconv.Atoi(string(match[2]))
	return heap + stacks, errors.Join(heapErr, stacksErr)
}
