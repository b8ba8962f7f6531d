//go:build compat && linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A watcher is told that a thread is about to change a file. If it calls proceed, the change has been
// made, or has failed, when that returns; meanwhile no other thread can begin a system call.
type watcher func(call, path string, proceed func() (succeeded bool, err error)) error

// syscallStop is the signal of a stop at a system call, under PTRACE_O_TRACESYSGOOD.
const syscallStop = unix.SIGTRAP | 0x80

// trace follows a process that is stopped at its start, with all its threads, and returns its exit status.
func trace(pid int, watch watcher) (int, error) {
	var status unix.WaitStatus
	if _, err := wait(pid, &status); err != nil {
		return 0, err
	}
	if err := unix.PtraceSetOptions(pid, unix.PTRACE_O_TRACESYSGOOD|unix.PTRACE_O_TRACECLONE|unix.PTRACE_O_EXITKILL); err != nil {
		return 0, err
	}
	for thread := pid; ; {
		var err error
		if status.Stopped() && status.StopSignal() == syscallStop {
			err = inspect(thread, &status, watch)
		}
		if err == nil && status.Stopped() {
			err = unix.PtraceSyscall(thread, signalToPassOn(status))
		}
		switch {
		case err != nil && !errors.Is(err, unix.ESRCH): // a thread is gone as soon as another exits
			return 0, err
		case thread == pid && !status.Stopped():
			return status.ExitStatus(), nil
		}
		if thread, err = wait(-1, &status); err != nil {
			return 0, err
		}
	}
}

func wait(thread int, status *unix.WaitStatus) (int, error) {
	for {
		if thread, err := unix.Wait4(thread, status, unix.WALL, nil); !errors.Is(err, unix.EINTR) {
			return thread, err
		}
	}
}

// signalToPassOn leaves out the signals that only tracing causes.
func signalToPassOn(status unix.WaitStatus) int {
	if signal := status.StopSignal(); signal != syscallStop && signal != unix.SIGTRAP && signal != unix.SIGSTOP {
		return int(signal)
	}
	return 0
}

// inspect shows the watcher a call that a stopped thread is entering, and keeps status current.
func inspect(thread int, status *unix.WaitStatus, watch watcher) error {
	entry, err := callOf(thread)
	if err != nil || entry.stage != unix.PTRACE_SYSCALL_INFO_ENTRY {
		return err
	}
	name, path := entry.change(thread)
	if name == "" {
		return nil
	}
	return watch(name, path, func() (bool, error) {
		if err := unix.PtraceSyscall(thread, 0); err != nil {
			return false, err
		}
		if _, err := wait(thread, status); err != nil || !status.Stopped() {
			return false, err
		}
		exit, err := callOf(thread)
		return exit.value >= 0, err
	})
}

// call is struct ptrace_syscall_info of ptrace(2).
type call struct {
	stage uint8
	_     [23]byte
	value int64 // the call's number on entry, and its result on exit
	args  [6]uint64
}

func callOf(thread int) (c call, err error) {
	if _, _, errno := unix.Syscall6(unix.SYS_PTRACE, unix.PTRACE_GET_SYSCALL_INFO, uintptr(thread), unsafe.Sizeof(c), uintptr(unsafe.Pointer(&c)), 0, 0); errno != 0 {
		return c, errno
	}
	return c, nil
}

// change names the call and its file, if it is one of those by which Go programs change files.
func (c call) change(thread int) (name, path string) {
	open := func(descriptor uint64) string {
		link := fmt.Sprintf("/proc/%d/fd/%d", thread, int32(descriptor))
		if int32(descriptor) == unix.AT_FDCWD {
			link = fmt.Sprintf("/proc/%d/cwd", thread)
		}
		target, _ := os.Readlink(link) // if there is none, the call fails too
		return target
	}
	named := func(folder, address uint64) string {
		text := make([]byte, unix.PathMax)
		n, _ := unix.PtracePeekData(thread, uintptr(address), text) // it stops where the memory ends
		text, _, _ = bytes.Cut(text[:n], []byte{0})
		if filepath.IsAbs(string(text)) {
			return string(text)
		}
		return filepath.Join(open(folder), string(text))
	}
	switch c.value {
	case unix.SYS_WRITE, unix.SYS_WRITEV, unix.SYS_PWRITE64:
		return "write", open(c.args[0])
	case unix.SYS_COPY_FILE_RANGE:
		return "write", open(c.args[2])
	case unix.SYS_FTRUNCATE:
		return "truncate", open(c.args[0])
	case unix.SYS_OPENAT:
		if c.args[2]&(unix.O_CREAT|unix.O_TRUNC) != 0 {
			return "create", named(c.args[0], c.args[1])
		}
	case unix.SYS_MKDIRAT:
		return "mkdir", named(c.args[0], c.args[1])
	case unix.SYS_LINKAT:
		return "link", named(c.args[2], c.args[3])
	case unix.SYS_RENAMEAT, unix.SYS_RENAMEAT2:
		return "rename", named(c.args[2], c.args[3])
	case unix.SYS_UNLINKAT:
		return "remove", named(c.args[0], c.args[1])
	}
	return "", ""
}
