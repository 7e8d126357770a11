package modem

import (
	"testing"

	"golang.org/x/text/encoding/charmap"
)

func TestCodePagesAgreeWithTheLibrarys(t *testing.T) {
	for charset, page := range map[Charset]*charmap.Charmap{CP437: charmap.CodePage437, Latin1: charmap.ISO8859_1} {
		for octet := 0x80; octet <= 0xFF; octet++ {
			shown, want := string([]byte{byte(octet)}), string(page.DecodeByte(byte(octet)))
			if typed, ok := charset.encode(want); charset.decode(shown) != want || typed != shown || !ok {
				t.Errorf("%s: %#x reads as %q, and %q is typed as %q", charset, octet, charset.decode(shown), want, typed)
			}
		}
	}
}
