package main

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"
)

// machine describes the hardware and how busy it is, as far as Linux's /proc tells.
func machine() string {
	facts := []string{fmt.Sprintf("%d CPUs", runtime.NumCPU())}
	if model := fromProc("cpuinfo", `model name\s*: (.+)`); model != "" {
		facts = append(facts, model)
	}
	facts = append(facts, runtime.GOOS+"/"+runtime.GOARCH, runtime.Version())
	if load := fromProc("loadavg", `^(\S+)`); load != "" {
		facts = append(facts, "load average "+load+" at the start")
	}
	return strings.Join(facts, ", ")
}

func fromProc(file, pattern string) string {
	text, _ := os.ReadFile("/proc/" + file) // Without the file there is no match.
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		return string(match[1])
	}
	return ""
}
