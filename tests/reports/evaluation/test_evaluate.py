import pytest

from buryspam.reports.evaluation import sample
from buryspam.reports.evaluation.sample import in_folders, index_sources, load
from buryspam.settings import METHODS
from buryspam.settings.rcfile import load_settings
from support import FIRST_DAY, ham, maildir, message, refusal, report, run, snapshot, spam


def rows(*options):
    return {row["name"]: row for row in report("--evaluate", *options)["results"]}


def write_index(home, messages):
    (home / "data").mkdir()
    for number, (_, raw) in enumerate(messages):
        (home / f"data/inmail.{number}").write_bytes(raw)
    (home / "index").write_text("".join(f"{label} data/inmail.{n}\n" for n, (label, _) in enumerate(messages)))
    return home / "index"


def test_compares_every_method_and_touches_nothing(words, home):
    before = snapshot(home)
    found = rows()
    assert list(found) == list(METHODS)
    assert {(row["ham"], row["spam"], row["accuracy"]) for row in found.values()} == {(30, 30, 1)}
    assert "too little mail to tell" in run("--evaluate").out
    assert snapshot(home) == before


def test_ends_with_rc_lines_that_work_and_lists_misfiled_mail(inbox, home):
    maildir(inbox, [*map(ham, range(120)), spam(500)])
    (path := inbox / "cur/1772452920.M120.host:2,S").rename(f"{path}R")  # Or else it would wait, unlearned.
    maildir(inbox / ".Junk", map(spam, range(120)))
    shown = run("--evaluate", "--method", "craig", "--method", "blend").out.splitlines()
    assert shown[-2:] == ["method = craig", "threshold = 0.9"]
    assert "    ~/Maildir/cur/1772452920.M120.host:2,SR" in shown


def test_junk_that_was_emptied_is_still_tested_but_is_not_listed_as_misfiled(inbox):
    maildir(inbox / ".Junk", [ham(70)], first=70)
    run("--init")
    assert [each["filed_as"] for each in report("--evaluate", "--method", "craig")["worst"]] == ["spam"]
    for path in inbox.glob(".Junk/cur/*"):
        path.unlink()
    found = report("--evaluate", "--method", "craig")
    assert (found["results"][0]["spam"], found["results"][0]["missed"], found["worst"]) == (31, 1, [])


def test_no_message_or_copy_of_it_is_on_both_sides(inbox):
    copies = [b"Message-ID: <%d@x>\n" % number + ham(number % 5) for number in range(20)]
    maildir(inbox, [ham(0), *copies], first=100)
    mail = in_folders(load_settings())
    assert len(mail) == 80
    assert sorted(each.digest for fold in sample.folds(mail) for each in fold.test) == sorted(e.digest for e in mail)
    for split in [*sample.folds(mail), sample.older_and_newer(sorted(mail, key=lambda each: each.digest))]:
        assert not {tuple(each.tokens.body) for each in split.training} & {tuple(e.tokens.body) for e in split.test}


def test_temporal_test_is_on_the_newer_mail(inbox):
    novel = [message(f"new trick number{n} at last", extra="Received: by x; 1 Jan 2027 00:00\n") for n in range(10)]
    maildir(inbox / ".Junk", novel, first=100)
    assert rows("--experiment", "temporal", "--method", "craig")["craig"]["missed"] == 10
    assert rows("--method", "craig")["craig"]["missed"] == 0


def test_replay_judges_each_message_before_learning_it(home):
    index = write_index(home, [(kind.__name__, kind(number)) for kind in (ham, spam) for number in range(20)])
    for row in rows("--index", index, "--method", "craig", "--method", "blend").values():
        assert 1 <= row["missed"] < 10


def test_replay_under_each_learning_level(home):
    start = [(kind.__name__, kind(number)) for number in range(12) for kind in (ham, spam)]
    tricks = [("spam", message(f"never seen before at all x{n}", sender="crook@example.com")) for n in range(20)]
    found = rows("--index", write_index(home, start + tricks), "--experiment", "learning", "--train", "10")
    missed = [found[f"craig, {level}"]["missed"] for level in ("static", "light", "enhanced", "automatic")]
    assert missed == [20, 5, 1, 1]  # A word counts from its fifth sighting; a sender is blocked at the first.


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--experiment", "ablation"], 5),
        (["--experiment", "padding", "--method", "graham"], 3),
        (["--experiment", "asking", "--train", "5"], 4),
        (["--sweep", "size"], 6),
        (["--sweep", "features_weight=0,0.5,1"], 3),
        (["--sweep", "nb_words=5,10"], 4),
    ],
)
def test_experiment_has_a_row_for_each_variant(inbox, options, expected):
    assert len(rows(*options)) == expected


def test_sweep_changes_the_verdicts(inbox):
    found = rows("--sweep", "threshold=0.000001,1", "--method", "blend", "--set", "sender_checks=off")
    assert [(row["false_positives"], row["missed"]) for row in found.values()] == [(30, 0), (0, 30)]


def test_padding_with_innocent_words_hurts(inbox):
    found = rows("--experiment", "padding", "--method", "bool-nb")
    assert found["bool-nb, innocent words"]["missed"] > found["bool-nb, random words"]["missed"] == 0


def test_report_is_one_page_that_loads_nothing(inbox, home, page):
    run("--evaluate", "--report", home / "report.html")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address := (home / "report.html").as_uri())
    assert (page.locator("svg").count(), page.locator("tr").count(), requests) == (4, 1 + len(METHODS), [address])


def test_bad_input_is_named(home):
    index = write_index(home, [("ham", ham(1)), ("spam", spam(1))])
    assert "1 distinct ham and 1 distinct spam" in refusal("--evaluate", "--index", index, code=65)
    index.write_text("ham data/inmail.0\nsapm data/inmail.1\n")
    assert "index, line 2: expected" in refusal("--evaluate", "--index", index, code=65)
    index.write_text("ham data/absent\n")
    assert "line 1: there is no file" in refusal("--evaluate", "--index", index, code=66)
    assert "bayes" in refusal("--evaluate", "--method", "bayes", code=64)
    assert 'did you mean "threshold"' in refusal("--evaluate", "--sweep", "treshold", code=64)


def test_maildir_file_named_in_an_index_is_dated_by_its_name_as_in_training(home):
    [path] = (maildir(home / "box", [message("no date")]) / "cur").iterdir()
    (home / "index").write_text(f"ham {path}\n")
    assert [mail.time for mail in load(index_sources(str(home / "index")))] == [FIRST_DAY]
