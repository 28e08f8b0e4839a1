package multigrid

// pass does some work on the rows lo..hi−1 of a level.
type pass func(lo, hi int)

// run makes the passes over a stage, with the outcome of making one after the other. Each may
// read what the one before has written in the neighbouring rows, and overwrite what that has read.
//
// Where neighbours are close, each pass follows the one before at just that distance, and finds
// the matrix still in the cache. The rows are cut into segments for the threads. Near a cut, the
// later passes must wait for the other side, so they leave those rows to the end.
func (c *cycle) run(s *stage, passes ...pass) {
	tasks := (s.padded + taskRows - 1) / taskRows
	do := func(p pass, task int) { p(task*taskRows, min(s.padded, (task+1)*taskRows)) }
	// A segment must be long beside the rows that it leaves. Many threads need several each, to even out their pace.
	const leastLength, mostPerThread = 2, 4
	lag, threads := (s.bandwidth+taskRows-1)/taskRows, c.pool.Threads()
	segments := threads * min(max(1, threads/2), mostPerThread)
	if len(passes) == 1 || tasks < segments*max(leastLength*2*lag*(len(passes)-1), 1) {
		for _, p := range passes {
			c.pool.Ranges(s.padded, taskRows, p)
		}
		return
	}
	cut := func(segment int) int { return tasks * segment / segments }
	c.pool.For(segments, func(segment int) {
		first, end := cut(segment), cut(segment+1)
		for front := first; front < end+lag*(len(passes)-1); front++ {
			for k, p := range passes {
				task, margin := front-k*lag, k*lag
				if first <= task && task < end && (segment == 0 || first+margin <= task) && (end == tasks || task < end-margin) {
					do(p, task)
				}
			}
		}
	})
	for k, p := range passes {
		margin := k * lag
		c.pool.For((segments-1)*2*margin, func(i int) { do(p, cut(1+i/(2*margin))-margin+i%(2*margin)) })
	}
}
