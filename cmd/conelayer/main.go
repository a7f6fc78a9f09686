// Command conelayer solves, differentiates and checks saved problems, and installs external solvers.
//
//	conelayer solve [-solver embedded|clarabel] [-method direct|lsmr] [-time-limit 30s] FILE...
//	conelayer check [-solver embedded|clarabel] [-method direct|lsmr] [-time-limit 30s] FILE...
//	conelayer install clarabel
//
// It exits with 0 if all is well, with 1 if a problem or an installation is not, and with 2 if a file
// or the command line could not be read. See docs/command.md for the file format and the output.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/conelayer/conelayer/solverbridge/clarabel"
)

const usage = `Usage:
  conelayer solve [flags] FILE...   print each problem's solution and derivatives as a line of JSON
  conelayer check [flags] FILE...   test each problem's derivative, and say what is wrong with the problem
  conelayer install clarabel        build the library for the Clarabel solver

A FILE is a problem in Clarabel's JSON form, or - for standard input. "conelayer solve -h" lists the flags.
`

// The exit statuses. Of several files, the largest counts.
const (
	exitOK = iota
	exitFailed
	exitBadInput
)

func main() {
	os.Exit(console{os.Stdin, os.Stdout, os.Stderr}.run(context.Background(), os.Args[1:]))
}

// console holds the standard streams of one run.
type console struct {
	in       io.Reader
	out, log io.Writer
}

func (c console) run(ctx context.Context, args []string) int {
	if len(args) == 0 {
		fmt.Fprint(c.log, usage)
		return exitBadInput
	}
	switch args[0] {
	case "solve":
		return c.eachFile(ctx, args, c.solve)
	case "check":
		return c.eachFile(ctx, args, c.check)
	case "install":
		return c.install(ctx, args[1:])
	case "help", "-h", "-help", "--help":
		fmt.Fprint(c.out, usage)
		return exitOK
	}
	fmt.Fprintf(c.log, "conelayer: there is no command %q\n\n%s", args[0], usage)
	return exitBadInput
}

func (c console) fail(status int, err error) int {
	fmt.Fprintln(c.log, "conelayer:", err)
	return status
}

func (c console) install(ctx context.Context, args []string) int {
	if !slices.Equal(args, []string{"clarabel"}) {
		fmt.Fprintln(c.log, "Usage: conelayer install clarabel")
		return exitBadInput
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM) // so that the build is cleared away
	defer stop()
	path, err := clarabel.Install(ctx, c.log)
	if err != nil {
		return c.fail(exitFailed, err)
	}
	fmt.Fprintln(c.out, path)
	return exitOK
}
