"""Which encoding a file's text is in."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from typing import IO

from rapa_io.options import option

BLOCK = 1 << 20
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "mac_roman", "cp850"]


def detect_encoding(opener: Callable[[], IO[bytes]], head: bytes, given: str | None) -> tuple[str, str]:
    """Return an encoding that decodes the whole file, and a note if it is a guess."""
    marked = next((name for mark, name in MARKS.items() if head.startswith(mark)), None)
    if not marked and head.count(0) > len(head) // 5:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if (undecodable := _first_undecodable(opener, marked or "utf-8")) is None:
        return marked or "utf-8", ""
    if marked:
        raise UnicodeError(f"The file begins as {marked} but does not go on so. Save it again as UTF-8.")
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    stated = given or (declared and declared[1].decode())
    if stated and _first_undecodable(opener, stated) is None:
        return stated, ""
    guesses = [] if given else _guesses(undecodable)
    for guess in guesses:
        if _first_undecodable(opener, guess) is None:
            example = re.findall(r"\w*[^\0-\x7f]+\w*", undecodable.decode(guess, "ignore"))[0][:30]
            return (
                guess,
                f"not UTF-8, so read as {guess}, which gives {example!r}. If that is wrong, set "
                f"{option('encoding')}.",
            )
    raise UnicodeError(
        f"The text is not {given or 'UTF-8, and its code page is unclear'}. Name the right one with "
        f"{option('encoding')}, such as cp1250, or save the file as UTF-8."
    )


def _first_undecodable(opener: Callable[[], IO[bytes]], encoding: str) -> bytes | None:
    """Return the lines that are not ASCII in the first block that `encoding` cannot decode, if any."""
    with opener() as file:
        block = b""
        try:
            decoder = codecs.getincrementaldecoder(encoding)()
            while more := file.read(BLOCK):
                if not (encoding == "utf-8" and more.isascii() and block.isascii()):
                    decoder.decode(block := more)
            decoder.decode(b"", final=True)
        except (UnicodeError, LookupError):
            lines = [line for line in block.splitlines() if not line.isascii()]
            return b"\n".join(lines[:200])[: BLOCK // 16]
    return None


def _guesses(sample: bytes) -> list[str]:
    """Return the code pages under which `sample` reads like words.

    Detectors waver on a few short names. So the commonest page comes first whenever it is plausible, and
    then those that give the commonest letters.
    """
    from charset_normalizer import from_bytes

    pages = ["cp1252", *(match.encoding for match in from_bytes(sample, cp_isolation=CODE_PAGES)), "cp1250"]
    decoded = {page: sample.decode(page, "replace") for page in pages}
    plausible = [page for page, text in decoded.items() if _reads_like_words(text)]
    return sorted(plausible, key=lambda page: page != "cp1252" and max(decoded[page]) > "ÿ")


def _reads_like_words(text: str) -> bool:
    """Whether at most one in ten of the words that are not ASCII looks wrongly decoded."""
    words = [word for word in re.findall(r"[A-Za-z\x80-\uffff]+", text) if not word.isascii()]
    odd = 0
    for word in (
        part
        for each in words
        for part in re.split("[\u2013\u2014\u2018\u2019\u201c\u201d\xa0\xb0\xab\xbb\u2026\u20ac]", each)
    ):
        if len(word) > 1 and not word.isascii():
            accented = [
                letter for letter in word if not letter.isascii() and "LATIN" in unicodedata.name(letter, "")
            ]
            capitals = [letter for letter in word[1:] if letter.isupper() and not letter.isascii()]
            stray_capital = bool(capitals) and not word.replace("ß", "").isupper()
            is_narrow_kana = bool(re.search("[\uff61-\uff9f]", word))  # what Chinese looks like as Japanese
            odd += is_narrow_kana or not word.isalpha() or stray_capital or len(accented) == len(word) > 2
    return bool(words) and "\ufffd" not in text and odd <= len(words) // 10
