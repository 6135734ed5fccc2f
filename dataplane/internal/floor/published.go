package floor

// What the service configuration tells radios of floor control. A group may have another T2.
const (
	T1         = t1
	T2         = defaultT2
	T3         = t3
	T7         = t7
	T8         = t8
	T20        = t20
	C7         = c7
	C20        = c20
	QueueDepth = queueDepth
)
