package pdu

// Septets are packed from the least significant bit up (23.038 §6.1.2.1.1).

func packedOctets(septets int) int { return (septets*7 + 7) / 8 }

func pack(septets []byte) []byte {
	b := make([]byte, packedOctets(len(septets)))
	for i, septet := range septets {
		at, shift := i*7/8, i*7%8
		b[at] |= septet << shift
		if shift > 1 {
			b[at+1] |= septet >> (8 - shift)
		}
	}
	return b
}

// unpack needs at least packedOctets(n) octets.
func unpack(b []byte, n int) []byte {
	septets := make([]byte, n)
	for i := range septets {
		at, shift := i*7/8, i*7%8
		septet := b[at] >> shift
		if shift > 1 {
			septet |= b[at+1] << (8 - shift)
		}
		septets[i] = septet & 0x7F
	}
	return septets
}
