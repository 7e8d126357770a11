//go:build !linux

package power

import (
	"errors"
	"fmt"
)

var errNotLinux = fmt.Errorf("%w: this driver needs Linux", errors.ErrUnsupported)

func openGPIO(string, string, role, bool) (Line, error) { return nil, errNotLinux }

func resetUSB(string) error { return errNotLinux }
