package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"time"
)

const maxDatagram = 1500

var echoHelper = newHelper("echo", serveEcho)

// echo is another process that returns each datagram: the least that any server on this machine could do.
type echo struct {
	process *exec.Cmd
	conn    net.Conn
}

// startEcho starts an echo whose round trips fail after ctx's deadline.
func startEcho(ctx context.Context) (*echo, error) {
	command := echoHelper.command()
	e := &echo{process: exec.CommandContext(ctx, command[0], command[1:]...)}
	e.process.Stderr = os.Stderr
	// The echo ends when this pipe closes, so that it cannot outlive us.
	_, inErr := e.process.StdinPipe()
	out, outErr := e.process.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	if err := e.process.Start(); err != nil {
		return nil, err
	}
	if err := e.connect(ctx, out); err != nil {
		e.stop()
		return nil, fmt.Errorf("starting the echo: %w", err)
	}
	return e, nil
}

func (e *echo) connect(ctx context.Context, out io.Reader) (err error) {
	var address string
	if _, err := fmt.Fscanln(out, &address); err != nil {
		return err
	}
	if e.conn, err = net.Dial("udp", address); err != nil {
		return err
	}
	deadline, _ := ctx.Deadline()
	return e.conn.SetDeadline(deadline)
}

func (e *echo) stop() {
	if e.conn != nil {
		e.conn.Close()
	}
	_ = e.process.Process.Kill() // This fails only if it has ended already.
	_ = e.process.Wait()         // This reports our own signal.
}

func (e *echo) roundTrip(datagram []byte) (time.Duration, error) {
	reply := make([]byte, maxDatagram)
	pace()
	start := time.Now()
	if _, err := e.conn.Write(datagram); err != nil {
		return 0, err
	}
	n, err := e.conn.Read(reply)
	took := time.Since(start)
	if err == nil && !bytes.Equal(reply[:n], datagram) {
		err = fmt.Errorf("the echo returned %x for %x", reply[:n], datagram)
	}
	return took, err
}

// serveEcho is the other process. It prints its address, and serves until its standard input ends.
func serveEcho() error {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return err
	}
	fmt.Println(conn.LocalAddr())
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		conn.Close()
	}()
	datagram := make([]byte, maxDatagram)
	for err == nil {
		n, from, readErr := conn.ReadFromUDPAddrPort(datagram)
		if err = readErr; err == nil {
			_, err = conn.WriteToUDPAddrPort(datagram[:n], from)
		}
	}
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}
