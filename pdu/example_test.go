package pdu_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"github.com/smsagent/smsagent/pdu"
)

func ExampleDecode() {
	b, _ := hex.DecodeString("0891683108200105F0040D91683156919771F600000190102191252305C8329BFD06")
	m, err := pdu.Decode(b)
	if err != nil {
		log.Fatal(err)
	}
	if d, ok := m.(*pdu.Deliver); ok {
		fmt.Println(d.From, d.Text())
	}
	// Output: +8613651979176 Hello
}

func ExampleSplitText() {
	to, _ := pdu.ParseNumber("+447700900123")
	parts, err := pdu.SplitText("Pump on", pdu.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, part := range parts {
		b, _ := (&pdu.Submit{To: to, UserData: part}).MarshalBinary()
		fmt.Printf("AT+CMGS=%d\n%X\n", len(pdu.TPDU(b)), b)
	}
	// Output:
	// AT+CMGS=20
	// 0001000C91447700091032000007D07A1B0E7ABB01
}
