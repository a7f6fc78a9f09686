package main

import (
	"context"
	"fmt"

	"github.com/conelayer/conelayer/check"
)

func (c console) check(ctx context.Context, j job) int {
	result, err := check.Problem(ctx, j.problem, j.solver, j.options)
	if err != nil {
		return c.fail(exitFailed, fmt.Errorf("%s: %w", j.path, err))
	}
	if _, err := fmt.Fprintf(c.out, "%s: %v\n", j.path, result); err != nil {
		return c.fail(exitFailed, err)
	}
	if len(result.Findings) > 0 {
		return exitFailed
	}
	return exitOK
}
