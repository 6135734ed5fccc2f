package loop

// Slice is how many items of a long job are worked on in one turn of the loop. Whatever else is posted waits for no more.
const Slice = 128

// Backlog does long jobs in order, a slice at a time. It is used only on its loop. The zero value is empty.
type Backlog struct{ steps []func() }

// Each calls do for every item, and then done, after the backlog's earlier jobs. With none of those, the first slice is
// done at once. The rest count as news.
func Each[T any](l *Loop, b *Backlog, items []T, do func(T), done func()) {
	idle := len(b.steps) == 0
	for ; len(items) > Slice; items = items[Slice:] {
		b.steps = append(b.steps, step(items[:Slice], do, func() {}))
	}
	if b.steps = append(b.steps, step(items, do, done)); idle {
		b.run(l)
	}
}

func step[T any](items []T, do func(T), done func()) func() {
	return func() {
		for _, item := range items {
			contain(func() { do(item) }) // one item's panic must not lose the others, nor done
		}
		done()
	}
}

func (b *Backlog) run(l *Loop) {
	contain(b.steps[0])
	if b.steps[0], b.steps = nil, b.steps[1:]; len(b.steps) > 0 {
		l.PostNews(func() { b.run(l) })
	}
}
