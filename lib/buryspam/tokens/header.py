"""Header fields to tokens, less what a filter may not use because it gives the label away or is absent at delivery."""

import re
from functools import lru_cache

from ..message.raw_parts import parameter
from . import LONGEST_WORD
from .words import words

_LONGEST_NAME = 100
_FORM_LENGTH = 20
_TRACES = ("received", "x-received")
_MESSAGE_IDS = ("message-id", "in-reply-to", "references")
# For bytes.translate: lower case, with a space for whatever cannot stand in a host name or an address.
_NAME_CHARACTERS = bytes(
    ord(character.lower()) if character.isascii() and (character.isalnum() or character in ".@_+=-") else 32
    for character in map(chr, range(256))
)
_QUEUE_ID = re.compile(r"id(?<=\sid)\s+\S+")
_ID_LOCAL_PART = re.compile(r"<[^@<>]*@")
_ALPHANUMERIC_RUN = re.compile(r"[A-Za-z0-9]+")
_SIGNATURE_TAG = r"(?:^|;)\s*+(?:bh?|keydata)\s*=[A-Za-z0-9+/=\s]*+(?![^;])"
_FOLDED_BASE64 = r"(?<![A-Za-z0-9+/])[A-Za-z0-9+/]{41,}+=*+(?>\s++[A-Za-z0-9+/]++=*+(?![^\n;]))*+"
_PHRASE = re.compile(r"[\w.-]+(?: [\w.-]+)*")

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
    # Mail providers.
    *("x-ms-exchange-organization-", "x-ms-exchange-atp", "x-ms-exchange-safelinks", "x-message-delivery"),
    *("x-message-info", "x-message-status", "x-sid-result", "x-ymailisg", "x-apple-action", "x-apple-movetofolder"),
    *("x-icl-", "x-me-vs", "x-mras", "x-aol-scoll", "x-aol-reroute", "x-xfinity-v", "x-proxad-sc", "x-toi-", "x-vr-"),
    *("ui-inboundreport", "ui-outboundreport", "x-ui-inboundreport", "x-mailgun-s", "x-mailchannels-", "x-mc-relay"),
    # Gateways and scanners.
    *("x-cmae-", "x-cnfs-", "x-cm-analysis", "x-cm-envelope", "x-cloudmark", "x-authority-analysis", "x-ctch-"),
    *("x-ironport-", "ironport-", "x-ipas-", "x-talos-", "x-sbrs", "x-senderbase", "x-slbl", "x-amp-result", "x-vade"),
    *("x-tm-as-", "x-tmase-", "x-imss-", "x-sophos", "x-sasi-", "x-lased-", "x-asg-", "x-bess-", "x-brightmail"),
    *("x-klms-", "x-kse-", "x-ksmg-", "x-kas-", "x-kaspersky", "x-drweb", "x-eset", "x-avast", "x-avg", "x-av-"),
    *("x-clamav", "x-bitdefender", "x-clx-", "x-purgate", "x-expurgate", "x-policyd", "x-recommended-action"),
    *("x-canit", "x-mlf-", "x-sa-exim", "x-feas-", "x-fe-", "x-mdav-", "x-declude", "x-cloud-sec", "x-area1"),
    *("x-mimecast-bulk", "x-mimecast-impersonation", "x-mailcleaner", "x-fuglu", "x-popfile", "x-inky-", "x-halon"),
    # The subject as it was before a filter tagged it.
    *("x-original-subject", "x-orig-subject", "old-subject", "x-old-subject", "x-prev-subject"),
)
_MORE_VERDICT_MARKS = (
    *("verdict", "filter", "score", "phish", "malware", "threat-", "quarantin", "reputation", "suspect", "suspicious"),
    *("-ham-", "blacklist", "whitelist", "blocklist", "allowlist", "dnsbl", "-rbl", "-bcl", "-pcl", "-scan-"),
)
# A gateway gives the reason for its verdict, but these senders say why they write.
_SENDERS_OF_REASONS = ("x-bugzilla-", "x-github-", "x-gitlab-", "x-gitea-", "x-forgejo-")
_DATE_SUFFIXES = ("date", "time", "timestamp", "expires", "reply-by")

_VERDICTS = ("spam", "junk", "ham", "clean", "phish", "legit", "innocent", "infected")
_VERDICT = rf"(?:^|=)\s*(?:no[nt]?[ _-]?|is[ _-]?)?(?:{'|'.join(_VERDICTS)})(?:ing|imate)?\s*(?:$|[:;,=(\d])"
_REASON = r'reasons?"?\s*+[:=]'

# The verdicts that filters write into a subject: `***SPAM***`, `[Suspected Spam]`, `{Spam?}`, `SPAM-LOW:`.
_TAG_WORDS = (
    *("spam", "junk", "bulk", "phish", "virus", "malware", "suspicious", "fraud", "disarmed", "blacklist", "quarantin"),
    *("massmail", "graymail", "unsolicited", "pmx:", "meiwaku", "pourriel", "спам", "垃圾", "迷惑", "스팸"),
)
_QUALIFIERS = r"""(?x)
      possibl[ey] | probabl[ey] | potential(?:ly)? | likely | suspect(?:ed)? | maybe | definitely | certain(?:ly)?
    | marked | tagged | flagged | detected | found | as | is | this | may | be | anti | e | e?mail | message | filter
    | very | low | med(?:ium)? | high(?:ly)? | score | level | rating | hits | points | probability | warning | alert
    | verdacht | m[öo]glicher(?:weise)? | vermutlich | mogelijke? | posible | probabile | poss[ií]vel | возможно
    | norton | avast | avg | mcafee | eset | kaspersky | gmx | assassin | ing | ed | [sx]+ | [邮郵]件 | メール | 疑似
"""
# Between brackets, between runs of one sign, or at the start before a colon.
_TAG = r"""(?x)
      [\[{(<【] ( (?:[^][{}()<>【】] | \([\d./ %]{1,12}\)){1,50} ) []})>】]
    | [*+#=!_-]{2,10}+ ( [^*+#!]{1,50}? ) [*+#=!_-]{2,10}+
    | (?:^|(?<=:\ )) \*? ( [\w ?-]{1,30} ) [:*]
"""


def header_tokens(fields: list[tuple[str, str]]) -> list[str]:
    tokens: list[str] = []
    for name, text in fields:
        if _is_silent(name):
            continue
        if name in _TRACES:
            text = _QUEUE_ID.sub(" ", text.rpartition(";")[0] or text)
        # Most short fields recur from message to message.
        tokens += _remembered_tokens(name, text) if len(text) < 300 else _field_tokens(name, text)
    return tokens


def _field_tokens(name: str, text: str) -> list[str]:
    if name in ("subject", "thread-topic"):
        return _prefixed_words(name, _without_verdict_tags(text))
    if name in _TRACES:
        return _words_and_names(name, text)
    if _states_verdict(name, text):
        return []
    form = _form(name, text)
    if name in _MESSAGE_IDS:
        text = _ID_LOCAL_PART.sub(" ", text)  # It never recurs.
    elif len(text) > LONGEST_WORD and ("=" in text or "\n" in text):
        text = _without_signatures(text)
    return _words_and_names(name, text) + ([f"{name}:~{form}"] if form else [])


_remembered_tokens = lru_cache(maxsize=8192)(_field_tokens)


def _prefixed_words(name: str, text: str) -> list[str]:
    """The first octet of an IP address, `[212`, means the same wherever it stands."""
    prefix = name + ":"
    return [word if "[" in word and word[1:].isdigit() else prefix + word for word in words(text)]


def _words_and_names(name: str, text: str) -> list[str]:
    """Host names, addresses and version numbers count whole as well as word by word."""
    tokens = _prefixed_words(name, text)
    if "." in text:
        pieces = text.encode("ascii", "replace").translate(_NAME_CHARACTERS).decode().split()
        tokens += [f"{name}:{piece}" for piece in pieces if "." in piece[1:-1] and len(piece) <= _LONGEST_NAME]
    return tokens


def _without_signatures(text: str) -> str:
    """Long runs of base64, as in DKIM-Signature, would each give a few words that never recur."""
    if "b=" in text or "b =" in text or "keydata=" in text:
        text = re.sub(_SIGNATURE_TAG, ";", text)
    return re.sub(_FOLDED_BASE64, " ", text) if len(max(text.split(), key=len, default="")) > LONGEST_WORD else text


def _form(name: str, text: str) -> str:
    """The pattern of a value that a program made up, which tells one mailer from another: `<9.A@`, `"a"_<a@a>`."""
    if name in ("from", "to"):
        form = _PHRASE.sub("a", " ".join(text[:200].split()))
    elif name == "message-id":
        form = _ALPHANUMERIC_RUN.sub(_kind_of_run, text[:200].partition("@")[0].strip())
    elif name == "content-type" and "/" in text and not text.startswith("text/"):
        form = _ALPHANUMERIC_RUN.sub(_kind_of_run, parameter(text, "boundary")[0][:200])
    else:
        return ""
    return "".join([character if "!" <= character <= "~" else "_" for character in form[:_FORM_LENGTH]])


def _kind_of_run(run: re.Match[str]) -> str:
    return "9" if run[0].isdigit() else "A" if run[0].isupper() else "a"


@lru_cache(maxsize=1024)
def is_outside_identity(name: str) -> bool:
    """Whether a field of this lower-case name is a note on the message, and no part of what was sent."""
    return name in _LOCAL_FIELDS or name.startswith(_LOCAL_PREFIXES) or any(mark in name for mark in _VERDICT_MARKS)


@lru_cache(maxsize=1024)
def _is_silent(name: str) -> bool:
    """Whether a field of this lower-case name gives no tokens."""
    is_verdict = name.startswith(_MORE_VERDICT_PREFIXES) or any(mark in name for mark in _MORE_VERDICT_MARKS)
    is_reason = ("reason" in name or name.endswith("-cause")) and not name.startswith(_SENDERS_OF_REASONS)
    return is_verdict or is_reason or is_outside_identity(name) or name.endswith(_DATE_SUFFIXES)


def _states_verdict(name: str, text: str) -> bool:
    """Knows the field of a filter that no list here names, by a value such as `spam; 9.1` or `reason=listed`."""
    if not name.startswith("x-"):
        return False
    opening = text[:200].lower()
    if "reason" in opening and "authentication" not in name and re.search(_REASON, opening):
        return True
    return any(verdict in opening for verdict in _VERDICTS) and re.search(_VERDICT, opening) is not None


def _without_verdict_tags(subject: str) -> str:
    """A list's `[spam-talk]` stays, and so does the bare word in a sentence."""
    lowered = subject.lower()
    if not any(verdict in lowered for verdict in _TAG_WORDS):
        return subject
    return re.sub(_TAG, lambda tag: " " if _is_verdict_tag("".join(tag.groups("")).lower()) else tag[0], subject)


def _is_verdict_tag(text: str) -> bool:
    """Whether it has a verdict, and otherwise only qualifiers, numbers and signs."""
    rest = text
    for verdict in _TAG_WORDS:
        rest = rest.replace(verdict, " ")
    return rest != text and all(re.fullmatch(_QUALIFIERS, word) for word in re.findall(r"[^\W\d_]+", rest))
