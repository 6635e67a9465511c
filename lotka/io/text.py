"""The one way from bytes to text."""

from lotka.errors import InputError

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]


def encoding_of(content: bytes) -> str:
    """Which of the Unicode encodings, or Windows-1252, the text is in.

    >>> encoding_of("Âge;mx\\n0;0,02\\n1–4;0,001\\n".encode("cp1252"))
    'cp1252'
    """
    from charset_normalizer import from_bytes

    # A table is mostly digits and punctuation, which the default threshold takes for noise.
    best = from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=1.0, preemptive_behaviour=False
    ).best()
    if best is None:
        raise InputError(
            "This is not a table or other text in UTF-8, UTF-16, UTF-32 or Windows-1252. Save it "
            "as UTF-8, or name a table's encoding (--encoding)."
        )
    return best.encoding


def decoded(content: bytes) -> str:
    """The text of a whole file, without a byte-order mark, and with "\\n" at the ends of lines."""
    text = content.decode(encoding_of(content)).removeprefix("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")
