"""A result at a glance, in a terminal or a notebook. Neither form grows with the result."""

import textwrap
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

HEAD = 5
"""The rows, and the notes, that are shown."""
_COLUMNS = 12


def _brief(value: Any, width: int = 40) -> str:
    """Long text loses its middle, since paths and names often differ only at their ends."""
    if isinstance(value, list | dict) and (len(value) > width or len(str(value)) > width):
        return f"<{type(value).__name__} of {len(value):,}>"
    text = f"{value:.6g}" if isinstance(value, float) else "".join(c if c.isprintable() else " " for c in str(value))
    return text if len(text) <= width else f"{text[: width // 2]}...{text[3 - width // 2 :]}"


def as_text(title: str, facts: Mapping[str, Any]) -> str:
    shown = {key: repr(_brief(value)) if isinstance(value, str) else _brief(value) for key, value in facts.items()}
    # Lines break between keys, and nowhere else.
    pairs = ", ".join(f"{key}={text}".replace(" ", "\0") for key, text in shown.items())
    lines = textwrap.fill(f"<{title}: {pairs}", 110, subsequent_indent="  ", max_lines=6, break_on_hyphens=False)
    return lines.replace("\0", " ") + ">"


def as_html(title: str, facts: Mapping[str, Any], meanings: Mapping[str, str], head: Sequence[Any], rows: int) -> str:
    """`head` is the start of a table of so many `rows`. The classes keep MathJax from reading a name as a formula."""

    def cell(value: Any, width: int = 50, tag: str = "td") -> str:
        return f'<{tag} style="text-align: left; padding: 2px 8px">{escape(_brief(value, width))}</{tag}>'

    notes = facts.get("notes", [])
    parts = [f"<b>{title}</b><ul>", *(f"<li>{escape(_brief(note, 400))}</li>" for note in notes[:HEAD])]
    parts += [f"<li>And {len(notes) - HEAD:,} more.</li>" * (len(notes) > HEAD), "</ul><table>"]
    for key, value in facts.items():
        shown = cell(value, 400 if key == "command" else 60)
        parts += ["<tr>", cell(key, tag="th"), shown, cell(meanings.get(key, ""), 200), "</tr>"]
    if head:
        columns = list(head[0])[:_COLUMNS]
        parts += [f"</table><p><code>.to_dataframe()</code> is {rows:,} × {len(head[0]):,}, and begins:</p>"]
        parts += ["<table><tr>", *(cell(name, tag="th") for name in columns), "</tr>"]
        parts += [f"<tr>{''.join(cell(row.get(name)) for name in columns)}</tr>" for row in head]
    return f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">{"".join(parts)}</table></div>'
