import os
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.errors import SettingsError
from buryspam.methods import method_named
from buryspam.settings import METHODS, Settings
from buryspam.settings.rcfile import READERS, load_settings, rc_line, rehoused
from buryspam.store.wordfile import borrowed_paths
from support import CHECKOUT, run

CLEAN = "good_dirs = ~/Boîte à lettres\nthreshold = 0.95\nspam_flag = on\nmethod = tf-nb\n"
EXAMPLE = CHECKOUT / "buryspamrc.example"


@pytest.fixture
def load(home):
    def from_rc(text, *overrides):
        (home / ".buryspamrc").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_settings(None, overrides)

    return from_rc


@pytest.mark.parametrize(
    "variant",
    [
        CLEAN,
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        b"# caf\xe9\n" + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace("\n", "  # why = not\n\n\t"),
        CLEAN.replace("threshold", "THRESHOLD").replace("spam_flag", "Spam-Flag").replace("tf-nb", "TF_NB"),
        re.sub(r" = (.*)", r'="\1" # "so"', CLEAN),
        re.sub(r" = (.*)", r"\t= '\1'", CLEAN),
        *(CLEAN.replace("~", name) for name in ("$HOME", "${HOME}", ".")),
        *(CLEAN.replace("0.95", number) for number in ("0,95", ".95", "95%")),
        *(CLEAN.replace("= on", f"= {word}") for word in ("yes", "TRUE", "1")),
    ],
)
def test_file_means_the_same_however_it_was_saved(load, home, variant):
    settings = load(variant)
    expected = ((f"{home}/Boîte à lettres",), 0.95, True, "tf-nb")
    assert (settings.good_dirs, settings.threshold, settings.spam_flag, settings.method) == expected


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("treshold = 0.9", 'unknown setting "treshold" (did you mean "threshold"?)'),
        ("method = blnd", '(did you mean "blend"?)'),
        ("threshold = 90", "is not between 0 and 1"),
        ("threshold = nan", "is not a number"),
        ("spam_flag = maybe", "is not yes or no"),
        ("nb_words = 1.5", "is not a whole number"),
        ("just words", 'expected "key = value"'),
        ('state_dir = "open', "do not enclose"),
    ],
)
def test_mistake_is_reported_with_its_file_and_line(load, home, line, complaint):
    with pytest.raises(SettingsError) as raised:
        load(f"# first\n{line}\n")
    assert str(raised.value).startswith(f"{home}/.buryspamrc, line 2: ")
    assert complaint in str(raised.value)


def test_repeated_key_adds_paths_and_set_replaces_them(load):
    assert load("bad_dirs = /a\nbad_dirs = /C#\n").bad_dirs == ("/a", "/C#")
    assert load("bad_dirs = /a\n", "bad_dirs=/b", "bad_dirs=/c").bad_dirs == ("/b", "/c")


def test_accented_path_works_in_an_ascii_locale(home, inbox):
    (home / ".buryspamrc").write_text("state_dir = ~/état", encoding="utf-8")
    run("--init", env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0"})
    assert (home / "état/words.db").exists()


def test_file_is_never_executed(load, home):
    assert load("state_dir = /$(touch x)`touch x`").state_dir == "/$(touch x)`touch x`"


def test_config_outranks_the_variable_which_outranks_the_usual_file(load, home, monkeypatch):
    for name in ("graham", "obied"):
        (home / name).write_text(f"method = {name}")
    monkeypatch.setenv("BURYSPAMRC", str(home / "graham"))
    assert load("method = blend").method == "graham"
    assert load_settings(str(home / "obied")).method == "obied"
    with pytest.raises(SettingsError, match="absent: No such file"):
        load_settings("absent")


def test_example_has_every_setting_at_its_default():
    assert sorted(re.findall(r"(?m)^(\w+) =", EXAMPLE.read_text())) == sorted(Settings._fields) == sorted(READERS)
    assert load_settings(str(EXAMPLE)) == load_settings()
    thresholds = [method_named(name, Settings()).threshold for name in METHODS]
    assert thresholds == [0.9, 0.9, 0.9, 0.5, 0.5, 0.5, 0.95]
    assert "0.9 for craig, graham and obied, 0.95 for blend, 0.5 for the rest" in EXAMPLE.read_text()


@given(st.lists(st.sampled_from([*READERS, *"=\n\"'#~,%\0 ", "1e999", "²", "off"]) | st.text(max_size=4), max_size=12))
def test_any_file_gives_settings_or_a_settings_error(load, pieces):
    with suppress(SettingsError):
        assert load("".join(pieces).encode(errors="replace")).word_file.startswith("/")


@pytest.mark.parametrize(
    ("text", "overrides", "threshold"),
    [("", [], "0.9"), ("threshold = 0.99", ["threshold=0.6"], "0.6"), ("method = blend", ["method=tf-nb"], "0.5")],
)
def test_unsure_threshold_cannot_be_above_the_threshold_in_force(load, text, overrides, threshold):
    with pytest.raises(SettingsError, match=f"unsure_threshold is above threshold, which is {threshold}\\."):
        load(f"unsure_threshold = 0.92\n{text}", *overrides)
    assert load(f"unsure_threshold = {threshold}\n{text}", *overrides).unsure_threshold == float(threshold)


def test_site_word_file_can_be_turned_off(load, home):
    assert borrowed_paths(load("site_word_file = ./off")) == {"site": f"{home}/off"}
    assert load("site_word_file =").site_word_file == "/etc/buryspam/words.db"
    settings = load("site_word_file = ~/site.db", "site_word_file=OFF")
    assert (settings.site_word_file, borrowed_paths(settings)) == (None, {})


@pytest.mark.parametrize(
    "name",
    [
        *("user.db", "cache.db", "memory.db", "sort.db", "imported.db", "imported-corrections.db"),
        *("site-corrections.db", "user.db.lock", "user.db-journal", "last-delivery", "last-sort", "errors.log"),
    ],
)
def test_word_file_cannot_overwrite_other_state(load, name):
    with pytest.raises(SettingsError, match="has another use"):
        load(f"word_file = ~/.buryspam/{name}")
    assert load("word_file = ~/.buryspam/last-year.db").word_file.endswith("last-year.db")


@given(st.lists(st.sampled_from([*"\"'# \t\\=$~\u201c\u201d\n\u2028\udcff", "a", "é"]), max_size=8).map("".join))
def test_written_value_reads_back_or_is_refused(load, home, name):
    path = f"{home}/x{name}"
    if set(name) & set("\n\u2028\udcff"):
        with pytest.raises(SettingsError, match="not one line of text"):
            rc_line("inbox", path)
    else:
        assert load(rc_line("inbox", path)).inbox == path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_file_in_any_encoding_moves_to_another_home(load, home, encoding):
    text = "inbox = /home/zoë/post\r\nbad_dirs = '/home/zoë/a #1'\r\nbad_dirs = /home/zoë2/b\r\n"
    data = (text + "imap_password_command = cat '/home/zoë/secret'").encode(encoding)
    settings = load(rehoused(data, "/home/zoë"))
    assert (settings.inbox, settings.bad_dirs) == (f"{home}/post", (f"{home}/a #1", "/home/zoë2/b"))
    assert settings.imap_password_command[0].line == f"cat '{home}/secret'"
    assert rehoused(data, "/home/other") == data


def test_long_file_is_read_to_its_end_and_an_endless_one_is_refused(load):
    assert load(("#" * 999 + "\n") * 1100 + "method = blend").method == "blend"
    with pytest.raises(SettingsError, match="larger than 16 MiB"):
        load_settings("/dev/zero")


@pytest.mark.parametrize("name", ["Boîte", "Entwürfe", "Søppel", "Reçus", "Año"])
def test_folder_s_name_in_a_western_charset_is_not_guessed_at(load, home, name):
    assert load(f"inbox = ~/post/{name}\n".encode("cp1252")).inbox == f"{home}/post/{name}"
