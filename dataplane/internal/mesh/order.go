package mesh

import "github.com/cespare/xxhash/v2"

// Order says which earlier messages a message may overtake. With the zero value it overtakes none.
type Order struct {
	// Urgent messages overtake those that are not, unless one of those has the same Topic. So one without a Topic
	// comes before everything that was sent after it, and never waits for a bulk.
	Urgent bool
	// Topic is empty for none.
	Topic string
}

// frame is an encoded message. One without data is a heartbeat.
type frame struct {
	data    []byte
	topic   uint32 // a hash, or 0; two topics that collide only keep more order than they need
	urgent  bool
	compact bool
}

func (o Order) frame(data []byte) frame {
	f := frame{data: data, urgent: o.Urgent}
	if o.Topic != "" {
		f.topic = uint32(xxhash.Sum64String(o.Topic)) | 1
	}
	return f
}

// line is frames that wait their turn, at either end of a link.
type line struct {
	frames []frame
	bytes  int
	topics map[uint32]int
}

// yields reports whether f may go ahead of the whole line.
func (l *line) yields(f frame) bool { return f.urgent && l.topics[f.topic] == 0 }

func (l *line) push(f frame) {
	l.frames, l.bytes = append(l.frames, f), l.bytes+f.size()
	if f.topic != 0 {
		if l.topics == nil {
			l.topics = map[uint32]int{}
		}
		l.topics[f.topic]++
	}
}

func (l *line) pop() frame {
	f := l.frames[0]
	l.frames[0] = frame{}
	if l.bytes -= f.size(); len(l.frames) == 1 && cap(l.frames) <= keptFrames {
		l.frames = l.frames[:0]
	} else if l.frames = l.frames[1:]; len(l.frames) == 0 {
		l.frames = nil
	}
	if l.topics[f.topic] > 1 {
		l.topics[f.topic]--
	} else {
		delete(l.topics, f.topic)
	}
	return f
}

// keptFrames is the most room that an empty line keeps.
const keptFrames = 256

func (f frame) size() int { return frameHeaderSize + len(f.data) }
