package main

import (
	"fmt"
	"io"
	"sync"
)

// screen keeps the lines of several goroutines apart.
type screen struct {
	mu     sync.Mutex
	output io.Writer
}

func (s *screen) Write(b []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.output.Write(b)
}

func (s *screen) say(format string, args ...any) { _, _ = fmt.Fprintf(s, format+"\n", args...) }
