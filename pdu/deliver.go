package pdu

import "time"

// Deliver is an SMS-DELIVER (§9.2.2.1): a message from the service centre.
type Deliver struct {
	ServiceCentre Address
	From          Address
	// SentAt is when the centre took the message, in the centre's time zone.
	// It is zero if the time stamp is not a valid date.
	SentAt         time.Time
	Protocol       byte // TP-PID
	MoreMessages   bool // the centre holds more messages for this phone
	LoopPrevention bool
	StatusReport   bool // the sender will get a status report
	ReplyPath      bool
	UserData
}

func (d *Deliver) decode(r *reader, first byte) {
	d.MoreMessages = first&flagNoMoreMessages == 0
	d.LoopPrevention = first&flagLoopPrevention != 0
	d.StatusReport = first&flagStatusReport != 0
	d.ReplyPath = first&flagReplyPath != 0
	d.From = r.address("TP-OA")
	d.Protocol = r.octet("TP-PID")
	dcs := DCS(r.octet("TP-DCS"))
	d.SentAt = r.timestamp("TP-SCTS")
	d.UserData = r.userData(dcs, first&flagHeader != 0)
}

// MarshalBinary returns the PDU, service-centre field first.
func (d *Deliver) MarshalBinary() ([]byte, error) {
	var w writer
	w.serviceCentre(d.ServiceCentre)
	w.put(typeDeliver |
		flag(!d.MoreMessages, flagNoMoreMessages) |
		flag(d.LoopPrevention, flagLoopPrevention) |
		flag(d.StatusReport, flagStatusReport) |
		flag(len(d.Header) > 0, flagHeader) |
		flag(d.ReplyPath, flagReplyPath))
	w.address("TP-OA", d.From)
	w.put(d.Protocol, byte(d.DCS))
	w.timestamp("TP-SCTS", d.SentAt)
	w.userData(d.UserData)
	return w.result()
}
