package spool

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
)

// A record is two lines: "smsagent 1" with the second line's CRC-32, and JSON.

func header(body []byte) []byte {
	return fmt.Appendf(nil, "smsagent 1 %08x\n", crc32.ChecksumIEEE(body))
}

func encode[T any](value T) ([]byte, error) {
	body, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	body = append(body, '\n')
	return append(header(body), body...), nil
}

func decode[T any](data []byte) (value T, err error) {
	_, body, _ := bytes.Cut(data, []byte("\n"))
	if !bytes.HasPrefix(data, header(body)) {
		return value, errors.New("its checksum does not match")
	}
	err = json.Unmarshal(body, &value)
	return value, err
}
