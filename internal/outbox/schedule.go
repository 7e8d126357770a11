package outbox

import (
	"slices"
	"sort"
	"time"

	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/spool"
)

// job is a message that is still to be sent to one recipient.
type job struct {
	key       spool.Key
	recipient int
	priority  int
	partsLeft int
	expiry    *expiry
	notBefore time.Time
}

// schedule keeps the jobs by priority, and then in the order they came.
type schedule struct {
	jobs []*job
}

func (s *schedule) add(j *job) {
	i := sort.Search(len(s.jobs), func(i int) bool { return s.jobs[i].priority < j.priority })
	s.jobs = slices.Insert(s.jobs, i, j)
}

// remove takes time in proportion to the job's place, which is mostly first.
func (s *schedule) remove(j *job) {
	if i := slices.Index(s.jobs, j); i >= 0 {
		copy(s.jobs[1:], s.jobs[:i])
		s.jobs[0] = nil
		s.jobs = s.jobs[1:]
	}
}

// due returns the first job that is not backing off. If there is none, it
// returns the time until there is, or 0 for an empty schedule.
func (s *schedule) due() (*job, time.Duration) {
	var soonest time.Duration
	now := time.Now()
	for _, j := range s.jobs {
		if !j.notBefore.After(now) {
			return j, 0
		}
		soonest = clock.Sooner(soonest, j.notBefore.Sub(now))
	}
	return nil, soonest
}
