"""A protocol's TOML, read the same however an editor or a locale has saved it."""

import re
import tomllib
from typing import Any

from evokelab.errors import InputError

_QUOTED = r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*'
_SLIPS = re.compile(
    rf"{_QUOTED}"
    r"|(?P<numbers>\[[-+\d\s.,]*;[-+\d\s.,;]*\]|=[ \t]*[-+]?\d+,\d+(?=[ \t]*(?:#|$)))"
    r"|(?P<other>;|\b(?i:true|false)\b)",
    re.MULTILINE,
)


def read_fields(text: str, name: str) -> dict[str, Any]:
    try:
        return _fold_case(tomllib.loads(_SLIPS.sub(_mend, _title_as_comment(text))))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}{_quote_line(text, error)}") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a protocol.") from None


def _title_as_comment(text: str) -> str:
    """A first line that is no setting can only be a heading."""
    return re.sub(r"\A(\s*)([^\s#\[=][^=\n]*\n)", r"\1# \2", text)


def _mend(found: re.Match[str]) -> str:
    """Decimal commas, semicolons and `True` are never valid TOML, so each has one reading."""
    if found["numbers"]:
        return re.sub(r"(?<=\d),(?=\d)", ".", found[0]).replace(";", ",")
    return found[0].lower().replace(";", ",") if found["other"] else found[0]


def _fold_case(value: Any) -> Any:
    """Every field name is lower case, so another case cannot mean another field."""
    if isinstance(value, list):
        return [_fold_case(item) for item in value]
    if not isinstance(value, dict):
        return value
    folded = {key.lower(): _fold_case(item) for key, item in value.items()}
    # Two spellings of one name: keep both, so that the odd one is reported.
    return folded if len(folded) == len(value) else value


def _quote_line(text: str, error: tomllib.TOMLDecodeError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    return f": {line[:80]!r}."
