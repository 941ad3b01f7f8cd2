"""What in a header a filter may not use, because it gives the label away or is absent at delivery."""

import re
from functools import lru_cache

# Written by filters, mail readers and mail stores. A message's identity leaves out the fields of these first three
# lists, so they must never change: add to those below.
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

_MORE_VERDICT_PREFIXES = (
    *("x-cmae-", "x-cnfs-", "x-cm-analysis", "x-cm-envelope", "x-ctch-", "x-vade", "x-vr-", "x-me-vs", "x-icl-"),
    *("x-ms-exchange-organization-", "x-ms-exchange-atp", "x-ms-exchange-safelinks", "x-message-delivery"),
    *("x-message-info", "x-message-status", "x-sid-result", "x-ymailisg", "x-apple-action", "x-apple-movetofolder"),
    *("x-ironport-av", "ironport-", "x-ipas-", "x-tm-as-", "x-tmase-", "x-sophos", "x-sasi-", "x-lased-", "x-asg-"),
    *("x-klms-", "x-kse-", "x-ksmg-", "x-drweb", "x-eset", "x-avast", "x-avg", "x-clamav", "x-brightmail", "x-clx-"),
    *("x-purgate", "x-policyd", "x-recommended-action", "x-mailchannels-", "x-mc-relay", "x-canit"),
    *("x-mlf-", "x-mras", "x-sa-exim"),
    *("x-original-subject", "x-orig-subject", "old-subject", "x-old-subject", "x-prev-subject"),
)
_MORE_VERDICT_MARKS = (
    *("verdict", "filter", "score", "phish", "malware", "threat-", "quarantin", "reputation", "suspect", "suspicious"),
    *("-ham-", "blacklist", "whitelist", "blocklist", "allowlist", "dnsbl", "-rbl", "-bcl", "-pcl"),
)
_DATE_SUFFIXES = ("date", "time", "timestamp", "expires", "reply-by")

_VERDICT_WORDS = ("spam", "junk", "bulk", "phish", "virus", "suspicious")
_VERDICT = r"""
    (?:(?:possibl[ey]|probabl[ey]|potential|likely|suspect(?:ed)?|maybe|norton|avast|marked\ as)[\ _-]?)?
    (?:(?:anti-?)?spam|junk|bulk|phish(?:ing)?|virus|suspicious)
    (?:[\ _:-]{0,3}(?:e?-?mail|message|low|med(?:ium)?|high|suspected|detected|warning|verdacht|score))?
    (?:[\ :=?!%/-]|[\d.]|\([\d./ ]{1,12}\)){0,16}
"""
_VERDICT_TAG = rf"""(?xi)
      [\[{{(<] [\ *!?]{{0,6}} {_VERDICT} \*{{0,6}} [\]}})>]
    | [*+#=-]{{2,8}} \ ? {_VERDICT} [*+#=-]{{2,8}}
    | ^ \*? (?:(?:possible|suspected)\ )? (?:spam|junk) (?:-\w{{3,6}})? \ ?[:*]
"""


@lru_cache(maxsize=1024)
def is_outside_identity(name: str) -> bool:
    """Whether a field of this lower-case name is a note on the message, and no part of what was sent."""
    return name in _LOCAL_FIELDS or name.startswith(_LOCAL_PREFIXES) or any(mark in name for mark in _VERDICT_MARKS)


@lru_cache(maxsize=1024)
def is_silent(name: str) -> bool:
    """Whether a field of this lower-case name gives no tokens."""
    is_verdict = name.startswith(_MORE_VERDICT_PREFIXES) or any(mark in name for mark in _MORE_VERDICT_MARKS)
    return is_verdict or is_outside_identity(name) or name.endswith(_DATE_SUFFIXES)


def without_verdict_tags(subject: str) -> str:
    """Such as `***SPAM***`, `[Suspected Spam]` and `{Spam?}`, but not a list's `[spam-talk]` or the bare word."""
    lowered = subject.lower()
    return re.sub(_VERDICT_TAG, " ", subject) if any(word in lowered for word in _VERDICT_WORDS) else subject
