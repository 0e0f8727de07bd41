"""Users' text, made safe for the terminal."""

from rich.console import Console
from rich.text import Text

from carla_ssm.textfiles import one_line


def plain_text(words: str, encoding: str | None = None, style: str = "") -> Text:
    encoding = encoding or Console().encoding
    return Text(one_line(words).encode(encoding, "replace").decode(encoding), style)
