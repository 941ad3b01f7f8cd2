import os
import sqlite3
from contextlib import closing

import pytest

from support import ham, maildir, mbox, message, refusal, report, run, snapshot, spam, status

METHODS = pytest.mark.parametrize("method", ["craig", "blend"])


def train_site(path, method, good, bad):
    run("--init", "--good", good, "--bad", bad, f"--set=state_dir={path}", f"--set=method={method}")
    run("--share-words", path / "shared/words.db", f"--set=state_dir={path}")
    return path / "shared/words.db"


@pytest.fixture
def site(tmp_path, home):
    def set_up(method, users=None):
        good, bad = (maildir(tmp_path / kind.__name__, map(kind, range(200))) for kind in (ham, spam))
        path = train_site(tmp_path / "site", method, good, bad)
        (home / ".buryspamrc").write_text(f"method = {users or method}\nsite_word_file = {path}\n")
        return path

    return set_up


def verdicts():
    return [status(raw).partition(";")[0] for raw in (spam(999), ham(999))]


@METHODS
def test_user_with_nothing_gets_the_site_s_verdicts(home, site, method):
    site(method)
    assert status(spam(999)) == f"spam; reason=bayes; method={method}"
    assert status(ham(999)) == f"ham; reason=bayes; method={method}"
    assert not (home / ".buryspam").exists()


@METHODS
def test_corrections_act_at_once_in_the_user_s_own_files(site, method):
    before = snapshot(directory := site(method).parent)
    wanted = [spam(500).replace(b"@offers", b"@jam") + b"quince marmalade %d\n" % number for number in range(4)]
    assert status(wanted[3]).startswith("spam")
    run("--learn", "ham", stdin=mbox(wanted[:3]))
    assert status(wanted[3]).startswith("ham")
    assert verdicts() == ["spam", "ham"]
    run("--learn", "forget", stdin=mbox(wanted[:3]))
    assert status(wanted[3]).startswith("spam")
    assert snapshot(directory) == before


@pytest.mark.parametrize(("method", "users"), [("blend", "blend"), ("craig", "blend"), ("blend", "craig")])
def test_site_file_that_does_not_add_up_judges_until_the_user_has_enough_mail(home, site, method, users):
    """This user takes for good what the site takes for spam. The senders' history would speak before either."""
    site(method, users)
    with (home / ".buryspamrc").open("a") as file:
        file.write("sender_checks = off\n")
    for size, expected in ((0, f"spam; reason=bayes; method={method}"), (99, "spam"), (100, "ham")):
        maildir(home / "Maildir", map(spam, range(300, 300 + size)))
        maildir(home / "Maildir/.Junk", map(ham, range(300, 300 + size)))
        if size:
            run("--init")
        assert status(spam(999)).startswith(expected)
    assert status(spam(999)).endswith(f"method={users}")


def test_counts_of_one_method_add_up(home, site):
    site("craig")
    maildir(home / "Maildir", map(spam, range(300, 900)))
    maildir(home / "Maildir/.Junk", map(ham, range(300, 900)))
    run("--init")
    assert status(spam(999)).startswith("ham")
    assert 0.01 < report("--regex", "--grep", "^casino$")[0]["probability"] < 0.5


@METHODS
def test_shared_file_is_for_all_to_read_and_has_nothing_of_a_single_message(home, inbox, tmp_path, method):
    maildir(inbox, [message("xylophonist " * 9, sender="private@secret.example")], first=50)
    run("--init", f"--set=method={method}")
    run("--share-words", path := tmp_path / "etc/words.db", preexec_fn=lambda: os.umask(0o077))
    assert [each.stat().st_mode & 0o777 for each in (path.parent, path)] == [0o755, 0o644]
    for text in (b"xylophonist", b"secret", b"u7@"):
        assert text in (home / ".buryspam/words.db").read_bytes()
        assert text not in path.read_bytes()
    assert b"casino" in path.read_bytes()


def test_sharing_replaces_nothing_but_a_shared_file(words, tmp_path):
    (mail := tmp_path / "mbox").write_bytes(mbox([ham(1)]))
    before = mail.read_bytes(), words.read_bytes()
    assert "will not be replaced" in refusal("--share-words", mail, code=64)
    assert "your own word file" in refusal("--share-words", words, code=64)
    assert (mail.read_bytes(), words.read_bytes()) == before
    for _ in range(2):
        assert report("--share-words", "site.db") == {"ham": 30, "spam": 30}


@METHODS
def test_grep_and_explain_show_the_site_s_part(site, inbox, method):
    path = site(method)
    [theirs] = report("--regex", "--grep", "^casino$", f"--set=word_file={path}")
    run("--init")
    [both] = report("--regex", "--grep", "^casino$")
    assert both["bad"] > both["site_bad"] == theirs["bad"] > 0
    assert "site bad" in run("--grep", "casino").out
    assert "site" in run("--explain", stdin=spam(999)).out
    assert any(clue["site_bad"] for clue in report("--explain", stdin=spam(999))["evidence"])


def cut(path):
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize("fault", [lambda path: path.unlink(), lambda path: path.write_text("nonsense" * 99), cut])
def test_site_file_that_cannot_be_read_leaves_the_user_s_own_verdict(site, inbox, fault):
    fault(site("craig"))
    assert "site's word file" in status(spam(999))
    run("--init")
    text = status(spam(999))
    assert text.startswith("spam")
    assert "site's word file" in text


def damage_words(path):
    """The file still opens, and fails only when a word is looked up."""
    with closing(sqlite3.connect(path)) as database:
        [(page, size)] = database.execute(
            "SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = 'words'"
        )
    with path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)


@pytest.mark.parametrize(("method", "users"), [("craig", "craig"), ("blend", "craig"), ("blend", "blend")])
def test_site_file_with_damage_deep_inside_leaves_the_user_s_own_verdict(site, inbox, method, users):
    damage_words(site(method, users))
    assert status(spam(999)).startswith("untrained")
    run("--init")
    assert verdicts() == ["spam", "ham"]
    assert "site's word file" in status(spam(999))
    assert "is damaged" in report("--explain", stdin=spam(999))["note"]
    assert "Tell the administrator" in run("--status", code=1).out


def test_own_file_with_damage_deep_inside_leaves_the_site_s_verdict(site, inbox, home):
    site("craig")
    run("--init")
    damage_words(home / ".buryspam/words.db")
    assert verdicts() == ["spam", "ham"]
    assert status(spam(999), "--set=site_word_file=off").startswith("error; reason=damaged")


def test_few_corrections_do_not_judge_alone_when_the_site_file_is_lost(site):
    path = site("craig")
    run("--learn", "spam", stdin=mbox(map(spam, range(300, 330))))
    run("--learn", "ham", stdin=ham(300))
    path.unlink()
    assert status(message("the and you for with this that")).startswith("unsure; reason=too-little-ham")


def test_user_s_own_address_does_not_become_a_sign_of_spam(site):
    def to_ann(raw):
        return b"Delivered-To: ann@annex.example\nCc: Ann Smith <ann@annex.example>\n" + raw

    site("craig")
    letter = to_ann(b"Subject: hello\n\nzzz\n")
    run("--learn", "spam", stdin=mbox(to_ann(spam(number)) for number in range(300, 310)))
    assert status(letter).startswith("ham")


def test_site_file_of_an_unknown_method_is_named(site):
    with closing(sqlite3.connect(site("craig"))) as database, database:
        database.execute("UPDATE meta SET value = 'oracle' WHERE value = 'craig'")
    assert "oracle" in status(spam(999))


@METHODS
def test_real_site_keeps_its_figures_through_a_few_corrections(corpora, home, tmp_path, method):
    corpus = corpora / "spamassassin"

    def scores(*options):
        return [report("--classify", corpus / "test" / label, *options) for label in ("ham", "spam")]

    def called_spam(rows):
        return sum(row["status"] == "spam" for row in rows)

    path = train_site(tmp_path / "site", method, corpus / "train/ham", corpus / "train/spam")
    (home / ".buryspamrc").write_text(f"method = {method}\nsite_word_file = {path}\n")
    hams, spams = scores()
    assert called_spam(hams) <= 5
    assert called_spam(spams) >= 0.9 * len(spams)
    run("--learn", "ham", *(row["path"] for row in sorted(hams, key=lambda row: row["score"])[-3:]))
    run("--learn", "spam", min(spams, key=lambda row: row["score"])["path"])
    lost, caught = map(called_spam, scores())
    assert caught >= 0.97 * called_spam(spams)
    assert lost <= called_spam(hams)
