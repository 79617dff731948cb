"""Padding PNG files to one size, with their pixels untouched.

Equal lengths are not enough: a proxy that compresses would squeeze the padding out, or squeeze the pictures
unequally. So the padding is noise, enough to make the compressed sizes equal, and then zeros. Compressors
differ a little, and a random amount of further noise covers that.
"""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_END = b"\0\0\0\0IEND\xaeB`\x82"
_KIND = b"paDd"
"""By the case of its letters, a private chunk that any reader may skip."""
_FRAME = 12
"""A chunk's length, kind and checksum."""
_LEAST_COVER, _COVER_TIMES = 1024, 3
"""Measured: zstd and xz depart from zlib by up to a third of the range of what zlib saves in a group."""


def bare(content: bytes) -> bytes | None:
    """A PNG without its padding, or None if it is not a whole PNG."""
    if not (content.startswith(_SIGNATURE) and content.endswith(_END)):
        return None
    at = len(_SIGNATURE)
    while at < len(content) - len(_END):
        if content[at + 4 : at + 8] == _KIND:
            return content[:at] + _END
        at += _FRAME + int.from_bytes(content[at : at + 4])
    return content


class Weight(NamedTuple):
    """The bytes of a bare picture, as it is and compressed."""

    plain: int
    packed: int

    @classmethod
    def of(cls, picture: bytes) -> Self:
        return cls(len(picture), len(zlib.compress(picture)))


@dataclass(frozen=True)
class Mould:
    """What every file of a group is brought to."""

    size: int
    packed: int
    cover: int

    @classmethod
    def around(cls, weights: Sequence[Weight]) -> Self:
        packed, slack = max(one.packed for one in weights), [one.plain - one.packed for one in weights]
        cover = max(_LEAST_COVER, _COVER_TIMES * (max(slack) - min(slack)))
        return cls(packed + max(slack) + cover + _FRAME, packed, cover)

    def fill(self, picture: bytes, weight: Weight) -> bytes:
        """The same picture always gives the same bytes."""
        room = self.size - weight.plain - _FRAME
        random = hashlib.shake_128(picture).digest(8 + room)
        noise = self.packed - weight.packed + int.from_bytes(random[:8]) % self.cover
        chunk = _KIND + random[8 : 8 + noise].ljust(room, b"\0")
        return b"".join([picture[: -len(_END)], room.to_bytes(4), chunk, zlib.crc32(chunk).to_bytes(4), _END])
