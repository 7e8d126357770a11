package outbox

import (
	"slices"
	"sort"
	"time"

	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/spool"
)

// job is a message that is still to be sent to one recipient. There may be 100,000, so it is small.
type job struct {
	key                  spool.Key
	priority             int32
	recipient, partsLeft uint8
	times                *times // nil for most
}

type times struct {
	expiry    *expiry
	notBefore time.Time
}

func (j *job) read() times {
	if j.times == nil {
		return times{}
	}
	return *j.times
}

func (j *job) putOff(d time.Duration) { j.times = &times{j.read().expiry, time.Now().Add(d)} }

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
		left := j.read().notBefore.Sub(now)
		if left <= 0 {
			return j, 0
		}
		soonest = clock.Sooner(soonest, left)
	}
	return nil, soonest
}
