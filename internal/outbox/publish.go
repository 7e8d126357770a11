package outbox

import (
	"errors"
	"slices"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/spool"
)

// PublishNext hands the waiting results of one request to publish, and drops
// those that it took. It reports false if nothing waits. Only one goroutine may
// call it.
func (o *Outbox) PublishNext(publish func(bridge.Result, *Echo) error) (bool, error) {
	key, oldest, err := o.oldestResults()
	if oldest == nil {
		return false, err
	}
	published := 0
	for _, result := range oldest.Unpublished {
		if err = publish(result, oldest.Echo); err != nil {
			break
		}
		published++
	}
	if err != nil && published == 0 {
		return false, err
	}

	o.mu.Lock()
	defer o.mu.Unlock()
	r, loadErr := o.load(key)
	if loadErr != nil {
		return false, errors.Join(err, loadErr)
	}
	if err == nil {
		o.unpublished = o.unpublished[1:]
	}
	if r.Unpublished = r.Unpublished[min(published, len(r.Unpublished)):]; len(r.Unpublished) == 0 && r.finished() {
		return true, o.retire(key, r)
	}
	if published > 0 && o.save(key, r) != nil {
		o.config.Changed() // Tick repeats the write
	}
	return true, err
}

// oldestResults returns a copy with only the results and the echo, or nil.
func (o *Outbox) oldestResults() (key spool.Key, oldest *request, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for ; len(o.unpublished) > 0; o.unpublished = o.unpublished[1:] {
		key = o.unpublished[0]
		if r, err := o.load(key); err == nil {
			return key, &request{Unpublished: slices.Clone(r.Unpublished), Echo: r.Echo}, nil
		} else if !errors.Is(err, spool.ErrNotFound) {
			o.unpublished = append(o.unpublished[1:], key) // it must not hold up the others
			return key, nil, err
		}
	}
	return key, nil, nil
}
