"""Where email is handed over. The settings name it without loading what sends it."""

import re
from dataclasses import dataclass, field

ADDRESS = re.compile(r"[A-Za-z0-9._%+'=-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*")


@dataclass(frozen=True)
class MailServer:
    """With `starts_encrypted` the connection is TLS from its first byte, as on port 465; otherwise by STARTTLS."""

    host: str
    port: int
    sender: str
    starts_encrypted: bool = False
    user: str | None = None
    password: str | None = field(default=None, repr=False)
