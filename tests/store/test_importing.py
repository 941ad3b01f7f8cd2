import subprocess

import pytest

from buryspam.store.importing import our_terms
from standin import bogofilter
from support import ham, maildir, mbox, message, program, refusal, report, run, snapshot, spam, status, tokens_of

LIST = b".ENCODING 2 0 20260302\n.MSG_COUNT 40 60 20260302\nagenda 0 30 20260302\nprize 30 0 20260302\n"


def dump_of(directory):
    return subprocess.run([program("bogoutil"), "-d", directory / "wordlist.db"], capture_output=True).stdout


def counts(word):
    row = report("--grep", word)[0]
    return row["good"], row["bad"]


@pytest.fixture
def dump(tmp_path):
    bogofilter(tmp_path / "bogofilter").taught(200, 200)
    return dump_of(tmp_path / "bogofilter")


@pytest.mark.parametrize(
    "token", ["prize", "wow!!!", "$19.99", "www.shop.example", "subj:Offer", "from:offers.example"]
)
def test_token_becomes_what_our_tokenizer_makes_of_the_same_mail(token):
    tokens = tokens_of(message("prize wow!!! $19.99 http://www.shop.example/", "Offer", "a@offers.example"))
    assert set() < set(our_terms(token)) <= set(tokens.all())


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_filtering_works_at_once(home, dump, method):
    (home / ".buryspamrc").write_text(f"method = {method}\n")
    taken = report("--import-bogofilter", "-", stdin=dump)
    assert (taken["ham"], taken["spam"]) == (200, 200)
    assert taken["rows"] == sum(not line.startswith(b".") for line in dump.splitlines()) > taken["taken"] > 30
    assert status(spam(999)) == "spam; reason=bayes; method=craig"
    assert status(ham(999)) == "ham; reason=bayes; method=craig"


def test_counts_add_to_the_user_s_own_and_can_be_replaced_or_removed(home, inbox):
    run("--init")
    own = counts("prize")
    run("--import-bogofilter", "-", stdin=LIST)
    for name in ("cache.db", "words.db"):
        (home / ".buryspam" / name).unlink()
    run("--init")
    assert counts("prize") == (own[0], own[1] + 30)
    assert report("--grep", "prize")[0]["imported_bad"] == 30
    run("--import-bogofilter", "-", stdin=LIST.replace(b"prize 30 0", b"prize 7 2"))
    assert counts("prize") == (own[0] + 2, own[1] + 7)
    assert report("--forget-import") == {"removed": True}
    assert counts("prize") == own
    assert report("--forget-import") == {"removed": False}


@pytest.mark.parametrize("method", ["craig", "blend"])
def test_list_still_counts_beside_a_little_mail_of_the_user_s_own(home, dump, method):
    (home / ".buryspamrc").write_text(f"method = {method}\n")
    maildir(home / "Maildir", [message(f"quince jam {number}") for number in range(20)])
    maildir(home / "Maildir/.Junk", [message(f"fake watches {number}") for number in range(20)])
    run("--import-bogofilter", "-", stdin=dump)
    run("--init")
    assert [status(raw)[:4] for raw in (spam(999), ham(999))] == ["spam", "ham;"]


def test_init_needs_no_spam_folder_once_there_is_a_list(home, dump):
    maildir(home / "Maildir", [message(f"quince jam {number}") for number in range(20)])
    run("--import-bogofilter", "-", stdin=dump)
    run("--init")
    assert counts("quince") == (20, 0)
    assert status(spam(999)).startswith("spam")


@pytest.mark.parametrize("change", [(b"\n", b"\r\n"), (b" 20260302", b""), (b".ENC", b"\xef\xbb\xbf.ENC")])
def test_list_is_read_as_editors_and_older_versions_leave_it(change):
    taken = report("--import-bogofilter", "-", stdin=LIST.replace(*change) + b"caf\xe9 1 1\nunused 0 0\n\n")
    assert taken == {"rows": 4, "taken": 3, "words": 3, "ham": 60, "spam": 40}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (LIST[:-5], "line 4: it is cut short"),
        (LIST[:-10], "line 4: it is cut short"),
        (LIST + b"word -1 2\n", "line 5: expected"),
        (ham(1), "line 1: expected"),
        (LIST.replace(b".MSG_COUNT", b"other"), ".MSG_COUNT"),
        (b"", "bogoutil -d"),
        (LIST.decode().encode("utf-16"), "iconv"),
    ],
)
def test_faulty_list_changes_nothing(home, text, complaint):
    run("--import-bogofilter", "-", stdin=LIST)
    before = snapshot(home)
    assert complaint in refusal("--import-bogofilter", "-", stdin=text, code=65)
    assert snapshot(home) == before


def test_binary_list_names_the_command_to_run(dump):
    line = refusal("--import-bogofilter", "bogofilter/wordlist.db", code=65)
    assert "bogoutil -d bogofilter/wordlist.db | buryspam --import-bogofilter -" in line


@pytest.mark.parametrize("name", ["spamassassin", "trec-early"])
def test_real_list_alone_catches_80_per_cent_and_loses_at_most_1(corpora, tmp_path, name):
    real = bogofilter(tmp_path / "bogofilter")
    for flag, label in (("-n", "ham"), ("-s", "spam")):
        assert real(flag, "-B", corpora / name / "train" / label).returncode == 0
    run("--import-bogofilter", "-", stdin=dump_of(tmp_path / "bogofilter"))

    def called_spam(label):
        rows = report("--classify", corpora / name / "test" / label)
        return sum(row["status"] == "spam" for row in rows) / len(rows)

    assert called_spam("spam") >= 0.8
    assert called_spam("ham") <= 0.01


@pytest.mark.parametrize("method", ["craig", "blend"])
@pytest.mark.parametrize("label", ["ham", "spam"])
def test_corrections_of_one_kind_do_not_spoil_a_real_list(corpora, home, tmp_path, method, label):
    """Each message has short words and header fields that no list holds, and that then seem to be of that kind."""

    def some(part, count):
        return sorted((corpora / "spamassassin" / part / "cur").iterdir())[:count]

    real = bogofilter(tmp_path / "bogofilter")
    real("-n", "-B", *some("train/ham", 500))
    real("-s", "-B", *some("train/spam", 400))
    (home / ".buryspamrc").write_text(f"method = {method}\nlearning = light\n")
    run("--import-bogofilter", "-", stdin=dump_of(tmp_path / "bogofilter"))

    def called_spam(kind):
        return sum(row["status"] == "spam" for row in report("--classify", *some(f"test/{kind}", 200)))

    lost, caught = called_spam("ham"), called_spam("spam")
    run("--learn", label, *some(f"train/{label}", 530)[500:])
    assert called_spam("ham") <= lost + 2
    assert called_spam("spam") >= 0.9 * caught


def test_removing_the_list_warns_if_too_little_is_left():
    run("--import-bogofilter", "-", stdin=LIST)
    run("--learn", "spam", stdin=mbox(map(spam, range(10))))
    run("--learn", "ham", stdin=ham(1))
    assert "too little mail" in run("--forget-import").err
