"""What the user says of a file, how large it may be, and the refusals of a whole file."""

from dataclasses import dataclass

from app.engine.core.errors import LimitError, VariateError


class UnreadableFileError(VariateError):
    kind = "unreadable-body"
    title = "The body can't be read"


class FileTooLargeError(VariateError):
    kind = "body-too-large"
    title = "The body is too large"


@dataclass(frozen=True)
class Hints:
    """Each is needed only where the file leaves it open."""

    column: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    # Whether there is a header, or its line.
    header: bool | int | None = None
    # What stands for a missing value, separated by commas.
    missing: str | None = None
    last_line: int | None = None
    sheet: str | None = None

    def missing_marks(self) -> list[str]:
        text = self.missing or ""
        separator = ";" if self.decimal == "comma" or ";" in text else ","
        return [mark.strip() for mark in text.split(separator) if mark.strip()]


@dataclass(frozen=True)
class Bounds:
    numbers: int = 10**7
    unpacked_bytes: int = 128 * 2**20
    columns: int = 10_000

    def check_size(self, size: float) -> None:
        if size > self.unpacked_bytes:
            raise FileTooLargeError(
                f"A file has at most {self.unpacked_bytes:,} bytes once it is unpacked. Send fewer "
                "rows or columns."
            )

    def check_numbers(self, count: float) -> None:
        if count > self.numbers:
            raise LimitError(
                f"A file may have at most {self.numbers:,} numbers to read. Send fewer rows."
            )

    def check_columns(self, count: int) -> None:
        if count > self.columns:
            raise LimitError(f"A file has at most {self.columns:,} columns. Send fewer.")
