"""What an untidy user does to their mail, and what --init makes of it."""

import shutil
import time

import pytest

from buryspam.learning.initialise import initialise
from buryspam.learning.labelled import last_samples
from buryspam.message.mime import Reader
from buryspam.settings.rcfile import load_settings
from buryspam.tokens.identity import identity
from support import HAM_WORDS, SPAM_WORDS, contents, dated, ham, maildir, mbox, message, report, run, spam

DAY = 86_400
PASSED = b"X-Buryspam-Status: ham; reason=bayes; method=craig\n"
CAUGHT = b"X-Buryspam-Status: spam; reason=bayes; method=craig\n"


def learned_as(raw, *overrides):
    """After another --init."""
    initialise(settings := load_settings(None, overrides))
    with last_samples(settings) as samples:
        return samples.label(identity(Reader(raw).entity)).label


def put(path, raw):
    path.write_bytes(raw)
    return path


@pytest.fixture
def memory(words, inbox):
    """All 30 spams have expired, and are remembered. Gives what the word file holds."""
    for path in (inbox / ".Junk").glob("cur/*"):
        path.unlink()
    assert report("--init")["remembered"]["spam"] == 30
    return contents(words)


@pytest.mark.parametrize("name", ["new/missed", "cur/missed:2,"])
def test_missed_spam_left_unread_is_not_learned_at_any_age(words, inbox, name):
    before = contents(words)
    path = put(inbox / name, PASSED + dated(spam(50), time.time() - 400 * DAY))
    assert "is not learned yet: 1" in run("--init", "--verbose").out
    path.unlink()
    assert report("--init")["remembered"]["ham"] == 0
    assert contents(words) == before


@pytest.mark.parametrize("name", ["cur/x:2,S", "cur/x:2,R", "cur/x:2,F", ".Work/new/x"])
def test_mail_that_we_passed_is_learned_once_the_user_has_dealt_with_it(words, inbox, name):
    maildir(inbox / ".Work")
    path = put(inbox / "new/x", PASSED + ham(50))
    assert learned_as(ham(50)) is None
    path.rename(inbox / name)
    assert learned_as(ham(50)) == "ham"


def test_missed_spam_that_is_opened_and_left_waits_until_the_user_acts(words, inbox):
    path = put(inbox / "cur/x:2,S", PASSED + spam(50))
    assert [learned_as(spam(50)), learned_as(spam(50))] == [None, None]
    path.rename(inbox / "cur/x:2,FS")
    assert learned_as(spam(50)) == "ham"


def mixed(number, spam_words):
    """With as many good words as it takes to make ten."""
    words = SPAM_WORDS.split()[:spam_words] + HAM_WORDS.split()[: 10 - spam_words]
    return message(" ".join(words), sender=f"news@shop{number}.example")


@pytest.mark.parametrize(
    ("site", "spam_words", "label"), [("lanterns", 6, "ham"), ("elsewhere", 6, None), ("lanterns", 10, None)]
)
def test_first_mail_that_agrees_with_its_own_domain_waits_only_if_it_is_plain_spam(
    words, inbox, site, spam_words, label
):
    raw = mixed(0, spam_words).replace(b"news@shop0.example", b"Lanterns <news@lanterns.example>")
    put(inbox / "cur/x:2,S", raw := PASSED + raw + f"https://{site}.example/\n".encode())
    assert learned_as(raw) == label


@pytest.mark.parametrize(("newsletters", "label"), [(0, None), (3, "ham")])
@pytest.mark.parametrize("posts", [0, 150])
def test_mail_that_is_mildly_like_spam_waits_unless_good_senders_write_so_too(inbox, newsletters, posts, label):
    maildir(inbox, [mixed(number, 7) for number in range(newsletters)], first=30)
    maildir(inbox, [b"List-Post: <talk@friends.example>\n" + ham(100 + number) for number in range(posts)], first=100)
    maildir(inbox / ".Junk", map(spam, range(30, 200)), first=30)
    initialise(load_settings())
    put(inbox / "cur/x:2,S", mild := PASSED + mixed(99, 6))
    assert learned_as(mild) == label


@pytest.mark.parametrize(("name", "label"), [(b"talk", None), (b"new", "ham")])
def test_post_is_compared_only_with_those_of_its_own_list(inbox, name, label):
    maildir(inbox, [b"List-Post: <talk@friends.example>\n" + ham(number) for number in range(100, 130)], first=100)
    initialise(load_settings())
    put(inbox / "cur/x:2,S", post := PASSED + b"List-Post: <%s@friends.example>\n" % name + mixed(99, 6))
    assert learned_as(post) == label


@pytest.mark.parametrize(("hams", "label"), [(30, "ham"), (100, None)])
@pytest.mark.parametrize("odd", [PASSED + mixed(0, 8), spam(500)], ids=["passed", "never judged"])
def test_first_training_on_little_good_mail_holds_back_only_sure_spam_that_was_passed(home, odd, hams, label):
    inbox = maildir(home / "Maildir", [*map(ham, range(hams)), odd])
    maildir(inbox / ".Junk", map(spam, range(100)))
    assert learned_as(odd) == label


def test_spam_that_was_opened_while_junk_held_too_little_is_examined_once_it_holds_enough(home):
    inbox = maildir(home / "Maildir", [*map(ham, range(30)), PASSED + spam(50)])
    maildir(inbox / ".Junk", map(spam, range(10)))
    assert learned_as(spam(50)) == "ham"
    maildir(inbox / ".Junk", map(spam, range(10, 25)), first=10)
    assert [learned_as(spam(50)), learned_as(spam(50)), report("--init")["ham"]] == [None, None, 30]


@pytest.mark.parametrize(("backlog", "label"), [(0, "ham"), (8, None)])
def test_mild_spam_waits_where_nothing_is_read_and_plain_spam_lies_with_it(home, backlog, label):
    inbox, mild = maildir(home / "Maildir"), mixed(0, 7)
    maildir(inbox / ".Junk", map(spam, range(100)))
    for number, raw in enumerate([mild, *map(ham, range(100)), *map(spam, range(100, 100 + backlog))]):
        put(inbox / f"new/{number}", raw)
    assert [learned_as(mild), report("--init")["ham"]] == [label, 101 if label else 100]


def test_spam_that_lay_unread_before_the_first_training_is_neither_learned_nor_measured_nor_remembered(inbox):
    paths = [put(inbox / f"new/{number}", spam(number)) for number in range(50, 70)]
    [row] = report("--evaluate", "--method=craig")["results"]
    assert (row["ham"], row["false_positives"], report("--init")["ham"]) == (30, 0, 30)
    for path in paths:
        path.unlink()
    assert report("--init")["ham"] == 30


def test_unread_spam_that_came_before_any_mail_was_read_stops_counting_once_some_is(home):
    inbox = maildir(home / "Maildir")
    put(inbox / "new/1", spam(50))
    initialise(load_settings(), may_wait=True)
    maildir(maildir(inbox, [ham(1)]) / ".Junk", [spam(1)])
    assert learned_as(spam(50)) is None


def test_plain_spam_waits_in_a_store_that_keeps_no_read_marks(home):
    (home / "mail").mkdir()
    put(home / "mail/inbox", mbox([*map(ham, range(30)), spam(50)]))
    put(home / "mail/spam", mbox(map(spam, range(30))))
    assert (learned_as(spam(50)), report("--init")["ham"]) == (None, 30)


def test_evaluate_measures_on_remembered_spam_after_junk_has_been_emptied(memory):
    [row] = report("--evaluate", "--method=craig")["results"]
    assert (row["ham"], row["spam"]) == (30, 30)


def test_evaluate_goes_by_the_labels_in_a_takeout_file(home):
    def labelled(number, labels, raw):
        return b"X-GM-THRID: %d\nX-Gmail-Labels: %s\n" % (number, labels) + raw

    mail = [labelled(number, b"Inbox,Opened", ham(number)) for number in range(30)]
    mail += [labelled(number, b"Spam,Unread", spam(number)) for number in range(30)]
    put(path := home / "All mail Including Spam and Trash.mbox", mbox([*mail, labelled(99, b"Trash", spam(99))]))
    [row] = report("--evaluate", "--method=craig", "--good", path)["results"]
    assert (row["ham"], row["spam"]) == (30, 30)


def test_deleted_junk_mbox_that_the_settings_name_is_remembered(home):
    good, bad = put(home / "saved", mbox(map(ham, range(30)))), put(home / "caught", mbox(map(spam, range(30))))
    (home / ".buryspamrc").write_text(f"good_dirs = {good}\nbad_dirs = {bad}")
    run("--init")
    bad.unlink()
    assert [report("--init")["remembered"]["spam"] for _ in range(2)] == [30, 30]


def test_unread_mail_counts_only_if_its_sender_is_known(words, inbox):
    put(inbox / "new/1", ham(50))
    put(inbox / "new/2", PASSED + (known := ham(51).replace(b"u51@", b"u1@")))
    assert [learned_as(ham(50)), learned_as(known)] == [None, "ham"]


def test_mail_counts_in_a_store_that_keeps_no_read_marks(home):
    (home / "mail").mkdir()
    put(home / "mail/inbox", mbox(PASSED + ham(number) for number in range(30)))
    put(home / "mail/spam", mbox(map(spam, range(30))))
    assert report("--init")["ham"] == 30


@pytest.mark.parametrize("stamp", [PASSED, b""])
def test_missed_spam_is_not_learned_in_an_mbox_from_which_all_read_mail_is_filed(home, stamp):
    (home / "mail").mkdir()
    put(home / "mail/saved", mbox(stamp + b"Status: RO\n" + ham(number) for number in range(30)))
    put(home / "mail/inbox", mbox(PASSED + spam(number) for number in range(50, 55)))
    put(home / "mail/spam", mbox(map(spam, range(30))))
    done = report("--init")
    assert (done["ham"], done["unread"]) == (30, 5)


def test_dovecot_keywords_outrank_the_folder(words, inbox):
    (inbox / "dovecot-keywords").write_text("0 $Forwarded\n1 $Junk\n")
    (inbox / ".Junk/dovecot-keywords").write_text("0 $NotJunk\n")
    path = put(inbox / "cur/x:2,Sa", ham(51))
    put(inbox / ".Junk/cur/y:2,Sa", ham(50))
    assert [learned_as(ham(51)), learned_as(ham(50))] == ["ham", None]
    path.rename(inbox / "cur/x:2,Sab")
    assert learned_as(ham(51)) == "spam"


def test_courier_keywords_outrank_the_folder(words, inbox):
    put(inbox / "cur/x:2,S", ham(50))
    assert learned_as(ham(50)) == "ham"
    (inbox / "courierimapkeywords").mkdir()
    (inbox / "courierimapkeywords/x").write_text("Junk\n")
    assert learned_as(ham(50)) == "spam"


@pytest.mark.parametrize("sign", ["flag in the trash", "reply in Sent"])
def test_mail_that_is_rescued_answered_and_deleted_in_a_day_is_ham(words, inbox, sign):
    lost = b"Message-ID: <lost@friends.example>\n" + ham(50)
    path = put(inbox / ".Junk/new/x", CAUGHT + lost)
    assert learned_as(lost) == "spam"
    path.unlink()
    if sign == "reply in Sent":
        maildir(
            inbox / ".Sent", [message("Yes", sender="me@example.net", extra="In-Reply-To: <lost@friends.example>\n")]
        )
    else:
        put(maildir(inbox / ".Trash") / "cur/x:2,RS", CAUGHT + lost)
    assert learned_as(lost) == "ham"


@pytest.mark.parametrize(
    ("old", "new", "correction"),
    [(".Junk", ".Old", "spam"), (".Work", ".Spam", "ham"), (".Junk", ".Spam", "ham"), (".Work", ".Jobs", "spam")],
)
@pytest.mark.parametrize("is_made_again", [False, True])
def test_renaming_a_folder_changes_no_correction(inbox, old, new, correction, is_made_again):
    maildir(inbox / old, [ham(50), ham(51)], first=50)
    maildir(inbox / ".Bulk Mail", map(spam, range(60, 70)))
    run("--init")
    run("--learn", correction, stdin=ham(50))
    (inbox / old).rename(inbox / new)
    if is_made_again:
        maildir(inbox / old)
    assert [learned_as(ham(50)), learned_as(ham(50))] == [correction] * 2


@pytest.mark.parametrize("is_made_again", [False, True])
def test_small_spam_folder_stays_one_when_it_is_renamed(home, is_made_again):
    junk = maildir(maildir(home / "Maildir", map(ham, range(30))) / ".Junk", map(spam, range(2)))
    run("--init")
    junk.rename(junk.with_name(".Rubbish"))
    if is_made_again:
        maildir(junk)
    assert "~/Maildir/.Rubbish is still taken for a spam folder" in run("--init").err
    assert (run("--init").err, learned_as(spam(0))) == ("", "spam")


def test_folder_that_a_few_rescued_messages_are_given_is_a_good_one(home):
    junk = maildir(maildir(home / "Maildir", map(ham, range(30))) / ".Junk", map(ham, range(50, 52)))
    run("--learn", "spam", stdin=spam(1))
    run("--init")
    for path in list(junk.glob("cur/*")):
        path.rename(maildir(junk.with_name(".Receipts")) / "cur" / path.name)
    assert learned_as(ham(50)) == "ham"


def test_large_spam_folder_stays_one_when_it_is_renamed_and_then_deleted(inbox):
    maildir(inbox / ".Junk", map(spam, range(30, 50)), first=30)
    run("--init")
    (inbox / ".Junk").rename(inbox / ".Rubbish")
    assert "~/Maildir/.Rubbish is still taken for a spam folder" in run("--init").err
    assert run("--init").err == ""
    shutil.rmtree(inbox / ".Rubbish")
    assert report("--init")["remembered"] == {"ham": 0, "spam": 50}


@pytest.mark.parametrize(("stamp", "label"), [(CAUGHT, "spam"), (b"", "ham")])
def test_former_spam_folder_stays_one_if_delivery_filled_it(words, inbox, stamp, label):
    folder = maildir(inbox / ".Held", [stamp + spam(number) for number in range(50, 60)])
    assert learned_as(spam(50), f"spam_folder={folder}") == "spam"
    assert f"taken for a {'spam' if stamp else 'good'} folder" in run("--init").err
    assert learned_as(spam(50)) == label
    assert learned_as(spam(50), f"good_dirs={inbox}", f"good_dirs={folder}") != "spam"


@pytest.mark.parametrize(
    ("folder", "others", "label"), [(".Old", "gone", "spam"), (".Old", "left", "ham"), (".", "gone", "ham")]
)
def test_move_is_told_from_a_renaming_without_the_cache(words, inbox, folder, others, label):
    maildir(inbox / ".Spam", [spam(60)])
    path = put(inbox / ".Junk/cur/x:2,S", spam(50))
    run("--learn", "spam", path)
    for each in list(path.parent.iterdir()) if others == "gone" else [path]:
        each.rename(maildir(inbox / folder) / "cur" / f"moved-{each.name}")
    words.with_name("cache.db").unlink()
    assert learned_as(spam(50)) == label


def test_spam_that_is_all_in_the_good_folder_too_is_named_as_the_cause(home):
    good, bad = (maildir(home / name, map(spam, range(5))) for name in ("a", "b"))
    complaint = run("--init", "--good", good, "--bad", bad, code=65).err
    assert f"{bad} is learned as ham, as it lies in both a good folder and a spam folder" in complaint


def test_cron_is_told_that_the_memory_is_missing_until_the_loss_is_accepted(memory, words, inbox):
    words.with_name("user.db").unlink()
    maildir(inbox / ".Junk", [spam(50)])
    assert ["user.db was lost" in run("--init").err for _ in range(2)] == [True, True]
    run("--accept-loss")
    assert run("--init").err == ""


def test_cron_is_told_only_once_of_too_little_mail(inbox):
    assert "few to learn from" in run("--init").err
    put(inbox / "cur/x:2,S", ham(50))
    assert run("--init").err == ""
    put(inbox / "cur/y:2,S", ham(51))
    assert "few to learn from" in run("--init", "--verbose").err


@pytest.mark.parametrize("is_old_home_left", [False, True])
def test_moving_house_keeps_the_memory(memory, home, tmp_path, monkeypatch, is_old_home_left):
    new = (shutil.copytree if is_old_home_left else shutil.move)(home, tmp_path / "users/pat")
    monkeypatch.setenv("HOME", str(new))
    done = run("--init", "--verbose")
    assert ("0 ham and 30 spam are remembered" in done.out, done.err) == (True, "")
    assert "~/Maildir/.Junk" in done.out
    assert contents(new / ".buryspam/words.db") == memory


@pytest.fixture
def other_folders(home):
    good, bad = maildir(home / "try/good", map(ham, range(50, 55))), maildir(home / "try/bad", map(spam, range(50, 55)))
    return "--good", good, "--bad", bad


@pytest.mark.parametrize("mode", ["--init", "--setup"])
def test_trying_other_folders_only_sets_the_memory_aside(memory, words, home, inbox, other_folders, mode):
    assert "30 remembered messages stopped counting" in run(mode, *other_folders).err
    assert report("--init")["spam"] == 5
    (home / ".buryspamrc").write_text("good_dirs = ~/Maildir\n")
    assert report("--init")["remembered"]["spam"] == 30
    assert contents(words) == memory


@pytest.mark.parametrize(("days", "back"), [(364, 30), (366, 0)])
def test_what_is_set_aside_is_kept_for_a_year(memory, inbox, other_folders, monkeypatch, days, back):
    run("--init", *other_folders)
    maildir(inbox / ".Junk", [spam(99)])
    later = time.time() + days * DAY
    monkeypatch.setattr(time, "time", lambda: later)
    initialise(load_settings())
    assert initialise(load_settings(None, [f"good_dirs={inbox}"])).samples.remembered["spam"] == back


def test_remember_0_erases_what_is_set_aside(memory, inbox, other_folders):
    run("--init", *other_folders)
    maildir(inbox / ".Junk", [spam(99)])
    assert report("--init", "--set=remember=0")["forgotten"] > 30
    assert report("--init", "--good", inbox)["remembered"]["spam"] == 0
