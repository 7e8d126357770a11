package spool

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
)

// Key names a record.
type Key [12]byte

// KeyOf derives a key from content. The derivation is part of the format.
func KeyOf(content []byte) Key {
	sum := sha256.Sum256(content)
	return Key(sum[:len(Key{})])
}

func (k Key) String() string { return hex.EncodeToString(k[:]) }

// MarshalText returns the key as hex.
func (k Key) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads what MarshalText wrote.
func (k *Key) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(k)) {
		return fmt.Errorf("%q is not a key", text)
	}
	_, err := hex.Decode(k[:], text)
	return err
}
