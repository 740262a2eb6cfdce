"""Detecting the encoding of a text file, and checking the names that are written into one."""

import codecs

_LONGEST_NAME = 100
NAME_RULE = f"a name is one line of up to {_LONGEST_NAME} characters that starts with a letter, and reads as text"
# pandas and spreadsheets would not keep these words as text.
_NOT_TEXT = {"na", "n/a", "nan", "none", "null", "inf", "true", "false"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def sniff_encoding(head: bytes) -> tuple[str, int]:
    """Return the encoding of a file that starts with the bytes `head`, and the length of its byte-order mark.

    Legacy code pages are reported as UTF-8, since they encode digits and separators in the same way.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, len(mark)
    sample = head[:64]
    for encoding, zeros, letters in (
        ("utf-16-le", sample[1::2], sample[::2]),
        ("utf-16-be", sample[::2], sample[1::2]),
    ):
        if len(sample) >= 4 and not any(zeros) and all(letters):
            return encoding, 0
    return "utf-8", 0


def is_plain_name(name: object) -> bool:
    """Return whether the text can name a decoder, a code or a channel in a results file.

    A name must start with a letter, or a spreadsheet could take it for a formula, a number or a date.
    """
    if not isinstance(name, str) or name.lower() in _NOT_TEXT or "gsdec_format" in name.lower():
        return False
    return name[:1].isalpha() and name.isprintable() and name == name.strip() and len(name) <= _LONGEST_NAME
