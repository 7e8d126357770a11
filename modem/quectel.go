package modem

import (
	"context"
	"fmt"
)

// These commands are those of Quectel's M-series. Sections refer to its GSM SMS application note.

// Kind is a kind of message, for [Modem.DeleteKind].
type Kind int

// The kinds.
const (
	KindRead Kind = iota + 1
	KindUnread
	KindSent
	KindUnsent
	KindReceived
	KindAll
)

// DeleteKind deletes every message of a kind from the reading store, on Quectel's
// M-series (AT+QMGDA, §2.4.2).
func (m *Modem) DeleteKind(ctx context.Context, kind Kind) error {
	words := []string{KindRead: "READ", KindUnread: "UNREAD", KindSent: "SENT", KindUnsent: "UNSENT", KindReceived: "INBOX", KindAll: "ALL"}
	line := fmt.Sprint("AT+QMGDA=", int(kind))
	if m.mode == TextMode && kind >= KindRead && kind <= KindAll {
		line = `AT+QMGDA="DEL ` + words[kind] + `"`
	}
	_, err := m.runOnStore(ctx, line, m.storage.slots)
	return err
}

// StoresClass0 asks whether flash messages are stored, on Quectel's M-series (AT+QCLASS0?, §4.3).
func (m *Modem) StoresClass0(ctx context.Context) (bool, error) {
	return m.querySwitch(ctx, "+QCLASS0")
}

// StoreClass0 chooses that (AT+QCLASS0).
func (m *Modem) StoreClass0(ctx context.Context, store bool) error {
	return m.setSwitch(ctx, "AT+QCLASS0=", store)
}

// SpecialCoding is how text mode codes the characters that the GSM alphabet lacks.
type SpecialCoding int

// The codings, named for the phones that use them.
const (
	NokiaCoding SpecialCoding = iota
	SiemensCoding
)

// SpecialCoding asks for the coding, on Quectel's M-series (AT+QSMSCODE?, §4.4).
func (m *Modem) SpecialCoding(ctx context.Context) (SpecialCoding, error) {
	answer, err := m.query(ctx, "+QSMSCODE")
	return SpecialCoding(max(answer.number(0), 0)), err
}

// SetSpecialCoding chooses it (AT+QSMSCODE).
func (m *Modem) SetSpecialCoding(ctx context.Context, coding SpecialCoding) error {
	_, err := m.run(ctx, fmt.Sprint("AT+QSMSCODE=", int(coding)))
	return err
}

// AnnouncesFull asks whether [Full] notices come, on Quectel's M-series (AT+QEXTUNSOL, §4.5).
func (m *Modem) AnnouncesFull(ctx context.Context) (bool, error) {
	reply, err := m.run(ctx, `AT+QEXTUNSOL="SM",2`)
	answer := valuesIn(reply, "+QEXTUNSOL:")
	return answer.number(len(answer)-1) == 1, err
}

// AnnounceFull chooses that.
func (m *Modem) AnnounceFull(ctx context.Context, announce bool) error {
	return m.setSwitch(ctx, `AT+QEXTUNSOL="SM",`, announce)
}
