import re
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.delivery.stamp import stamped, with_addresses
from buryspam.delivery.streams import head_and_blocks
from buryspam.folders.reading import messages_in
from buryspam.judge.verdict import Verdict
from buryspam.message.mime import parse
from buryspam.message.splice import without_fields
from buryspam.tokens.identity import identity
from delivering import FORGED_FLAGS
from support import ham, mbox, unstamp

VERDICT = Verdict("spam", 0.963451, 3.27, "bayes", "craig")
STAMP = b"X-Spam-Probability: 0.963451\nX-Buryspam-Status: spam; reason=bayes; method=craig\n"
FRAGMENTS = [b"X-Spam-Probability:", b"x-BURYSPAM-status \t:", b"X-Spam-Probability-Not:", b"From ", b"A: b"]
FRAGMENTS += [b"\n", b"\r\n", b"\r", b" ", b"\t", b"\n\n", b"\0"]
any_bytes = st.lists(st.sampled_from(FRAGMENTS) | st.binary(max_size=4), max_size=25).map(b"".join)
without_cr_blank_line = any_bytes.filter(lambda raw: b"\r\r" not in raw)


def stamp(raw, verdict=VERDICT, flag=False):
    return b"".join(stamped(iter([raw]), verdict, flag))


def without_forgeries(raw):
    """The rule, line by line."""
    kept, in_header, dropping = [], True, False
    for line in re.findall(rb"[^\n]*\n|[^\n]+", raw):
        in_header = in_header and line not in (b"\n", b"\r\n")
        if not line.startswith((b" ", b"\t")):
            name, colon, _ = line.lower().partition(b":")
            dropping = bool(colon) and name.rstrip(b" \t") in (b"x-spam-probability", b"x-buryspam-status")
        if not (in_header and dropping):
            kept.append(line)
    return b"".join(kept)


@given(without_cr_blank_line)
def test_output_is_the_input_plus_our_fields_minus_forged_copies(raw):
    assert unstamp(stamp(raw))[2] == without_forgeries(raw)


@given(any_bytes, st.booleans())
def test_filtering_twice_equals_filtering_once(raw, flag):
    assert stamp(stamp(raw, flag=flag), flag=flag) == stamp(raw, flag=flag)


@given(without_cr_blank_line, st.data())
def test_removal_does_not_depend_on_where_blocks_end(raw, data):
    ends = [found.end() for found in re.finditer(rb"\n|:", raw)]
    cuts = sorted(data.draw(st.sets(st.sampled_from(ends)))) if ends else []
    blocks = [raw[start:end] for start, end in zip([0, *cuts], [*cuts, len(raw)], strict=True)]
    assert b"".join(without_fields(blocks, [b"x-spam-probability", b"x-buryspam-status"])) == without_forgeries(raw)


@pytest.mark.parametrize(
    ("raw", "expected"),
    [
        (b"", STAMP),
        (b"From x\nA: b\n\nc", b"From x\n" + STAMP + b"A: b\n\nc"),
        (b"From : a@example.org\n\nc", STAMP + b"From : a@example.org\n\nc"),
        (b"From x\nA: b\r\n", b"From x\n" + STAMP.replace(b"\n", b"\r\n") + b"A: b\r\n"),
        (b"A: b\n\nX-Spam-Probability: 0\n", STAMP + b"A: b\n\nX-Spam-Probability: 0\n"),
        (b"X-Spam-Probability: 0\r more\rA: b\r\rbody\r", STAMP + b"A: b\r\rbody\r"),
        (b"A: b\nX-Spam-Probability: 0\r\rbody", STAMP + b"A: b\n\rbody"),
        (b"X-Spam-Flag: YES\n", STAMP + b"X-Spam-Flag: YES\n"),
    ],
)
def test_fields_go_first_with_the_line_ending_of_the_message(raw, expected):
    assert stamp(raw) == expected


def test_another_filters_folded_flag_outlives_a_second_filtering():
    assert stamp(stamp(b"X-Spam-Flag: YES\n more\n")) == STAMP + b"X-Spam-Flag: YES\n more\n"


def test_spam_flag_replaces_any_other():
    assert stamp(b"x-spam-flag: NO\nA: b\n", flag=True) == STAMP + b"X-Spam-Flag: YES\nA: b\n"


@given(st.text(), st.text())
def test_text_in_a_verdict_cannot_add_a_line(entry, note):
    output = stamp(b"A: b\n", VERDICT._replace(entry=entry * 50 + "\r\nEvil: 1", note="\nEvil: 1" + note * 50))
    assert output.isascii()
    assert [len(line) < 998 for line in output.splitlines()] == [True] * 3


def test_fields_that_hold_a_store_s_flags_are_removed_and_the_digest_stays():
    raw = FORGED_FLAGS + b"X-Status-Page: up\n" + ham(1) + FORGED_FLAGS
    stored = b"".join(stamped(iter([raw]), VERDICT, False, for_store=True))
    assert stored == STAMP + raw.removeprefix(FORGED_FLAGS)
    assert identity(parse(stored).entity) == identity(parse(raw).entity)


@pytest.mark.parametrize("padding", [b"", b"A: b\n" * 60_000], ids=["short", "long"])
def test_flags_that_a_filtered_message_came_with_are_not_read_from_an_mbox(padding):
    _, blocks = head_and_blocks(BytesIO(raw := b"Received: by mx\n" + padding + FORGED_FLAGS + ham(1)))
    filtered = b"".join(stamped(blocks, VERDICT, False))
    assert unstamp(filtered)[2] == raw
    assert [each.flags for each in messages_in(BytesIO(mbox([raw, filtered])), False)] == ["FJNRS", ""]


def test_flags_that_the_user_adds_to_a_filtered_message_are_read():
    filtered = stamp(b"Status: O\nX-Status: F\n" + ham(1)).replace(b"O\nX-Status: F", b"RO\nX-Status: AF")
    assert [each.flags for each in messages_in(BytesIO(mbox([filtered])), False)] == ["RS"]


@pytest.mark.parametrize(
    ("top", "added"),
    [
        (b"", b"Return-Path: <a@b.example Evil: 1>\nEnvelope-To: me@c.example\n"),
        (b"Return-path: <>\n", b"Envelope-To: me@c.example\n"),
        (b"Return-Path: <>\nDelivered-To: me@c.example\n", b""),
    ],
)
def test_envelope_s_addresses_are_added_unless_they_stand_above_the_first_received(top, added):
    raw = top + b"Received: by mx\nReturn-Path: <forged>\nDelivered-To: friend@d.example\n\nbody"
    assert with_addresses(b"From x\n" + raw, "a@b.example\nEvil: 1", "me@c.example") == b"From x\n" + added + raw
