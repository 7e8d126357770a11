package modemtest

import (
	"fmt"

	"github.com/smsagent/smsagent/pdu"
)

// <stat> of a stored message (27.005 §3.1).
const (
	unread = iota
	wasRead
	unsent
	wasSent
	anyState
)

type record struct {
	state int
	pdu   []byte
}

// deliver returns nil for an empty slot, and for anything but an SMS-DELIVER.
func (r *record) deliver() *pdu.Deliver {
	if r == nil {
		return nil
	}
	message, _ := pdu.Decode(r.pdu)
	d, _ := message.(*pdu.Deliver)
	return d
}

// memory is the message stores and the choice among them, which survives a restart.
type memory struct {
	stores                      map[string][]*record
	firstIndex                  int
	reading, writing, receiving string
}

func newMemory(slots int, model model) memory {
	m := memory{
		stores:  map[string][]*record{"SM": make([]*record, slots), "ME": make([]*record, 10)},
		reading: "SM", writing: "SM", receiving: "SM",
	}
	if !model.firstSlot0 {
		m.firstIndex = 1
	}
	if model.storesReports() {
		m.stores["SR"] = make([]*record, 10)
	}
	return m
}

// slots returns the slots of a store, or nil. "MT" is the SIM and then the modem's own.
func (m *memory) slots(name string) (slots []**record) {
	if name == "MT" {
		return append(m.slots("SM"), m.slots("ME")...)
	}
	for i := range m.stores[name] {
		slots = append(slots, &m.stores[name][i])
	}
	return slots
}

func (m *memory) used(name string) (used int) {
	for _, slot := range m.slots(name) {
		if *slot != nil {
			used++
		}
	}
	return used
}

func (m *memory) full(name string) bool { return m.used(name) == len(m.slots(name)) }

func (m *memory) counts(name string) string {
	return fmt.Sprintf("%d,%d", m.used(name), len(m.slots(name)))
}

// put fills the lowest free slot and returns its index.
func (m *memory) put(name string, r *record) (index int, stored bool) {
	for i, slot := range m.slots(name) {
		if *slot == nil {
			*slot = r
			return i + m.firstIndex, true
		}
	}
	return 0, false
}

// slotIn returns nil if there is no such index.
func (m *memory) slotIn(store string, index int) **record {
	if slots, i := m.slots(store), index-m.firstIndex; i >= 0 && i < len(slots) {
		return slots[i]
	}
	return nil
}

// Stored returns the number of messages in all stores.
func (m *Modem) Stored() (count int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for name := range m.memory.stores {
		count += m.memory.used(name)
	}
	return count
}

// PutDraft puts an SMS-SUBMIT, or any other bytes, into a store as an unsent
// message. It reports false if the store is full.
func (m *Modem) PutDraft(store string, b []byte) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, stored := m.memory.put(store, &record{state: unsent, pdu: b})
	return stored
}
