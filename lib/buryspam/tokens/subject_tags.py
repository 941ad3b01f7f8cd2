"""The verdicts that other filters write into a subject: `***SPAM***`, `[Suspected Spam]`, `{Spam?}`, `SPAM-LOW:`."""

import re

_VERDICTS = (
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


def without_verdict_tags(subject: str) -> str:
    """A list's `[spam-talk]` stays, and so does the bare word in a sentence."""
    lowered = subject.lower()
    if not any(verdict in lowered for verdict in _VERDICTS):
        return subject
    return re.sub(_TAG, lambda tag: " " if _is_verdict("".join(tag.groups("")).lower()) else tag[0], subject)


def _is_verdict(text: str) -> bool:
    """Whether it has a verdict, and otherwise only qualifiers, numbers and signs."""
    rest = text
    for verdict in _VERDICTS:
        rest = rest.replace(verdict, " ")
    return rest != text and all(re.fullmatch(_QUALIFIERS, word) for word in re.findall(r"[^\W\d_]+", rest))
