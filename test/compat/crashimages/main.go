//go:build compat && linux

// Command crashimages runs a program, and copies a folder after each change that the program makes to it.
//
//	crashimages FOLDER IMAGES PROGRAM ARGUMENT...
//
// Each copy is what would have been left had the program been killed at that moment. Several may
// run at once with the same FOLDER and IMAGES; they then take turns, so that no copy catches another's
// change half made. A copy is named by its number, the system call and the file.
package main

import (
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/rogpeppe/go-internal/lockedfile"
)

func main() {
	if len(os.Args) < 4 {
		fmt.Fprintln(os.Stderr, "usage: crashimages FOLDER IMAGES PROGRAM ARGUMENT...")
		os.Exit(2)
	}
	status, err := run(os.Args[1], os.Args[2], exec.Command(os.Args[3], os.Args[4:]...))
	if err != nil {
		fmt.Fprintln(os.Stderr, "crashimages:", err)
		os.Exit(1)
	}
	os.Exit(status)
}

func run(folder, images string, program *exec.Cmd) (status int, err error) {
	if folder, err = filepath.EvalSymlinks(folder); err != nil {
		return 0, err
	}
	runtime.LockOSThread() // only the thread that started a program may trace it
	program.Stdout, program.Stderr, program.SysProcAttr = os.Stdout, os.Stderr, &syscall.SysProcAttr{Ptrace: true}
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM)
	if err := program.Start(); err != nil {
		return 0, err
	}
	go func() { _ = program.Process.Signal(<-stop) }()

	turn := lockedfile.MutexAt(images + ".lock")
	return trace(program.Process.Pid, func(call, path string, proceed func() (bool, error)) error {
		name, inside := strings.CutPrefix(path, folder+"/")
		if !inside {
			return nil
		}
		unlock, err := turn.Lock()
		if err != nil {
			return err
		}
		defer unlock()
		if succeeded, err := proceed(); err != nil || !succeeded {
			return err
		}
		earlier, err := os.ReadDir(images)
		if err != nil {
			return err
		}
		return os.CopyFS(filepath.Join(images, fmt.Sprintf("%05d %s %s", len(earlier), call, strings.ReplaceAll(name, "/", " "))), os.DirFS(folder))
	})
}
