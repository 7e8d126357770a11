package modem_test

import (
	"testing"

	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/modemtest"
)

func TestUSSDAnswerIsReadableWhateverItsDCSSays(t *testing.T) {
	for shown, want := range map[string]string{
		"Saldo 5,20":                       "Saldo 5,20",
		"Gr\xfc\xdfe":                      "Grüße",
		"1250":                             "1250",
		"447700900123":                     "447700900123",
		"89441000301234567890":             "89441000301234567890",
		"53756363657373":                   "Success",
		"0414043004420430":                 "Дата",
		"E8329BFD4697D9EC37":               "hellohello",
		"31D98C56B3DD1A":                   "1234567",
		"42616C616E63653A20352E3030":       "Balance: 5.00",
		"42616C616E63653A20352E303021":     "Balance: 5.00!",
		"00420061006C002000350020004B010D": "Bal 5 Kč",
		"04110430043B0430043D0441":         "Баланс",
		"60A876844F59989D4E3A00355143":     "您的余额为5元",
	} {
		for _, dcs := range []string{"15", "72"} {
			onBench(t, modemtest.Options{}, func(b *bench) {
				b.device.Inject(modemtest.Fault{Command: "AT+CUSD", Reply: "OK\r\n+CUSD: 2,\"" + shown + "\"," + dcs})
				expect(b, shown, value(b.modem.USSD(b.Context(), "*100#")), modem.USSDReply{Text: want})
			})
		}
	}
}

func TestUSSDFailsInWords(t *testing.T) {
	onBench(t, modemtest.Options{}, func(b *bench) {
		b.device.Inject(modemtest.Fault{Command: `AT+CUSD=1,"*1#"`, Reply: "OK"})
		for code, want := range map[string]string{
			"*1#": "the network has not answered within 30s", "*2#": "the network does not know this code, or has no USSD on this connection",
			`";+CMGD=1,4`: "a USSD code has 1 to 160 digits, letters and signs such as * and #",
		} {
			_, err := b.modem.USSD(b.Context(), code)
			expect(b, code, err.Error(), want)
		}
	})
}
