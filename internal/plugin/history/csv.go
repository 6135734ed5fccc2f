package history

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/mcptt-operator/mcptt-operator/internal/plugin/kit"
	"github.com/mcptt-operator/mcptt-operator/internal/record"
)

var csvHeader = []string{
	"time", "drill", "event", "action", "kind", "group", "groupID", "to", "user", "mcpttID", "clientID", "by", "reason", "record", "call", "id",
	"personDown", "unverified", "latitude", "longitude", "accuracyMeters", "locationTime", "recipient", "recipientClientID", "told", "acknowledged",
}

// writeCSV gives a delivery a row for each radio.
func writeCSV(out io.Writer, entries []record.Entry) error {
	w := csv.NewWriter(out)
	_ = w.Write(csvHeader) // Error has the first
	for _, e := range foldDeliveries(entries) {
		recipients := e.Recipients
		if len(recipients) == 0 {
			recipients = make([]record.Recipient, 1)
		}
		cells := cellsOf(&e)
		for _, r := range recipients {
			_ = w.Write(slices.Concat(cells, texts(string(r.User), r.ClientID), []string{csvTime(r.Told), csvTime(r.Acknowledged)}))
		}
	}
	w.Flush()
	return w.Error()
}

func cellsOf(e *record.Entry) []string {
	// These are our own numbers, and must stay numbers south of the equator.
	position := make([]string, 4)
	if l := e.Location; l != nil {
		position = []string{strconv.FormatFloat(l.Latitude, 'f', 6, 64), strconv.FormatFloat(l.Longitude, 'f', 6, 64), "", csvTime(l.Time)}
		if l.AccuracyMeters > 0 {
			position[2] = strconv.Itoa(l.AccuracyMeters)
		}
	}
	return slices.Concat([]string{csvTime(e.Time), strconv.FormatBool(e.Drill)},
		texts(string(e.Event), string(e.Action), string(e.Kind), string(e.Group), e.GroupID, string(e.To), string(e.User), e.MCPTTID, e.ClientID,
			e.By, e.Reason, e.Record, e.Call, e.ID),
		[]string{strconv.FormatBool(e.PersonDown), strconv.FormatBool(e.Unverified)}, position)
}

// texts keeps what others wrote from being run by a spreadsheet or a terminal.
func texts(cells ...string) []string {
	for i, text := range cells {
		cells[i] = kit.Cell(kit.Printable(text))
	}
	return cells
}

func csvTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}
