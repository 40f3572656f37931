"""The commands for certificates, run in this process to spare a start each."""

import io
import re
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest.mock import patch

from dishopt.cli.main import main


def command(folder, *arguments, status=0):
    """Runs `dishopt` in this folder."""
    folder.mkdir(exist_ok=True)
    out, err = io.StringIO(), io.StringIO()
    with (
        chdir(folder),
        redirect_stdout(out),
        redirect_stderr(err),
        patch.object(sys, "argv", ["dishopt", *map(str, arguments)]),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code
    assert code == status, err.getvalue()
    return SimpleNamespace(out=out.getvalue(), err=err.getvalue())


def fingerprints(text):
    return re.findall(r"(?:[0-9a-f]{4}-){7}[0-9a-f]{4}", text)


def enrol(operator, home, name, role="agent"):
    """Returns the member's TLS folder."""
    command(home, "enrol", "request", name)
    command(operator, "enrol", "sign", home / f"{name}.csr", "--role", role)
    command(home, "enrol", "install", operator / f"{name}.crt")
    return home / "tls"


def files_with_key(key, folder):
    """The files under this folder that hold the secret part of this key."""
    secret = key.read_bytes().splitlines()[2]
    return [path for path in folder.rglob("*") if path.is_file() and secret in path.read_bytes()]
