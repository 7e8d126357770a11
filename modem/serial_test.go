package modem_test

import (
	"errors"
	"io/fs"
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/modemtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestSerialPortIsExclusiveAndNoticesUnplugging(t *testing.T) {
	device := modemtest.New(modemtest.Options{})
	defer device.Close()
	path, err := device.OpenPTY()
	if err != nil {
		t.Fatal(err)
	}
	for _, unplug := range []bool{false, true} {
		port, err := modem.OpenSerial(path, 115200)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := modem.OpenSerial(path, 9600); !errors.Is(err, modem.ErrPortBusy) {
			t.Errorf("a second opening gave %v", err)
		}
		m := modem.New(port, modem.Config{})
		if info, err := m.Init(t.Context()); err != nil || info.Model != "Quectel_M10" {
			t.Errorf("got %+v, %v", info, err)
		}
		if unplug {
			device.Unplug()
			<-m.Done()
		}
		if err := m.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestMissingPort(t *testing.T) {
	if _, err := modem.OpenSerial(filepath.Join(t.TempDir(), "ttyUSB0"), 115200); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}
