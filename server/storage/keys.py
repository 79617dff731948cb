"""Everything derived from the installation's one secret: keyed hashes, run tokens and signed notes."""

import hmac
from functools import cache
from hashlib import sha256
from typing import Any

from itsdangerous import BadData, URLSafeTimedSerializer


class Keys:
    def __init__(self, secret: str) -> None:
        self._keyed = hmac.new(secret.encode(), digestmod="sha256")
        self._signer = cache(self._new_signer)

    def hash(self, purpose: str, *parts: str) -> str:
        """128 bits of HMAC-SHA-256, in hex. Hashes for different purposes are unrelated."""
        message = "\0".join((purpose, *parts)).encode("utf-8", "surrogatepass")
        mac = self._keyed.copy()
        mac.update(message)
        return mac.digest()[:16].hex()

    def token(self, pseudonym: str) -> str:
        """The key to one participant's run. It is never stored, so a copy of the database holds none."""
        return f"{pseudonym}-{self.hash('run', pseudonym)}"

    def pseudonym_of(self, token: str) -> str | None:
        """Whose run `token` opens, if it is one of ours."""
        pseudonym = token.partition("-")[0]
        return pseudonym if token.isascii() and hmac.compare_digest(token, self.token(pseudonym)) else None

    def sign(self, purpose: str, value: Any) -> str:
        """A note that its bearer can read but not change."""
        return self._signer(purpose).dumps(value)

    def verify(self, purpose: str, note: str, max_age_s: int) -> Any | None:
        """The value of a note, or None if it is forged or too old."""
        try:
            return self._signer(purpose).loads(note, max_age=max_age_s)
        except (BadData, UnicodeError):
            return None

    def _new_signer(self, purpose: str) -> URLSafeTimedSerializer:
        return URLSafeTimedSerializer(self.hash("sign", purpose), signer_kwargs={"digest_method": sha256})
