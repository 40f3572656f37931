"""Starts `python -m MODULE` as a child process: by a fork if that is safe, or else afresh."""

import gc
import importlib
import os
import runpy
import subprocess
import sys
import time
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

from dishopt import system

_POLL_SECONDS = 0.005


@dataclass
class Child:
    """Its standard input and output are pipes, unless `start` was told otherwise."""

    pid: int
    input: int | None
    output: int | None
    fresh: "subprocess.Popen[bytes] | None"
    status: int | None = None

    def send(self, line: str) -> None:
        assert self.input is not None
        with suppress(OSError), open(self.input, "wb", closefd=False) as pipe:  # it may have died
            pipe.write(f"{line}\n".encode())

    def receive(self) -> str:
        """The one line that it prints, or nothing if it ends first."""
        assert self.output is not None
        with open(self.output, "rb", closefd=False) as pipe:
            return pipe.readline().decode().strip()

    def ended(self, within_seconds: float = 0) -> bool:
        deadline = time.monotonic() + within_seconds
        while self.status is None:
            self.status = self.fresh.poll() if self.fresh else system.reap(self.pid)
            if self.status is None:
                if time.monotonic() >= deadline:
                    return False
                time.sleep(_POLL_SECONDS)
        return True

    def kill(self) -> None:
        if self.fresh:
            self.fresh.kill()
        elif not self.ended():
            self.status = system.reap(self.pid, kill=True)

    def close(self) -> None:
        for pipe in (self.input, self.output):
            if pipe is not None:
                os.close(pipe)
        self.input = self.output = None


def share_imports(*modules: str) -> None:
    """What is imported before a fork costs time and memory once, however many children follow."""
    if system.can_fork():
        gc.disable()  # imports make many objects, and next to no garbage
        try:
            for module in modules:
                importlib.import_module(module)
        finally:
            gc.freeze()
            gc.enable()


def start(
    name: str,
    command: Sequence[str],
    environment: Mapping[str, str],
    *,
    may_fork: bool,
    detach: bool = False,
    share_input: bool = False,
    keep_output: bool = True,
) -> Child:
    """`command` is a module and its arguments. Only a process of dishopt's own `may_fork`."""
    stdin, feed = (os.dup(0), None) if share_input else os.pipe()
    drain, stdout = os.pipe() if keep_output else (None, os.open(os.devnull, os.O_WRONLY))
    try:
        if may_fork and system.can_fork():
            pid = system.fork(name, stdin, stdout, detach) or _become(command, environment)
            return Child(pid, feed, drain, None)
        fresh = subprocess.Popen(
            [sys.executable, "-P", "-m", *command],
            stdin=stdin,
            stdout=stdout,
            env=environment,
            **(system.own_group() if detach else {}),
        )
        return Child(fresh.pid, feed, drain, fresh)
    except OSError:
        Child(0, feed, drain, None).close()
        raise
    finally:
        os.close(stdin)
        os.close(stdout)


def _become(command: Sequence[str], environment: Mapping[str, str]) -> NoReturn:
    status = 1
    try:
        gc.freeze()  # a collection would copy every page that the parent shares
        os.environ.clear()
        os.environ.update(environment)
        sys.argv = list(command)
        with open(0, closefd=False) as sys.stdin, open(1, "w", closefd=False) as sys.stdout:
            runpy.run_module(command[0], run_name="__main__")
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)
