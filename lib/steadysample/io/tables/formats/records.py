"""The grammar of delimited text, for what Arrow's parser would reject or silently mend."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|\Z)")
# `|(?!)` never matches; it avoids a fault in the possessive repeats of Python before 3.11.5.
_INSIDE_QUOTES = r'(?:[^"]++|""|(?!))*+'


class BadQuote(Exception):
    """A field starts with a quote, and does not end with one."""

    def __init__(self, index: int) -> None:
        self.index = index


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    quoted: bool = True
    """Whether a quote at the start of a field opens it. Anywhere else a quote is just text."""
    padded: bool = False
    """Whether spaces around fields are layout."""

    def records(self, text: str, *, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
        """Each record's index in the text, and its cells. An empty line has one empty cell.

        >>> list(Dialect(",").records('a,"b ""c"",\\nd"\\n5" disk,'))
        [(0, ['a', 'b "c",\\nd']), (15, ['5" disk', ''])]
        """
        mark, pad = re.escape(self.delimiter), " *" if self.padded else ""
        field = re.compile(
            rf'(?:{pad}"({_INSIDE_QUOTES})"{pad}|([^{mark}\r\n]*))(?:({mark})|\r\n|\r|\n|\Z)'
        )
        index = 0
        while index < len(text) and (line := _LINE.match(text, index)):
            start = index
            if not self.quoted or '"' not in line[1]:
                index, cells = line.end(), line[1].split(self.delimiter)
                yield start, [cell.strip(" ") for cell in cells] if self.padded else cells
                continue
            cells = []
            while match := field.match(text, index):
                if match[1] is not None:
                    cells.append(match[1].replace('""', '"'))
                else:
                    cells.append(match[2].strip(" ") if self.padded else match[2])
                    if strict and cells[-1].startswith('"'):
                        raise BadQuote(index)
                index = match.end()
                if not match[3]:
                    break
            yield start, cells

    def first_bad_quote(self, data: bytes) -> int | None:
        """The index of the first field that starts with a quote and does not end with one."""
        if not self.quoted or self.padded or b'"' not in data:
            return None
        inner = rf"[^{re.escape(self.delimiter)}\r\n]"
        good = rf'(?:[^"]*+(?:(?<!{inner})"{_INSIDE_QUOTES}"(?!{inner})|(?<={inner})")|(?!))*+'
        match = re.match(good.encode(), data)
        index = data.find(b'"', match.end() if match else 0)
        return None if index < 0 else index

    def without_quoted(self, data: bytes) -> bytes:
        """Whole records with each quoted field as "x", which leaves only their own line ends."""
        if not self.quoted:
            return data
        inner = rf"[^{re.escape(self.delimiter)}\r\n]"
        return re.sub(rf'"(?<!{inner}"){_INSIDE_QUOTES}"'.encode(), b"x", data)

    def has_quoted_field(self, data: bytes) -> bool:
        starts = (b'\n"', b'\r"', self.delimiter.encode() + b'"')
        if not self.quoted or b'"' not in data:
            return False
        return data.startswith(b'"') or any(start in data for start in starts)

    def swallows_rows(self, data: bytes, width: int) -> bool:
        """Whether quotes join lines, although each line is a whole row by itself."""
        lines, mark = data.splitlines(), self.delimiter.encode()
        if width == 1 or any(line.count(mark) != width - 1 for line in lines if line):
            return False
        bare = self.without_quoted(data)
        return bare.count(mark) < data.count(mark) or self.whole_records(data) < len(data)

    def whole_records(self, data: bytes) -> int:
        """How many bytes of these lines are whole records; the rest ends inside quotes."""
        while (index := self.first_bad_quote(data)) is not None:
            if not re.fullmatch(_INSIDE_QUOTES.encode(), data[index + 1 :]):
                raise BadQuote(index)
            data = data[: max(data.rfind(b"\n", 0, index), data.rfind(b"\r", 0, index)) + 1]
        return len(data)
