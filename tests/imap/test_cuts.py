"""A connection that is cut in the middle of a message is made again, and the message is not taken for a damaged one."""

import itertools

from imap_proxy import FETCHING, cutting
from imap_sorting import assert_sorted, on_servers_with, sorting
from support import ham, report, spam

PADDING = b"\n" * 999  # So that the middle of an answer lies inside a message.


def test_new_mail_is_learned_in_the_same_run(remote, trained):
    for numbers in ([50], [51, 52, 53]):
        remote.add("INBOX", [ham(number) + PADDING for number in numbers])
        trained.meddle = cutting(FETCHING, "midway")
        trained.commands.clear()
        summary = report("--init")
        assert (summary["read"], summary["unreadable"], len(trained.sent("^AUTHENTICATE"))) == (len(numbers), {}, 2)


@on_servers_with("UIDPLUS")
def test_copy_that_is_being_read_back_is_not_left_as_a_second_one(remote, trained):
    report(*sorting(trained))
    new_spam = []
    for point in itertools.count():
        new_spam.append(spam(50 + point) + PADDING)
        remote.add("INBOX", new_spam[-1:])
        trained.meddle = cutting(FETCHING, "midway", times_spared=point)
        trained.commands.clear()
        assert len(report(*sorting(trained))["moves"]) == 1
        assert_sorted(remote, new_spam)
        if len(trained.sent("^AUTHENTICATE")) == 1:
            break
    assert point >= 3
