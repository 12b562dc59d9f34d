"""The user's own statement of how a name holds its time: `--name-time`, a format as for `strptime`."""

import re
from functools import lru_cache

from eupnea.errors import EupneaError

#: What `strptime` takes for each code, less numbers of one or two digits.
_CODES = {
    "Y": r"\d{4}",
    "y": r"\d\d",
    "j": r"\d{3}",
    "f": r"\d{1,6}",
    "z": r"(?:z|[+-]\d\d:?\d\d)",
    "p": r"[ap]m",
    "%": "%",
    **dict.fromkeys("aAbB", r"[^\W\d_]+"),
}
_SHORT_NUMBERS = "mdHIMS"
_EXAMPLE = "such as %d%m%y_%H%M%S"


@lru_cache(maxsize=8)
def format_pattern(name_time: str) -> re.Pattern[str]:
    """A pattern that finds the text to give to `strptime`, which itself reads only whole strings.

    Args:
        name_time: The format. It may describe any part of a name.

    Returns:
        The pattern. Raises EupneaError if the format is not understood, or cannot give a date and a time of day.
    """
    pieces = re.findall(r"%.?|\s+|.", name_time, re.DOTALL)
    codes = [piece[1:] for piece in pieces if piece[0] == "%" and piece != "%%"]
    if unknown := [code for code in codes if code not in (*_CODES, *_SHORT_NUMBERS) or codes.count(code) > 1]:
        raise EupneaError(f"the name time {name_time!r} has an unknown or repeated %{unknown[0]}; give one {_EXAMPLE}")
    given = set(codes)
    has_date = given & set("Yy") and ("j" in given or ("d" in given and given & set("mbB")))
    if not (has_date and ("H" in given or given >= set("Ip"))):
        raise EupneaError(f"the name time {name_time!r} needs a whole date, and %H or %I with %p; give one {_EXAMPLE}")
    parts = []
    for before, piece, after in zip(["", *pieces], pieces, [*pieces[1:], ""], strict=False):
        if piece[0] != "%":
            parts.append(r"\s+" if piece.isspace() else re.escape(piece))
        else:
            # Without a separator, a missing zero cannot be placed: strptime would read 0143 as 01:04:03.
            fused = any(other[:1] == "%" and other[1:] in "Yyjf" + _SHORT_NUMBERS for other in (before, after))
            parts.append(_CODES.get(piece[1], r"\d\d" if fused else r"\d\d?"))
    whole_number = r"(?:(?<!\d)|(?!\d))"
    return re.compile(whole_number + "".join(parts) + whole_number, re.IGNORECASE)


def format_step_s(name_time: str) -> float:
    """How coarsely that format states a time."""
    return 1.0 if "%S" in name_time else 60.0 if "%M" in name_time else 3600.0
