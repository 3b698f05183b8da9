"""The type of what is read from, or written to, a JSON or TOML file."""

from typing import Any

type Json = dict[str, Any]  # a file's values are checked where they are used
