"""Which header fields say nothing that a filter may use."""

from functools import lru_cache

# Written by filters, mail readers and mail stores. They give the label away, or are absent at delivery.
_LOCAL_FIELDS = (
    *("content-length", "lines", "status", "x-status", "x-flags", "x-keywords", "x-label", "x-folder", "replied"),
    "forwarded",
    *("x-imap", "x-imapbase", "x-uid", "x-uidl", "x-tuid", "x-account-key", "x-mbox-line", "x-from-line"),
    *("x-gm-labels", "x-gm-msgid", "x-gm-thrid", "x-gmail-labels"),
)
_LOCAL_PREFIXES = ("x-mozilla-", "x-evolution", "x-kmail-", "x-sieve", "x-getmail-", "x-offlineimap", "x-gnus-")
# Any field with one of these in its name is some filter's verdict: X-Spam-Status, X-Rspamd-Score, X-Bogosity...
_VERDICT_MARKS = (
    *("spam", "junk", "bogo", "crm114", "bayes", "virus", "scanne", "amavis", "milter", "razor", "pyzor", "x-dcc"),
    *("classification", "barracuda", "proofpoint", "forefront", "x-pmx", "x-assp", "-scl", "mailbox-delivery"),
)
_DATE_SUFFIXES = ("date", "time", "timestamp", "expires", "reply-by")


@lru_cache(maxsize=1024)
def is_local(name: str) -> bool:
    """Whether a field of this lower-case name is a note on the message, and no part of what was sent."""
    return name in _LOCAL_FIELDS or name.startswith(_LOCAL_PREFIXES) or any(mark in name for mark in _VERDICT_MARKS)


def is_date(name: str) -> bool:
    return name.endswith(_DATE_SUFFIXES)
