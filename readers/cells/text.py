"""From bytes to text, in whatever encoding a file was saved."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice

from charset_normalizer import from_bytes

from curvewise.engine import require_within
from curvewise.readers.context import Context
from curvewise.readers.refusals import quote_all, unreadable

MAX_LINE_LENGTH = 1 << 23
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5", "cp1255", "cp1256", "cp874", "cp1252"]
_INVISIBLE = "\x00\x1a\u200b\u200e\u200f\ufeff"
_ESCAPE = re.compile(r"""(?:^|(?<=[;\t\r\n]))'(?=[ "]*+[-=+@\uff1d\uff0b\uff0d\uff20])""")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]{0,60}")
_SPELLINGS = {
    "cp1251": re.compile(r"[А-ЯЁЄІЇ]?[ -~а-яёєії]+"),
    "euc_kr": re.compile(r"[ -~가-힣]+"),
    "gb2312": re.compile(r"[ -~\u3000-\u303f\u4e00-\u9fff\uff00-\uff5e]+"),
    "cp932": re.compile(r"[ -~\u3000-\u30ff\u4e00-\u9fff\uff00-\uff5e]+"),
}


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("curvewise-cp1252", _as_windows_text)


def clean(cell: str) -> str:
    """A cell without padding, and with each accent written in one way."""
    cell = cell.strip().strip(_INVISIBLE).strip()
    if cell.startswith('="') and cell.endswith('"'):  # How exports stop Excel from turning 007 into 7.
        cell = cell[2:-1]
    elif "'" in cell and not cell.endswith("'"):  # And from running a formula.
        cell = _ESCAPE.sub("", cell)
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


class Text:
    """A text file that is decoded a line at a time."""

    def __init__(self, content: bytes, context: Context) -> None:
        self._content = content
        self._errors = "strict"
        self._encoding = context.options.encoding or marked_encoding(content) or self._guess(context)
        context.findings.encoding = self._encoding
        self.start = content[: 1 << 16].decode(self._encoding, "ignore").lstrip("\ufeff")

    def __iter__(self) -> Iterator[str]:
        return self.pieces(0)

    def pieces(self, size: int) -> Iterator[str]:
        """Whole lines: so many characters, and the rest of the line in which they end."""
        stream = io.TextIOWrapper(io.BytesIO(self._content), self._encoding, self._errors)
        try:
            piece = (stream.read(size) + stream.readline(MAX_LINE_LENGTH + 1)).lstrip("\ufeff")
            while piece:
                if len(piece) > MAX_LINE_LENGTH:
                    require_within(len(piece), MAX_LINE_LENGTH, "The length of a line", "Check the file's line ends.")
                yield piece
                piece = (stream.read(size) if size else "") + stream.readline(MAX_LINE_LENGTH + 1)
        except UnicodeError:
            detail = f"The file is not valid {self._encoding} text. Name its `encoding`, or save it as UTF-8."
            raise unreadable(detail) from None

    def last_lines(self) -> list[str]:
        """Some whole lines from the end of the file, without decoding the rest."""
        start = max(4, (len(self._content) - (1 << 13)) // 4 * 4)
        # The first bytes hold any mark of the byte order.
        return (self._content[:4] + self._content[start:]).decode(self._encoding, "ignore").splitlines()[1:]

    def _guess(self, context: Context) -> str:
        if self._content.isascii() or (first := _first_invalid_byte(self._content)) is None:
            return "utf-8"
        sample = self._content[max(0, first - (1 << 16)) : first + (1 << 20)]
        words = list(dict.fromkeys(word[0] for word in islice(_FOREIGN_WORD.finditer(sample), 2000)))
        encoding = _code_page(words)
        self._errors = "curvewise-cp1252" if encoding == "utf-8" else "strict"
        shown = quote_all((word.decode(encoding, "replace") for word in words), 3)
        detail = f"The file is not plain UTF-8, and was read as {encoding}, which gives {shown}."
        context.warn("encoding_guessed", f"{detail} If that looks wrong, name its `encoding`.")
        return encoding


def marked_encoding(content: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits and separators leave every other byte of UTF-16 zero.
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_invalid_byte(content: bytes) -> int | None:
    decoder, step = codecs.getincrementaldecoder("utf-8")(), 1 << 20
    for start in range(0, len(content), step):
        try:
            decoder.decode(content[start : start + step], final=start + step >= len(content))
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _code_page(words: list[bytes]) -> str:
    """Judged on the words with other than ASCII letters alone: a table's digits would drown them."""
    sample = b" ".join(words)
    as_utf8 = sample.decode("utf-8", "replace")
    invalid = as_utf8.count("\ufffd")
    if sum(not letter.isascii() for letter in as_utf8) >= 2 * invalid:
        return "utf-8"
    # Statistics need more text than a few labels give, but the wrong code page rarely yields well-formed words.
    for encoding, spelling in _SPELLINGS.items():
        foreign = [word.decode(encoding, "replace") for word in words if re.match(rb"[\x80-\xff]{2}", word)]
        if len(foreign) > len(words) / 2 and all(map(spelling.fullmatch, foreign)):
            return encoding
    is_latin = re.search(rb"[\x80-\xff]{3}", sample) is None and not re.search(rb"(^| )[\x80-\xff]{2}( |$)", sample)
    if is_latin and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    guess = from_bytes(sample, cp_isolation=["cp1250", "mac_roman"] if is_latin else CODE_PAGES).best()
    return guess.encoding if guess else "latin-1"
