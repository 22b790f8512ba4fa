"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from osiris._errors import InputError, warn
from osiris._files import PathLike, protect_input
from osiris.readers.frames import Frame

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Which of each four bytes are zero when a wide encoding holds mostly Latin text.
_ZERO_BYTES = {"0111": "utf-32-le", "1110": "utf-32-be", "0101": "utf-16-le", "1010": "utf-16-be"}
_NOT_TEXT = {
    b"\x1f\x8b": "a gzip archive. Unpack it first",
    b"PK\x03\x04": "a zip archive or a workbook, not text. Unpack it, or save it as text",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as .xlsx or CSV",
    b"%PDF-": "a PDF. Copy its table into a CSV file",
    b"\x89HDF": "an HDF5 or netCDF file, not text. Give a text file",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = re.compile("[\udc80-\udcff]")


def check_file(path: PathLike, limit_bytes: float) -> Path:
    """The path of an ordinary file that is no larger than the limit."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    if not file.exists():
        raise InputError(f"{path}: there is no such file. Check its name and its folder.")
    if not file.is_file():
        raise InputError(f"{path}: this is not an ordinary file. Save the data to a file first.")
    protect_input(file)
    size = file.stat().st_size
    if size > limit_bytes:
        raise InputError(
            f"{path}: this file has {size / 2**20:,.1f} MiB, and the limit is {limit_bytes / 2**20:,.0f} MiB."
            " Cut it down to what is needed."
        )
    return file


def read_bytes(path: PathLike, limit_bytes: float, count: int = -1) -> bytes:
    """A file's first `count` bytes, or all of them. A frame has none, so it passes for no kind of file."""
    if isinstance(path, Frame):
        return b""
    try:
        with check_file(path, limit_bytes).open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from None


def read_text(path: PathLike, limit_bytes: int, encoding: str | None = None) -> str:
    """Decode a file, with "\\n" for every kind of line end. A byte-order mark overrules `encoding`."""
    raw = read_bytes(path, limit_bytes)
    for start, kind in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"{path}: this is {kind}.")
    encoding = _marked_encoding(raw) or encoding
    try:
        text = raw.decode(encoding or "utf-8", "surrogateescape" if encoding in (None, "utf-8") else "strict")
    except LookupError:
        raise InputError(f'{path}: there is no encoding "{encoding}". Try utf-8 or cp1252.') from None
    except UnicodeError:
        raise InputError(f"{path}: this is not valid {encoding} text. Save it again as UTF-8.") from None
    # Loggers pad a file's end with zeros, and DOS marks it with Ctrl-Z.
    text = text.rstrip("\x00\x1a")
    if len(_CONTROL.findall(text[:65536])) > 2 + min(len(text), 65536) // 25 or (raw and not raw.strip(b"\0")):
        raise InputError(f"{path}: this is a binary file, not text. Save it as UTF-8 text.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _mend(text.replace("\ufeff", "").replace("\x00", ""), path)


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    lanes = [raw[offset:4096:4] for offset in range(4)]
    return _ZERO_BYTES.get("".join("1" if 2 * lane.count(0) > len(lane) else "0" for lane in lanes))


def _mend(text: str, path: PathLike) -> str:
    """Read as Windows-1252 the bytes that are not UTF-8, so that a file which mixes the two survives."""
    first = _UNDECODED.search(text)
    if not first:
        return text
    letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
    text = text.translate(letters)
    line = text.count("\n", 0, first.start()) + 1
    before = text[max(0, first.start() - 30) : first.start()].rpartition("\n")[2]
    after = text[first.start() : first.start() + 30].partition("\n")[0]
    warn(
        f"{path}, line {line}: this is not UTF-8, so it was read as Windows-1252:"
        f' "{before}{after}". If that looks wrong, save the file as UTF-8.'
    )
    return text
