"""The evokelab command, run in this process, which saves its start-up time."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest.mock import patch

from evokelab.cli.main import main


@dataclass
class Result:
    status: int
    out: str
    err: str


def run(*arguments):
    """An exception that would show the user a traceback is raised here."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    argv = ["evokelab", *map(str, arguments)]
    with patch.object(sys, "argv", argv), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as exit:
            status = exit.code or 0
    return Result(status, out.getvalue(), err.getvalue())


def run_json(*arguments):
    result = run(*arguments, "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def refusal(*arguments):
    """The message of a command that must exit as for a user's mistake."""
    result = run(*arguments)
    assert (result.status, result.out) == (2, ""), result.err
    return result.err
