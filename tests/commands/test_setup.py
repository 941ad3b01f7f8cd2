import json
import os
import subprocess

import pytest

from buryspam.errors import SettingsError
from buryspam.settings import locations
from buryspam.settings.rcfile import load_settings
from buryspam.setup.one_user import RC_FILES
from buryspam.setup.rcfile import update_rc
from delivering import use_dovecot
from layouts import maildirs
from support import CHECKOUT, ham, maildir, mbox, recipe, refusal, report, run, spam, status
from terminal import at_a_terminal

pytestmark = pytest.mark.usefixtures("procmail_and_cron")


def test_finds_the_mail_writes_the_rc_file_and_trains_without_a_terminal(home, inbox):
    shown = run("--setup").out
    assert ["bad", "30", "maildir", "~/Maildir/.Junk"] in [line.split() for line in shown.splitlines()]
    assert f"| {CHECKOUT}/buryspam --filter\n" in shown
    assert "good_dirs = ~/Maildir\n" in (home / ".buryspamrc").read_text()
    assert status(spam(99)).startswith("spam; ")
    assert (home / ".procmailrc").read_text() == ""


def test_user_s_own_rc_file_only_gains_the_lines_that_it_lacks(home, inbox):
    (rc := home / ".buryspamrc").write_text(mine := "# mine\nspam_flag = on\n")
    assert "Kept ~/.buryspamrc" in run("--setup", "--agent", "exim").out
    assert rc.read_text() == mine
    other = maildirs(home / "post", {"": [ham(50)], ".Junk": [spam(50)]})
    added = ["good_dirs = ~/post", "inbox = ~/post", "spam_folder = ~/post/.Junk"]
    assert report("--setup", "--agent", "exim", "--good", other)["added"] == added
    assert report("--setup", "--agent", "exim")["added"] == []
    assert rc.read_text() == mine + "".join(f"{line}\n" for line in added)


def test_folders_and_settings_that_are_named_replace_those_in_the_file(home, inbox):
    (home / ".buryspamrc").write_text(f"good_dirs = {maildir(home / 'other', [ham(50)])}\n")
    run("--setup", "--good", inbox, "--set", "state_dir=~/state")
    assert report("--init")["ham"] == 30
    assert load_settings().word_file == str(home / "state/words.db")


def test_rc_file_that_cannot_be_written_is_named_with_the_lines_to_add(account):
    account.write(".buryspamrc", "# managed\n").chmod(0o400)
    refused = account.run(account.command, "--setup", "--set=spam_flag=on", code=78).stderr
    assert b"Add these lines to it, and run --setup again: spam_flag = on" in refused


@pytest.mark.parametrize("name", ["Mail \"a\" #1 'b'", " spaced ", "'quoted'", "Zo\u00eb's \u201cmail\u201d"])
def test_rc_file_is_read_back_whatever_a_folder_is_called(home, name):
    inbox = maildirs(home / name, {"": [ham(1)], ".Junk": [spam(1)]})
    run("--setup", "--agent", "postfix", "--good", inbox)
    assert (load_settings().good_dirs, load_settings().inbox) == ((str(inbox),), str(inbox))


def test_rc_file_that_is_no_regular_file_is_not_replaced(home):
    os.mkfifo(pipe := home / "pipe")
    with pytest.raises(SettingsError, match="cannot write"):
        update_rc(str(pipe), load_settings(), load_settings()._replace(spam_flag=True))
    assert pipe.is_fifo()


def test_no_rc_file_is_written_for_a_folder_whose_name_it_cannot_hold(home):
    inbox = maildir(home / "two\nlines", [ham(1)])
    assert "not one line" in refusal("--setup", "--good", inbox, code=78)
    assert not (home / ".buryspamrc").exists()


def test_init_shows_progress_and_its_folders_at_a_terminal(inbox):
    shown = at_a_terminal("--init")
    assert "Reading mail" in shown
    assert "~/Maildir/.Junk" in shown


@pytest.mark.parametrize("good", [[], [ham(1)]])
def test_no_spam_or_no_mail_is_a_good_start_and_the_nights_are_quiet_until_there_is_some(home, good):
    if good:
        maildir(home / "Maildir", good)
    done = run("--setup")
    assert f'"{home}/Maildir/.Junk/"' in done.out
    assert ("When spam comes, move it to ~/Maildir/.Junk." in done.out, done.err) == (True, "")
    night = run("--daily")
    assert night.out + night.err == ""
    maildir(home / "Maildir", map(ham, range(30)))
    maildir(home / "Maildir/.Junk", map(spam, range(30)))
    run("--init")
    assert status(spam(99)).startswith("spam; ")


def test_rc_file_still_holds_in_another_home(home, inbox, tmp_path, monkeypatch):
    odd = maildir(home / 'my "old" #2 spam', [spam(40)])
    (link := tmp_path / "link").symlink_to(home)
    monkeypatch.setenv("HOME", str(link))
    run("--setup", "--agent", "postfix", "--good", inbox, "--bad", odd, f"--set=state_dir={home}/state")
    assert str(tmp_path) not in (home / ".buryspamrc").read_text()
    monkeypatch.setenv("HOME", str(moved := home.rename(tmp_path / "moved")))
    assert report("--init")["spam"] == 31
    run("--deliver", stdin=spam(99))
    assert len(list(moved.glob("Maildir/.Junk/new/*"))) == 1


def test_rc_file_names_the_spool_of_whoever_reads_it(home, monkeypatch):
    monkeypatch.setattr(locations, "user_name", lambda: "ann")
    update_rc(str(home / ".buryspamrc"), load_settings(), load_settings()._replace(inbox="/var/mail/ann"))
    monkeypatch.setattr(locations, "user_name", lambda: "annie")
    assert load_settings().inbox == "/var/mail/annie"


@pytest.mark.parametrize("way", ["setting", "sort"])
def test_folder_that_spam_is_filed_into_is_a_spam_folder(home, inbox, words, way):
    quarantine = maildir(inbox / ".Held", [spam(50)])
    if way == "sort":
        maildir(inbox, [spam(51)], first=51)
        run("--sort", inbox, "--spam-to", quarantine)
    else:
        (home / ".buryspamrc").write_text("spam_folder = Maildir/.Held\n")
    printed = report("--setup")
    assert [each["kind"] for each in printed["init"]["folders"] if each["path"] == str(quarantine)] == ["bad"]
    assert way == "sort" or f'"{quarantine}/"' in printed["steps"][0]["text"]


@pytest.mark.parametrize(("rc", "is_printed"), [("# DEFAULT=old\n", True), ("DEFAULT = $HOME/post/\n", False)])
def test_user_s_own_default_for_procmail_stands(home, inbox, rc, is_printed):
    (home / ".procmailrc").write_text(rc)
    assert (f'DEFAULT="{inbox}/"' in report("--setup")["steps"][0]["text"]) == is_printed


def test_rc_file_names_an_mbox_that_a_mail_reader_may_remove(home):
    (home / ".buryspamrc").write_text("# mine\n")
    (home / "mail").mkdir()
    (home / "mail/inbox").write_bytes(mbox([ham(1)]))
    assert "inbox = ~/mail/inbox" in report("--setup", "--agent", "exim")["added"]


def test_recipe_locks_an_mbox_and_names_an_unusual_rc_file(home):
    (home / "mail").mkdir()
    (home / "mail/inbox").write_bytes(mbox([ham(1)]))
    (home / "mail/spam").write_bytes(mbox([spam(1)]))
    text = report("--setup", "--config", home / "my rc")["steps"][0]["text"]
    assert text.endswith(f"--config '{home}/my rc'\n\n:0:\n* ^X-Buryspam-Status: spam\n\"{home}/mail/spam\"\n")


@pytest.mark.parametrize("agent", RC_FILES)
def test_printed_recipe_is_the_one_in_the_manual(account, agent):
    shown = account.run(account.command, "--setup", "--agent", agent).stdout.decode()
    for name in [agent, "dovecot-2.3", "sieve-link"] if agent == "sieve" else [agent]:
        page = "docs/dovecot.md" if agent == "sieve" else "docs/delivery.md"
        assert recipe(name, page).replace("/home/you", str(account.home)) in shown


def test_dovecot_2_4_gets_the_form_in_the_manual(account):
    use_dovecot(account, "2.4")
    shown = account.run(account.command, "--setup", "--agent", "sieve").stdout.decode()
    assert recipe("dovecot-2.4", "docs/dovecot.md") in shown
    assert "plugin {" not in shown


@pytest.mark.parametrize("mode", [0o600, 0o666])
def test_rc_file_that_is_added_to_is_no_more_trusted_than_it_was(home, inbox, mode):
    (rc := home / ".buryspamrc").write_text("imap_password_command = pass show 'mail #1' # mine\n")
    rc.chmod(mode)
    before = load_settings().imap_password_command
    assert report("--setup", "--good", inbox)["added"]
    assert load_settings().imap_password_command == before


def test_user_of_a_site_word_file_gets_a_recipe_before_having_any_mail(home, tmp_path):
    good, bad = maildir(tmp_path / "good", map(ham, range(30))), maildir(tmp_path / "bad", map(spam, range(30)))
    run("--init", "--good", good, "--bad", bad, f"--set=state_dir={tmp_path}/site")
    (home / ".buryspamrc").write_text(f"site_word_file = {tmp_path}/site/words.db\n")
    assert f'"{home}/Maildir/.Junk/"' in run("--setup").out
    run("--init")
    assert status(spam(99)).startswith("spam; ")


def test_recipe_never_names_a_copy_that_only_root_can_reach(account, tmp_path):
    if os.geteuid():
        pytest.skip("only root can act for another user")
    (tmp_path / "root").mkdir(0o700)
    (program := tmp_path / "root/buryspam").symlink_to(account.command)
    command = [program, "--setup", "--agent", "postfix", "--home", account.home, "--json"]
    install, forward, *_ = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["steps"]
    assert install["name"] == "install"
    assert "'/usr/local/bin/buryspam --deliver" in forward["text"]
