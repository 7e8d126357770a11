VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PREFIX  ?= /usr/local
FUZZTIME ?= 3m

.PHONY: build install demo test race e2e lint fuzz clean

# For another board: make build GOARCH=arm GOARM=6
build:
	CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o bin/smsagent ./cmd/smsagent

install:
	install -D -m 755 bin/smsagent $(DESTDIR)$(PREFIX)/bin/smsagent

demo:
	go run ./cmd/smsdemo

test:
	go test ./...

race:
	go test -race ./...

# Needs mosquitto and gammu.
e2e:
	go test -tags e2e -count=1 ./e2e

lint:
	go vet -tags e2e ./...
	go tool -modfile=tools/go.mod golangci-lint run

fuzz:
	go test ./pdu -run '^$$' -fuzz FuzzDecode -fuzztime $(FUZZTIME) -fuzzminimizetime 1s
	go test ./modem/at -run '^$$' -fuzz FuzzParser -fuzztime $(FUZZTIME) -fuzzminimizetime 1s
	go test ./bridge -run '^$$' -fuzz FuzzRequest -fuzztime $(FUZZTIME) -fuzzminimizetime 1s

clean:
	rm -rf bin
