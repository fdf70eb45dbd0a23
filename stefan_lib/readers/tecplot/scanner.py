"""The words of a Tecplot file: keywords, names, settings and runs of values."""

import re

from stefan_lib.model.errors import InputError

_TEXT = r""""(?:[^"\\]|\\.)*"|'[^'\n]*'"""
_GAP = re.compile(r"(?:[\s,]+|#.*)*")
_KEYWORD = re.compile(
    r"(?i)(?:TITLE|FILETYPE|VARIABLES)(?=\s*=)|ZONE\b|CUSTOMLABELS(?=\s)"
    r"|(?:DATASET|VAR)AUX(?:DATA)?(?=\s)|(?:TEXT|GEOMETRY)(?=[\s,]+\w+\s*=)"
)
_SETTING = re.compile(
    rf"(?i)((?:AUXDATA\s+)?[a-z][\w.]*)\s*=\s*({_TEXT}|\([^)]*\)|\[[^\]]*\]|[^\s,]+)"
)
_NAME = re.compile(rf"""{_TEXT}|[^\s,"\d.+-][^\s,]*(?: +[(\[][^)\]\n]*[)\]])?""")
_END_OF_VALUES = re.compile(r"(?i)\n[ \t]*(?!nan|inf)[a-z]")


class Scanner:
    """A place in the text, which is always at the start of something."""

    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0

    @property
    def finished(self) -> bool:
        return self.position >= len(self.text)

    @property
    def place(self) -> str:
        line = self.text[self.position : self.position + 80].partition("\n")[0]
        number = self.text.count("\n", 0, self.position) + 1
        return f"line {number}, {line!r},"

    def _move(self, position: int) -> None:
        gap = _GAP.match(self.text, position)
        self.position = gap.end() if gap else position

    def take(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self.text, self.position)
        if found is None:
            return ""
        self._move(found.end())
        return found[0]

    def _at_a_record(self) -> bool:
        return self.finished or bool(_KEYWORD.match(self.text, self.position))

    def skip_preamble(self) -> list[str]:
        """Pass what a program wrote above the first record, and report it if it has digits."""
        self._move(0)
        remarks = []
        while not self._at_a_record():
            place = self.place
            if re.search(r"\d", self.take(re.compile(r".+"))):
                remarks.append(f"{place} was taken for a title")
        return remarks

    def skip_record(self, keyword: str) -> None:
        if keyword == "TEXT":
            self.settings()
        elif keyword == "GEOMETRY":
            self.settings()
            self.values()  # of a drawing
        elif keyword in ("TITLE", "FILETYPE"):
            self.take(re.compile(rf"=\s*(?:{_TEXT}|.*?(?=(?i:VARIABLES)\s*=)|.*)"))
        elif keyword == "CUSTOMLABELS":
            self.take(re.compile(rf"(?:(?:{_TEXT})[\s,]*)+"))
        else:
            self.take(re.compile(r"\d+"))  # of the variable that this is about
            self.take(_SETTING)

    def keyword(self) -> str:
        """That of the record that starts here, or nothing."""
        return self.take(_KEYWORD).upper()

    def variables(self) -> list[str]:
        self.take(re.compile("="))
        names = []
        while not self._at_a_record() and (name := self.take(_NAME)):
            names.append(_unquoted(name))
        if not names:
            raise InputError("the Tecplot line VARIABLES names no variable")
        return names

    def settings(self) -> dict[str, str]:
        found = {}
        while not self._at_a_record() and (setting := self.take(_SETTING)):
            key, _, value = setting.partition("=")
            found[key.strip().upper()] = _unquoted(value.strip())
        return found

    def values(self) -> str:
        """The text up to the next line that starts with a word."""
        if self._at_a_record():
            return ""
        end = _END_OF_VALUES.search(self.text, self.position)
        start, stop = self.position, end.start() if end else len(self.text)
        self._move(stop)
        return re.sub(r"#.*", "", self.text[start:stop]).replace(",", " ")


def _unquoted(text: str) -> str:
    return text[1:-1].replace('\\"', '"').strip() if re.fullmatch(_TEXT, text) else text
