"""The limits on an upload's size and time. docs/host/uploading.md states each figure."""

from server.errors import Refusal

ARCHIVE_BYTES = 200_000_000
UNPACKED_BYTES = 1_000_000_000
FILES = 20_000
DEPTH = 20
"""Folders within folders."""
BUILD_MINUTES = 30
OPEN_UPLOADS = 5
"""For each person: those that are being built, or that wait for an answer."""
KEPT_DAYS = 7
PIECE_BYTES = 900_000
"""A zip is sent in pieces, since proxies limit a request's time, and often its size to 1 MB."""
LEAST_PIECE_BYTES, PIECE_SECONDS = 50_000, 10
"""The first piece is the least. The next is twice as large if one took under this long, or else half."""
SILENT_MINUTES = 15
"""After this long without a piece, what has arrived of a zip is dropped."""


def too_large() -> Refusal:
    return Refusal(
        413,
        "too_large",
        f"The zip is larger than the {ARCHIVE_BYTES // 10**6} MB that an upload may be. Leave out the files "
        "that the study does not use, or make its pictures smaller.",
    )
