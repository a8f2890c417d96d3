package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio/file"
	"github.com/slphy/slphy/ue"
)

func (a *app) runOnFile(ctx context.Context, path string, f *runFlags, c *configs.Config, role configs.Role) error {
	out, writes := strings.CutPrefix(path, "tx=")
	// For a sync source that is told to send, a name that is not there can only be its output.
	if _, err := os.Stat(path); !writes && (!f.hardware.tx || role != configs.RoleSyncRef || !errors.Is(err, fs.ErrNotExist)) {
		return a.playFile(ctx, path, &f.receiveFlags, c, role)
	}
	if f.record.path != "" {
		return errors.New("--record keeps what a UE hears, and one that writes a file hears nothing")
	}
	return a.runToFile(ctx, out, &f.receiveFlags, c, role)
}

func (a *app) runToFile(ctx context.Context, path string, f *receiveFlags, c *configs.Config, role configs.Role) error {
	o, err := a.options(f, c, role)
	switch {
	case err != nil:
		return err
	case role == configs.RoleListen || role == configs.RoleUE && o.Start == nil:
		return errors.New("a UE that only writes a file hears no sync source: use --role syncref, or --role ue with --start")
	case o.Duration == 0:
		return errors.New("writing a file needs --duration")
	}
	d := f.description()
	d.Antennas = max(c.Ports(), c.Stream().Channels)
	w, err := createFor(c, path, d, "A sidelink UE, from slphy run")
	if err != nil {
		return err
	}
	defer w.Abort()
	tx := &file.Transmitter{Writer: w}
	o.Emit = a.annotating(w, c)
	u, err := ue.New(c, tx, o)
	if err != nil {
		return err
	}
	if err := a.feedGrants(ctx, c, u, false); err != nil {
		return err
	}
	if err := a.stepToEnd(ctx, u, "writing", o.Duration.Seconds()); err != nil {
		return radioError{err}
	}
	if err := tx.Pad(); err != nil {
		return radioError{err}
	}
	if err := a.finishRecording(w); err != nil {
		return radioError{err}
	}
	return a.conclude(nil, summaryEvent{}, u.Summary())
}
