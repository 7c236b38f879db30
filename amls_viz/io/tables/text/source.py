"""A text file as slabs of whole lines in UTF-8, whatever its packing and encoding."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.names import listed
from amls_viz.io.advice import advice, refusal
from amls_viz.io.limits import damaged

FIRST_SLAB = 2**18
SLAB = 2**20
LONGEST_LINE = 2**22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "gb18030",
    "cp932",
    "cp949",
    "big5",
]
_UNPACKING_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError)


class Source:
    def __init__(self, content: Path | bytes, encoding: str | None = None) -> None:
        self._content = content
        self._encoding = encoding and codecs.lookup(encoding).name
        self._code_page: str | None = None
        self.notes: list[str] = []
        self.fraction = 0.0
        """How much of the file the slabs so far came from."""
        self.finished = False
        """Whether the latest slab was the last."""

    def slabs(self) -> Generator[bytes, None, None]:
        """From the start again on each call. The first slab is small, for a quick look."""
        content = self._content
        with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as file:
            size = max(file.seek(0, io.SEEK_END), 1)
            file.seek(0)
            with _unpacking_errors():
                stream = _unpacked(file)
                encoding = self._encoding or _wide_encoding(stream.read(4096))
                stream.seek(0)
            places: list[int] = []
            blocks = _blocks(stream, file, places)
            if encoding:
                blocks = _transcoded(blocks, encoding)
            for index, (slab, self.finished) in enumerate(_whole_lines(blocks)):
                self.fraction = 1.0 if self.finished else places[min(index, len(places) - 1)] / size
                slab = slab.removeprefix(codecs.BOM_UTF8) if index == 0 else slab
                yield slab if encoding or slab.isascii() else self.as_utf8(slab)

    def as_utf8(self, slab: bytes) -> bytes:
        with contextlib.suppress(UnicodeDecodeError):
            slab.decode()
            return slab
        if self._code_page is None:
            self._code_page = _guess_code_page(slab)
            template = (
                "The text is not UTF-8, and is read as {}; if names look wrong, give {encoding}."
            )
            self.notes.append(advice("guessed-encoding", template, self._code_page))
        if self._code_page == "cp1252":
            return slab.decode("utf-8", "amls_viz.cp1252").encode()
        return slab.decode(self._code_page, "replace").encode()


def to_utf8(content: bytes, encoding: str | None = None, notes: list[str] | None = None) -> bytes:
    """A whole file at once, whatever the length of its lines."""
    source = Source(content, encoding)
    if encoding := encoding or _wide_encoding(content[:4096]):
        content = b"".join(_transcoded(iter([content]), encoding))
    content = source.as_utf8(content.removeprefix(codecs.BOM_UTF8))
    if notes is not None:
        notes += source.notes
    return content


def _stray_bytes(error: Any) -> tuple[str, int]:
    """Keeps what is UTF-8 in a file that two editors have saved."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("amls_viz.cp1252", _stray_bytes)


def _guess_code_page(slab: bytes) -> str:
    sample = slab[:FIRST_SLAB] if not slab[:FIRST_SLAB].isascii() else slab
    runs = re.findall(rb"[\x80-\xff]+", sample)
    as_utf8 = sample.decode("utf-8", "replace")
    stray = as_utf8.count("\ufffd")
    # Western text has its accents one at a time; other scripts come in runs.
    if sum(len(run) == 1 for run in runs) > 0.6 * len(runs) or 4 * stray < sum(map(len, runs)):
        return "cp1252"
    from charset_normalizer import from_bytes

    worded = [cell for cell in re.split(rb"[\r\n,;\t]", sample) if not cell.isascii()]
    best = from_bytes(b" ".join(worded[:2000]), cp_isolation=_CODE_PAGES).best()
    if best is None:
        return "cp1252"
    # A few words of Chinese pass for Korean, but with ideographs that Korean seldom has.
    chinese = best.encoding == "cp949" and re.search("[\u4e00-\u9fff]", str(best))
    return "gb18030" if chinese else best.encoding


def marked_encoding(start: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if start.startswith(mark)), None)


def _wide_encoding(start: bytes) -> str | None:
    if encoding := marked_encoding(start):
        return None if encoding == "utf-8" else encoding
    even, odd = (start[first::2].count(0) / max(len(start) // 2, 1) for first in (0, 1))
    if max(even, odd) > 0.6 and min(even, odd) < 0.1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _unpacked(file: IO[bytes]) -> Any:
    start = file.read(10)
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if start.startswith(b"BZh") and start[4:] == b"1AY&SY":
        return bz2.BZ2File(file)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    if not start.startswith(b"PK\3\4"):
        return file
    try:
        archive = zipfile.ZipFile(file)
        names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX", name)]
        if len(names) == 1:
            return archive.open(names[0])
    except (RuntimeError, ValueError) as error:  # A password, or an unknown compression.
        raise damaged(error) from None
    raise InputError(f"The archive holds {listed(names)}, not one table. Unpack it first.")


@contextlib.contextmanager
def _unpacking_errors() -> Iterator[None]:
    try:
        yield
    except _UNPACKING_ERRORS as error:
        raise damaged(error) from None


def _blocks(stream: IO[bytes], file: IO[bytes], places: list[int]) -> Iterator[bytes]:
    """`places` gathers how far into `file` each block reaches."""
    with _unpacking_errors():
        while block := stream.read(SLAB if places else FIRST_SLAB):
            places.append(file.tell())
            yield block


def _transcoded(blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise refusal(
            "wrong-encoding",
            "The text is not valid {} ({}), so it is damaged or in another encoding. Name that "
            "with {encoding}.",
            encoding,
            getattr(error, "reason", error),
        ) from None


def _whole_lines(blocks: Iterator[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Each slab, and whether it is the last. That one is long enough to hold a whole footer."""
    rest, block = b"", next(blocks, b"")
    for following in blocks:
        if len(following) < FIRST_SLAB // 8:
            block += following
            continue
        if cut := _last_line_end(rest, block):
            yield b"".join((rest, memoryview(block)[:cut])), False
        rest, block = block[cut:] if cut else rest + block, following
        if len(rest) > LONGEST_LINE:
            raise InputError(
                f"A line is longer than {LONGEST_LINE // 2**20} MB, so this is no table. "
                "Export it with one row a point."
            )
    yield rest + block, True


def _quotes(text: bytes | memoryview) -> int:
    """Many times faster than bytes.count."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord('"')))


def _last_line_end(rest: bytes, block: bytes) -> int:
    mark = b"\n" if b"\n" in block else b"\r"
    cut = last = block.rfind(mark, 0, -1) + 1
    if b'"' in block and (_quotes(rest) + _quotes(memoryview(block)[:cut])) % 2:
        # The line break may be within a quoted cell: go back to where that opens.
        for _ in range(100):
            stop, cut = cut, block.rfind(mark, 0, max(cut - 1, 0)) + 1
            if cut and block.count(b'"', cut, stop) % 2:
                return cut
    return last
