package demo

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// sceneLimit is how long a scene may take. It is generous, because a busy machine is no fault of the system.
const sceneLimit = time.Minute

// incident is what the scenes share.
type incident struct {
	*transcript
	shell shell
	pods  [2]dataplane
	kept  bool // the system stays up, to be tried by hand

	crew                                     crew
	dispatch, medic1, medic2, medic3, engine *unit
}

func (in *incident) playScenes(ctx context.Context) error {
	defer func() {
		for _, u := range in.crew {
			u.Close()
		}
	}()
	for _, s := range in.story() {
		in.rest(ctx)
		in.heading(s.title)
		ctx, cancel := context.WithTimeout(ctx, sceneLimit)
		err := s.play(ctx)
		cancel()
		if err := errors.Join(err, in.crew.failures()); err != nil {
			return fmt.Errorf("in %q: %w", s.title, err)
		}
	}
	return nil
}
