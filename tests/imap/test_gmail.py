"""Gmail, as the proxy imitates it: each label is a folder, and only so much may be downloaded in a day."""

import json
import random
import re
from datetime import UTC, datetime

import pytest

from buryspam.message.limits import MESSAGE_BYTES
from imap_hosts import gmail, uids_in
from imap_proxy import FETCHING, refusing
from support import FIRST_DAY, HAM_WORDS, contents, ham, message, refusal, report, run, spam, status

ALL, SPAM, SENT, TRASH, DRAFTS = (f"[Gmail]/{name}" for name in ("All Mail", "Spam", "Sent Mail", "Trash", "Drafts"))
BODIES = r"BODY\.PEEK\[\]"


@pytest.fixture
def remote(imap_server, home):
    account = imap_server.new_account()
    for folder in (ALL, SPAM, SENT, TRASH, DRAFTS, "Work", "Family"):
        account.add(folder)
    account.add_to_netrc(home)
    return account


@pytest.fixture
def proxy(proxy):
    proxy.meddle = gmail()
    return proxy


def long(raw, size=10_000):
    return raw + (b"." * 99 + b"\n") * (size // 100)


def sent(number):
    return long(message(HAM_WORDS, f"note {number}", "me@example.net").replace(b"To: me@", b"To: pal%d@" % number))


def label(remote, by_number, *folders):
    """The number gives each its date, and so its ID. Returns how many bytes they come to."""
    rows = [
        {"msg": raw.replace(b"\n", b"\r\n"), "date": datetime.fromtimestamp(FIRST_DAY + number, UTC)}
        for number, raw in by_number.items()
    ]
    with remote.client() as client:
        for folder in folders:
            client.multiappend(folder, rows)
    return sum(len(row["msg"]) for row in rows)


def init(proxy, *options, **expected):
    proxy.commands.clear()
    proxy.downloaded = 0
    return report("--init", "--good", proxy.url, *options, **expected)


def sizes(summary):
    return summary["ham"], summary["spam"], summary["read"]


@pytest.fixture
def trained(remote, proxy):
    label(remote, {number: long(ham(number)) for number in range(30)}, ALL, "INBOX")
    label(remote, {100 + number: long(spam(number)) for number in range(30)}, SPAM)
    init(proxy)
    return proxy


def test_account_with_three_labels_on_each_message_downloads_little_more_than_its_size(remote, proxy):
    size = label(remote, {number: long(ham(number)) for number in range(200)}, ALL, "INBOX", "Work", "Family")
    size += label(remote, {300 + number: long(spam(number)) for number in range(30)}, SPAM)
    summary = init(proxy)
    assert sizes(summary) == (200, 30, 230)
    assert {folder["messages"] for folder in summary["folders"]} == {0, 30, 200}
    assert size < proxy.downloaded <= 1.1 * size
    assert (sizes(init(proxy)), proxy.sent(FETCHING)) == ((200, 30, 0), [])


def test_what_is_learned_is_the_same_as_when_everything_is_fetched(remote, proxy, home):
    dice = random.Random(1)
    ways = [(ALL,), (ALL, "INBOX"), (ALL, "Work", "Family"), (ALL, SENT), (ALL, SENT, "Work"), (ALL, DRAFTS), (SPAM,)]
    for first, folders in enumerate([*ways, (TRASH,), (SPAM, SENT)]):
        mail = {number: dice.choice([ham, spam, sent])(number) for number in range(first * 9, first * 9 + 9)}
        label(remote, mail, *folders)
    results = []
    for name, url in (("thrifty", proxy.url), ("plain", remote.url)):
        state = f"--set=state_dir=~/{name}"
        run("--init", "--good", url, state)
        results.append((contents(home / name / "words.db"), [each["address"] for each in report("--lists", state)]))
    assert results[0] == results[1]


def test_no_body_is_fetched_of_sent_mail_and_nothing_at_all_of_drafts_and_trash(remote, trained):
    label(remote, {200: sent(0), 201: sent(1)}, ALL, SENT)
    label(remote, {202: sent(2)}, ALL, DRAFTS)
    label(remote, {203: long(ham(50))}, TRASH)
    assert sizes(init(trained)) == (30, 30, 2)
    assert [each.partition("<")[0] for each in trained.sent(FETCHING)] == ["UID FETCH 1,2 (BODY.PEEK[HEADER]"]
    assert [entry["address"] for entry in report("--lists")] == ["pal0@example.net", "pal1@example.net"]
    assert (sizes(init(trained)), trained.sent(FETCHING)) == ((30, 30, 0), [])


def test_known_mail_is_not_fetched_again_when_its_labels_change(remote, trained):
    label(remote, {0: long(ham(0))}, "Work")
    for folder in ("INBOX", ALL):
        remote.move([long(ham(1)), long(ham(2))], folder)
    label(remote, {1: long(ham(1))}, SPAM)
    label(remote, {2: long(ham(2))}, TRASH)
    remote.move([long(spam(0)), long(spam(1))], SPAM)
    label(remote, {100: long(spam(0)), 101: long(spam(1))}, ALL, "INBOX")
    assert (sizes(init(trained, "--set=remember=0")), trained.sent(FETCHING)) == ((30, 29, 0), [])


def test_mail_that_was_passed_over_is_fetched_once_it_is_to_be_learned(remote, trained):
    label(remote, {200: sent(0)}, ALL, SENT)
    label(remote, {201: ham(50)}, TRASH)
    init(trained)
    label(remote, {200: sent(0)}, "Work")
    remote.move([ham(50)], TRASH, ALL)
    working, trained.meddle = (
        trained.meddle,
        lambda *call: refusing(f"BODY.*{MESSAGE_BYTES + 1}", "No")(call[0], lambda: working(*call)),
    )
    summary = init(trained)
    assert (summary["ham"], len(summary["unreadable"])) == (30, 2)
    trained.meddle = working
    assert sizes(init(trained)) == (32, 30, 2)


def test_sent_mail_does_not_become_ham_while_its_folder_cannot_be_opened(remote, trained):
    label(remote, {200: sent(0)}, ALL, SENT)
    init(trained)
    working = trained.meddle
    trained.meddle = lambda command, ask: b"{tag} NO Oops\r\n" if "Sent Mail" in command else working(command, ask)
    assert (sizes(init(trained)), trained.sent(FETCHING)) == ((30, 30, 0), [])


def test_evaluation_fetches_no_message_that_the_cache_has(trained):
    trained.commands.clear()
    run("--evaluate", "--method=craig")
    assert trained.sent(BODIES) == []


def test_id_of_one_account_says_nothing_of_another(remote, trained, imap_server, home):
    (other := imap_server.new_account()).add_to_netrc(home)
    label(other, {0: long(ham(0)).replace(b"frie0", b"frie9")}, "INBOX")
    with type(trained)(other) as second:
        second.meddle = gmail()
        assert sizes(report("--init", "--good", trained.url, second.url)) == (31, 30, 1)


@pytest.fixture
def large(remote):
    """Its size. Every fifth message of the newest 200 is spam."""
    junk = range(400, 600, 5)
    size = label(remote, {n: long(ham(n), 4000) for n in range(600) if n not in junk}, ALL, "INBOX")
    return size + label(remote, {number: long(spam(number), 4000) for number in junk}, SPAM)


def day(proxy, allowance, *options):
    """The summary if there is one, and the complaint."""
    proxy.meddle = gmail(daily_bytes=allowance)
    done = run("--init", "--json", "--good", proxy.url, *options, code=75)
    return json.loads(done.out or "null"), next(line for line in done.err.splitlines() if "warning:" not in line)


def test_large_account_is_useful_on_its_first_day_and_complete_over_the_next(remote, proxy, large, home):
    bodies = []
    first, line = day(proxy, large // 3)
    assert re.search(r"download limit .* tomorrow\. What was read .* goes on with \d+ messages\.$", line)
    assert (first["spam"], first["ham"] + first["waiting"], 160 <= first["ham"] < 300) == (40, 560, True)
    assert status(spam(999), "--set=caution=off").startswith("spam")
    words = {row[0] for row in contents(home / ".buryspam/words.db")[0]}
    assert ("frie599" in words, "frie401" in words, "frie200" in words) == (True, True, False)
    bodies += proxy.sent(BODIES)[:-1]

    remote.move([long(spam(400), 4000)], SPAM)  # Gmail empties its spam folder as the days go by.
    proxy.commands.clear()
    second, _ = day(proxy, large // 3)
    assert (second["ham"] > first["ham"] + 160, second["remembered"]["spam"]) == (True, 1)
    bodies += proxy.sent(BODIES)[:-1]

    proxy.meddle = gmail()
    last = init(proxy)
    assert (last["ham"], last["spam"], last["waiting"]) == (560, 40, 0)
    assert sum(len(uids_in(command)) for command in bodies + proxy.sent(BODIES)) == 600


def test_setup_succeeds_with_what_the_first_day_allows(proxy, large):
    proxy.meddle = gmail(daily_bytes=large // 3)
    training = report("--setup", "--good", proxy.url)["init"]
    assert (training["spam"], training["ham"] + training["waiting"], training["waiting"] > 0) == (40, 560, True)


def test_whole_word_file_is_not_replaced_by_a_part_when_the_cache_is_lost(proxy, large, home):
    init(proxy)
    before = contents(home / ".buryspam/words.db")
    (home / ".buryspam/cache.db").unlink()
    assert day(proxy, large // 3)[0] is None
    assert contents(home / ".buryspam/words.db") == before


def test_limit_that_is_reached_before_anything_is_read_is_the_one_complaint(proxy, large):
    proxy.meddle = gmail(daily_bytes=0)
    assert "reached its download limit" in refusal("--init", "--good", proxy.url, code=75)


def test_account_that_is_read_again_for_a_lost_cache_gets_further_each_day(proxy, large, home):
    init(proxy)
    (home / ".buryspam/cache.db").unlink()
    before = contents(home / ".buryspam/words.db")
    assert [day(proxy, large // 3)[0] for _ in range(2)] == [None, None]
    assert contents(home / ".buryspam/words.db") == before
    proxy.meddle = gmail(daily_bytes=large // 3)
    assert sizes(init(proxy))[:2] == (560, 40)
