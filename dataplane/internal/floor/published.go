package floor

// What the service configuration tells radios of floor control. A group may have another T2.
const (
	T1, T2, T3, T7, T8, T20 = t1, defaultT2, t3, t7, t8, t20
	C7, C20, QueueDepth     = c7, c20, queueDepth
)
