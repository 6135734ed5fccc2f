package body

import (
	"errors"
	"strconv"
	"time"
)

// Reporting is a location Configuration (TS 24.379 F.3): how often a client reports where it is. Zero is never.
type Reporting struct {
	Every          time.Duration `json:"every,omitzero"`
	EmergencyEvery time.Duration `json:"emergencyEvery,omitzero"` // while its user is in an emergency
}

// ParseReporting reads the periodic triggers of a Configuration. A period that cannot be read counts as none.
func ParseReporting(data []byte) (Reporting, error) {
	root, err := parseXML(data, "location-info")
	if err != nil {
		return Reporting{}, err
	}
	config := root.first("Configuration")
	if config == nil {
		return Reporting{}, errors.New("location-info: the document is not a Configuration")
	}
	return Reporting{
		Every:          readPeriod(config.first("TriggeringCriteria"), config.first("NonEmergencyLocationInformation")),
		EmergencyEvery: readPeriod(config.first("EmergencyTriggeringCriteria"), config.first("EmergencyLocationInformation")),
	}, nil
}

func readPeriod(criteria, wanted *element) time.Duration {
	seconds, err := strconv.ParseUint(criteria.first("PeriodicReport").value(), 10, 31)
	if err != nil || seconds == 0 {
		return 0
	}
	if least, err := strconv.ParseUint(wanted.first("minimumIntervalLength").value(), 10, 31); err == nil {
		seconds = max(seconds, least)
	}
	return time.Duration(seconds) * time.Second
}

// Part writes the Configuration. The periods are rounded up to whole seconds.
func (r Reporting) Part() Part {
	const wanted = "<GeographicalCoordinate/><minimumIntervalLength>1</minimumIntervalLength>"
	w := make(writer, 0, 896).
		raw(declaration, locationRoot, `<Configuration ConfigScope="Full">`).
		raw("<NonEmergencyLocationInformation>", wanted, "</NonEmergencyLocationInformation>").
		raw("<EmergencyLocationInformation>", wanted, "</EmergencyLocationInformation>").
		criteria("TriggeringCriteria", "routine", r.Every).
		raw("<anyExt>").criteria("EmergencyTriggeringCriteria", "emergency", r.EmergencyEvery).raw("</anyExt>")
	return Part{TypeLocation, w.raw("</Configuration></location-info>")}
}

func (w writer) criteria(name, triggerID string, period time.Duration) writer {
	w = w.raw("<", name, ">")
	if period > 0 {
		seconds := strconv.FormatInt(int64((period-1)/time.Second+1), 10)
		w = w.raw(`<PeriodicReport TriggerId="`, triggerID, `">`, seconds, "</PeriodicReport>")
	}
	return w.raw("<GeographicalAreaChange/></", name, ">")
}
