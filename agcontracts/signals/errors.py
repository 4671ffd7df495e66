"""Errors that leave no part of a log to judge. After any other, an earlier fault stands."""

from __future__ import annotations

from ltl.errors import Error, InputError


class MisreadError(InputError):
    """The rows that were read so far may not mean what they were taken to mean."""


class NoRoomError(Error):
    """A temporary file cannot be written. Neither the log nor the system is to blame."""

    @classmethod
    def of(cls, error: OSError) -> NoRoomError:
        cause = (error.strerror or str(error)).lower()
        message = f"a long log needs a temporary file, which cannot be written: {cause}"
        return cls(f"{message}; set TMPDIR to a folder with room")
