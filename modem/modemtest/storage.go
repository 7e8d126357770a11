package modemtest

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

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

func (r *record) String() string {
	return fmt.Sprintf("%d,,%d\r\n%X", r.state, len(pdu.TPDU(r.pdu)), r.pdu)
}

// memory is the message stores and the choice among them, which survives a restart.
type memory struct {
	stores                      map[string][]*record
	firstIndex                  int
	reading, writing, receiving string
}

func newMemory(options Options) memory {
	m := memory{
		stores:  map[string][]*record{"SM": make([]*record, options.Slots), "ME": make([]*record, 10)},
		reading: "SM", writing: "SM", receiving: "SM",
	}
	if !options.FirstSlot0 {
		m.firstIndex = 1
	}
	if options.ReportStore {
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

// slot returns the reading store's slot, or nil if there is no such index.
func (m *memory) slot(index int) **record {
	if slots, i := m.slots(m.reading), index-m.firstIndex; i >= 0 && i < len(slots) {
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

func (m *Modem) preferredStores(c call) result {
	mem := &m.memory
	switch c.form {
	case query:
		return answer("+CPMS: %q,%s,%q,%s,%q,%s",
			mem.reading, mem.counts(mem.reading), mem.writing, mem.counts(mem.writing), mem.receiving, mem.counts(mem.receiving))
	case test:
		const stores = `("SM","ME","MT")`
		return answer("+CPMS: %s,%s,%s", stores, stores, stores)
	case set:
		unknown := func(name string) bool { return mem.slots(name) == nil }
		if len(c.args) > 3 || slices.ContainsFunc(c.args, unknown) || slices.Contains(c.args[1:], "SR") {
			return smsNotAllowed
		}
		for i, name := range c.args {
			*[]*string{&mem.reading, &mem.writing, &mem.receiving}[i] = name
		}
		return answer("+CPMS: %s,%s,%s", mem.counts(mem.reading), mem.counts(mem.writing), mem.counts(mem.receiving))
	default:
		return plainError
	}
}

// show prints a record, and marks it as read unless the second argument is 1.
func show(r *record, c call) string {
	text := r.String()
	if r.state == unread && c.number(1, 0) == 0 {
		r.state = wasRead
	}
	return text
}

func (m *Modem) read(c call) result {
	switch slot := m.memory.slot(c.number(0, -1)); {
	case c.form == test:
		return ok
	case slot == nil:
		return smsInvalidIndex
	case *slot == nil:
		return ok
	default:
		return answer("+CMGR: %s", show(*slot, c))
	}
}

func (m *Modem) list(c call) result {
	state := c.number(0, unread)
	if c.form == test {
		return answer("+CMGL: (0-4)")
	} else if state < 0 || state > anyState {
		return smsInvalidPDU
	}
	var r result
	for i, slot := range m.memory.slots(m.memory.reading) {
		if *slot != nil && (state == anyState || state == (*slot).state) {
			r.lines = append(r.lines, fmt.Sprintf("+CMGL: %d,%s", i+m.memory.firstIndex, show(*slot, c)))
		}
	}
	return r
}

func (m *Modem) delete(c call) result {
	mem := &m.memory
	byFlag := [][]int{1: {wasRead}, 2: {wasRead, wasSent}, 3: {wasRead, wasSent, unsent}, 4: {wasRead, wasSent, unsent, unread}}
	switch slot, flag := mem.slot(c.number(0, -1)), c.number(1, 0); {
	case c.form == test:
		return answer("+CMGD: (%d-%d)", mem.firstIndex, mem.firstIndex+len(mem.slots(mem.reading))-1)
	case flag > 0 && flag < len(byFlag):
		for _, slot := range mem.slots(mem.reading) {
			if *slot != nil && slices.Contains(byFlag[flag], (*slot).state) {
				*slot = nil
			}
		}
	case slot == nil || flag != 0:
		return smsInvalidIndex
	default:
		*slot = nil
	}
	return ok
}

func (m *Modem) writeDraft(c call) result {
	return m.promptForPDU(c, func(b []byte) result {
		index, stored := m.memory.put(m.memory.writing, &record{state: c.number(1, unsent), pdu: b})
		if !stored {
			return smsMemoryFull
		}
		return answer("+CMGW: %d", index)
	})
}

// promptForPDU asks for a PDU of the length in the first argument, and hands it to use.
func (m *Modem) promptForPDU(c call, use func([]byte) result) result {
	length := c.number(0, -1)
	if c.form == test {
		return ok
	} else if length < 1 || length > 164 {
		return smsInvalidPDU
	}
	m.input.body = func(text string) result {
		b, err := hex.DecodeString(strings.TrimSpace(text))
		if err != nil || len(pdu.TPDU(b)) != length {
			return smsInvalidPDU
		}
		return use(b)
	}
	return ok
}
