import fcntl
import os
import re
import resource
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from buryspam.delivery.filing import HeldMessage, file_in
from buryspam.errors import StorageError
from buryspam.folders import GOOD, MAILDIR, MBOX, Folder
from buryspam.folders.destinations import inbox_of, spam_folder_of
from buryspam.settings.rcfile import load_settings
from delivering import FORGED_FLAGS, stored_in
from layouts import thunderbird
from support import COMMAND, ham, maildir, mbox, message, program, report, run, run_until_killed, spam, unstamp

ENVELOPE = b"From sender@example.org  Mon Mar  2 12:00:00 2026\n"
TO_MBOXES = ("--set=inbox=~/in.mbox", "--set=spam_folder=~/junk.mbox")


def deliver(raw, *options, code=0, **more):
    done = run("--deliver", *options, stdin=raw, code=code, **more)
    assert (done.out, bool(done.err)) == ("", bool(code))
    return done.err


def new_in(folder):
    """The status and the rest of each message that has been delivered to a maildir."""
    assert not list(folder.glob("tmp/*"))
    return [unstamp(path.read_bytes())[1:] for path in folder.glob("new/*")]


def unquoted(raw):
    return re.sub(rb"(?m)^>(>*From )", rb"\1", raw)


def append(path, *pieces):
    file_in(Folder(str(path), "", MBOX, GOOD), HeldMessage(iter(pieces)))


def test_ham_and_spam_are_filed_whole_and_without_the_envelope(words, inbox):
    deliver(ENVELOPE + ham(99))
    deliver(spam(99))
    assert new_in(inbox) == [("ham; reason=bayes; method=craig", ham(99))]
    assert new_in(inbox / ".Junk") == [("spam; reason=bayes; method=craig", spam(99))]
    assert [path.stat().st_mode & 0o777 for path in inbox.glob("new/*")] == [0o600]


def test_names_in_a_maildir_sort_in_the_order_of_delivery(home, monkeypatch):
    for microseconds in (7, 60, 500_000):
        monkeypatch.setattr(time, "time_ns", lambda at=microseconds: (1_800_000_000 * 10**6 + at) * 1000)
        file_in(Folder(str(home / "box"), "", MAILDIR, GOOD), HeldMessage(iter([b"%d" % microseconds])))
    assert [path.read_bytes() for path in sorted(home.glob("box/new/*"))] == [b"7", b"60", b"500000"]


def test_mboxes_are_made_and_keep_the_envelope(words, home):
    deliver(ENVELOPE + ham(99), *TO_MBOXES)
    deliver(spam(99), *TO_MBOXES)
    assert (home / "in.mbox").read_bytes().startswith(ENVELOPE + b"X-Spam-Probability")
    for name, raw in (("in.mbox", ham(99)), ("junk.mbox", spam(99))):
        assert [unstamp(each)[2] for each in stored_in(home / name)] == [raw]
    assert not list(home.glob("*.lock"))


@pytest.mark.parametrize(
    ("paths", "rc", "expected"),
    [
        ([], "", ("Maildir/", "Maildir/.Junk/")),
        (["Maildir/", "Maildir/.Spam/", "spool/you"], "", ("Maildir/", "Maildir/.Spam/")),
        (
            ["Maildir/", "Maildir/.Junk/"],
            "good_dirs = Maildir\ngood_dirs = Maildir/.Junk",
            ("Maildir/", "Maildir/.Spam/"),
        ),
        (["spool/you"], "", ("spool/you", "mail/Junk")),
        (["spool/you", "Mail/spam"], "", ("spool/you", "Mail/spam")),
        (["spool/you", "mail/spam-2019", "mail/Sent"], "", ("spool/you", "mail/Junk")),
        (["spool/you", "mail/INBOX", "mail/Junk"], "", ("mail/INBOX", "mail/Junk")),
        (["Mail/INBOX/", "Mail/Sent/"], "", ("Mail/INBOX/", "Mail/Junk/")),
        (["post/"], "good_dirs = post\ngood_dirs = gone\ngood_dirs = imaps://a@b.example/", ("post/", "post/.Junk/")),
        (["Maildir/"], "inbox = .maildir", (".maildir/", ".maildir/.Junk/")),
        (["spool/you"], "spam_folder = mail/rubbish", ("spool/you", "mail/rubbish")),
        (["spool/you"], "spam_folder = Maildir/.Junk", ("spool/you", "Maildir/.Junk/")),
    ],
)
def test_default_folders(home, paths, rc, expected):
    """A path that ends in / is a maildir, and any other an mbox."""
    for path in paths:
        if path.endswith("/"):
            maildir(home / path)
        else:
            (home / path).parent.mkdir(exist_ok=True)
            (home / path).write_bytes(mbox([ham(1)]))
    (home / ".buryspamrc").write_text(rc)
    inbox = inbox_of(settings := load_settings())
    chosen = (inbox, spam_folder_of(settings, inbox))
    assert tuple(os.path.relpath(each.path, home) + "/" * (each.format == MAILDIR) for each in chosen) == expected
    for folder in chosen:
        file_in(folder, HeldMessage(iter([ham(99)])))
        assert stored_in(home / folder.path)[-1] == ham(99)
    assert not (home / "cur").exists()


def test_desktop_client_s_inbox_is_never_the_default(home):
    thunderbird(home / ".thunderbird", {"Mail/Local Folders/Inbox": [ham(1)]})
    assert inbox_of(load_settings()).path == str(home / "Maildir")


def test_home_option_serves_a_new_virtual_user_who_has_no_share_in_the_spool(home, tmp_path):
    (home / "spool").mkdir()
    (home / "spool/you").touch()
    ann = tmp_path / "example.org/ann"
    deliver(ham(99), "--home", ann)
    run("--block", "@offers.example", "--home", ann)
    deliver(spam(99), f"--home={ann}", env={})
    assert [raw for _, raw in new_in(ann / "Maildir") + new_in(ann / "Maildir/.Junk")] == [ham(99), spam(99)]
    learned = report("--init", "--home", ann)
    assert {folder["path"]: folder["kind"] for folder in learned["folders"]} == {
        f"{ann}/Maildir": "good",
        f"{ann}/Maildir/.Junk": "bad",
    }
    assert [path.name for path in home.iterdir()] == ["spool"]


@pytest.mark.parametrize(
    "options", [["--home"], ["--home="], ["--hom", "/srv/ann"], ["--home", "ann", "smith"], ["--home=/proc/a/../b"]]
)
def test_doubt_about_whose_mail_it_is_leaves_it_with_the_server(words, inbox, options):
    assert deliver(ham(99), *options, code=75).startswith("buryspam: ")
    assert new_in(inbox) == []


def test_missing_home_is_not_made(tmp_path):
    assert "no such home" in deliver(ham(1), code=75, env={"HOME": str(tmp_path / "unmounted"), "MAIL": "/dev/null"})
    assert not (tmp_path / "unmounted").exists()


@pytest.mark.parametrize("fault", ["treshold = 1", "word_file = .buryspamrc.db", "--nonsense"])
def test_spam_that_cannot_be_judged_goes_to_the_named_inbox(words, home, fault):
    (home / ".buryspamrc.db").write_text("rubbish")
    (home / ".buryspamrc").write_text("inbox = post\n" + fault * ("=" in fault))
    deliver(spam(99), *[fault] * ("=" not in fault))
    [(status, raw)] = new_in(home / "post")
    assert (status.startswith("error; "), raw) == (True, spam(99))


@pytest.mark.parametrize(
    "rc",
    [
        "inbox: ~/post",
        "inbx = ~/post",
        'inbox = "~/post',
        "good_dirs ~/post",
        "~/post",
        "mail_dir = post",
        "x\n" * 10**5,
    ],
    ids=range(7),
)
def test_inbox_is_never_guessed_if_a_line_that_may_name_it_cannot_be_read(home, rc):
    (home / ".buryspamrc").write_text(rc)
    assert ".buryspamrc, line 1" in deliver(ham(1), code=75)
    assert not (home / "Maildir").exists()
    deliver(ham(1), "--set=inbox=~/post")
    assert [raw for _, raw in new_in(home / "post")] == [ham(1)]


@pytest.mark.parametrize("make", [os.mkdir, lambda path: path.symlink_to("unmounted/rc")])
def test_inbox_is_never_guessed_if_the_rc_file_cannot_be_read(home, make):
    make(home / ".buryspamrc")
    assert "cannot read the settings" in deliver(ham(1), code=75)
    assert not (home / "Maildir").exists()


@pytest.mark.parametrize("inbox", ["$MAIL", "${MAILDIR}/inbox", "maildir:~/Maildir", "~Maildir", "~/post/%u"])
def test_inbox_in_another_program_s_syntax_is_not_made_under_that_name(home, inbox):
    (rc := home / ".buryspamrc").write_text(f"inbox = {inbox}\n")
    assert "plain path" in deliver(ham(99), code=75)
    assert set(home.iterdir()) - {home / ".buryspam"} == {rc}


def test_inbox_is_never_guessed_if_the_named_folders_are_not_there(home):
    assert "Mount it" in deliver(ham(1), "--set=good_dirs=~/disk/post", code=75)
    assert not (home / "Maildir").exists()
    deliver(ham(1), "--set=good_dirs=~/Maildir")


@pytest.mark.parametrize("option", ["--set=inbx=post", "--confg=rc", "--config=absent"])
def test_inbox_is_never_guessed_if_an_option_that_may_name_it_is_wrong(home, option):
    deliver(ham(1), option, code=75)
    assert not (home / "Maildir").exists()


@pytest.mark.parametrize("rc", ["treshold = 0.9", "threshold: 0.9", "method = blnd"])
def test_mistake_that_cannot_be_about_the_inbox_holds_no_mail_up(home, inbox, rc):
    (home / ".buryspamrc").write_text(rc)
    deliver(ham(99))
    assert [raw for _, raw in new_in(inbox)] == [ham(99)]


def test_root_acts_as_the_owner_of_the_home_in_every_mode(account):
    if os.geteuid():
        pytest.skip("this needs root")
    account.run("rm", "-r", ".buryspam", "Maildir/.Junk")
    (account.home / "virtual").mkdir()
    os.chown(account.home / "virtual", 5123, 5124)
    account.home.chmod(0o755)

    def as_root(*arguments, home=account.home):
        command = [account.command, *arguments, "--home", home]
        subprocess.run(command, input=spam(99), cwd="/", check=True, capture_output=True)

    for arguments in ("--block @offers.example", "--deliver", "--filter", "--init", "--learn spam"):
        as_root(*arguments.split())
    for mode in ("--backup", "--restore"):
        as_root(mode, account.home / "saved.zip")
    as_root("--deliver", home=account.home / "virtual/example.org/new")
    owners = {("virtual" in path.parts, path.lstat().st_uid, path.lstat().st_gid) for path in account.home.rglob("*")}
    assert owners == {(False, 65534, 65534), (True, 5123, 5124)}
    assert len(new_in(account.junk)) == len(new_in(account.home / "virtual/example.org/new/Maildir")) == 1


@pytest.fixture
def roots_own(installed, tmp_path):
    """The command, in a copy of the installation that only root can reach."""
    if os.geteuid():
        pytest.skip("this needs root")
    (closed := tmp_path / "root").mkdir(0o700)
    venv = shutil.copytree(installed.parents[1], closed / "venv", symlinks=True, copy_function=os.link)
    return [venv / "bin/python", "-I", venv / "bin/buryspam"]


def test_root_serves_a_user_from_an_installation_that_is_closed_to_them(account, roots_own):
    def as_root(*arguments):
        command = [*roots_own, *arguments, "--home", account.home]
        raw = spam(99).replace(b"\n\n", b"\nStatus: RO\nContent-Type: text/html\n\n<p>", 1)
        return subprocess.run(command, input=raw, check=True, capture_output=True).stdout

    as_root("--init", "--set=method=blend")
    assert b"reason=" in as_root("--filter")
    as_root("--backup", account.home / "saved.zip")
    as_root("--restore", account.home / "saved.zip")
    as_root("--init")
    assert b"X-Buryspam-Status: spam" in as_root("--filter")
    as_root("--deliver")
    assert len(new_in(account.junk)) == 1
    assert {path.lstat().st_uid for path in account.home.rglob("*")} == {65534}


@pytest.mark.parametrize(("mode", "code"), [("--deliver", 75), ("--filter", 75), ("--init", 77)])
def test_root_is_told_if_the_user_cannot_read_the_program_itself(account, roots_own, mode, code):
    for directory in roots_own[0].parents[1].glob("lib/*/site-packages/buryspam/**/"):
        directory.chmod(0o700)
    done = subprocess.run([*roots_own, mode, "--home", account.home], input=ham(99), capture_output=True)
    assert (done.returncode, done.stdout, new_in(account.inbox)) == (code, b"", [])
    assert b"Install buryspam where every user can" in done.stderr


def test_sender_sets_no_flag(words, home):
    deliver(FORGED_FLAGS + ham(99), *TO_MBOXES)
    assert [unstamp(raw)[2] for raw in stored_in(home / "in.mbox")] == [ham(99)]


def test_quota_is_kept_up_and_a_full_mailbox_leaves_mail_with_the_server(words, inbox):
    held = [path.stat().st_size for path in inbox.rglob("cur/*")]
    (quota := inbox / "maildirsize").write_text(f"0S,62C\n{sum(held)} 60\n")
    deliver(ham(99))
    deliver(spam(99))
    added = [path.stat().st_size for folder in (inbox, inbox / ".Junk") for path in folder.glob("new/*")]
    assert quota.read_text().splitlines()[2:] == [f"{size} 1" for size in added]
    for raw in (ham(98), spam(98)):
        assert "it is full" in deliver(raw, code=75)
    assert quota.read_text() == f"0S,62C\n{sum(held + added)} 62\n"
    next(inbox.glob("cur/*")).unlink()  # By a mail reader that knows nothing of quotas.
    deliver(ham(98))
    assert len(new_in(inbox)) == 2


def test_file_of_the_user_s_own_is_not_taken_for_a_list_of_subscriptions(home):
    (home / "subscriptions").write_text("The Gardener\n")
    deliver(ham(1))
    assert (home / "subscriptions").read_text() == "The Gardener\n"


@pytest.mark.parametrize("junk", ["notes", "notes/below", "papers", "/dev/null"])
def test_spam_folder_that_cannot_be_written_sends_spam_to_the_inbox(words, home, inbox, junk):
    (home / "papers").mkdir()
    for name in ("notes", "papers/thesis"):
        (home / name).write_text("mine")
    deliver(spam(99), f"--set=spam_folder={home / junk}")
    assert [raw for _, raw in new_in(inbox)] == [spam(99)]
    assert "went to the inbox" in (words.parent / "errors.log").read_text()
    assert ((home / "notes").read_text(), os.listdir(home / "papers")) == ("mine", ["thesis"])


@pytest.mark.parametrize("raw", [spam(99), spam(99).replace(b"\n", b"\r\n"), b"From nowhere\n" + spam(99)])
def test_spam_that_had_to_go_to_the_inbox_is_whole_and_does_not_pass_for_rescued(words, home, inbox, raw):
    (home / "notes").write_text("mine")
    deliver(raw, f"--set=spam_folder={home / 'notes'}")
    [path] = inbox.glob("new/*")
    assert b'spam; reason=bayes; method=craig; note="the spam folder could not be written"' in path.read_bytes()
    assert re.sub(rb"X-(Spam-Probability|Buryspam-Status): .*\n", b"", path.read_bytes()) == raw
    assert [report("--init")[key] for key in ("ham", "unread")] == [30, 1]
    assert report("--sort", inbox, "--spam-to", inbox / ".Junk")["spam"] == 1


def test_removed_folders_come_back_as_mboxes_among_other_mboxes(words, home):
    (home / "mail").mkdir()
    (home / "mail/saved").write_bytes(mbox([ham(1)]))
    deliver(ham(99), "--set=inbox=~/mail/inbox", "--set=spam_folder=~/mail/Junk")
    assert (home / "mail/inbox").is_file()


def test_read_only_folders_leave_the_message_with_the_server(account):
    account.run("chmod", "-R", "a-w", account.inbox)
    complaint = account.run(account.command, "--deliver", stdin=spam(99), code=75).stderr.decode()
    assert complaint == f"buryspam: cannot deliver to {account.inbox}: Permission denied\n"
    account.run("chmod", "-R", "u+w", account.inbox)


@pytest.mark.parametrize("options", [(), TO_MBOXES])
def test_write_that_fails_half_way_leaves_no_part(words, home, inbox, options):
    (home / "in.mbox").write_bytes(before := mbox([ham(1)]))
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))}
    assert "File too large" in deliver(ham(99) + b"and the\n" * 10_000, *options, code=75, **limited)
    assert ((home / "in.mbox").read_bytes(), new_in(inbox)) == (before, [])


@pytest.mark.parametrize("options", [(), TO_MBOXES])
def test_kill_at_any_step_leaves_only_whole_messages_and_no_lock_that_lasts(words, home, inbox, options):
    folder = home / "in.mbox" if options else inbox
    for point in count(1):
        if not run_until_killed(point, "--deliver", *options, stdin=ham(99)):
            break
    assert {unstamp(raw)[2] for raw in stored_in(folder) if raw.startswith(b"X-Spam")} == {ham(99)}
    assert not list(home.glob("*.lock"))


def test_signal_to_stop_is_a_temporary_failure(words, inbox):
    with subprocess.Popen([*COMMAND, "--deliver"], stdin=subprocess.PIPE) as process:
        process.stdin.write(message("more than a pipe holds " * 10_000))
        process.stdin.flush()
        process.send_signal(signal.SIGTERM)
        process.stdin.close()
        assert (process.wait(), new_in(inbox)) == (75, [])


@pytest.mark.parametrize("raw", [b"", b"From here on\nthere is no header", b"\0\xff", ham(99).replace(b"\n", b"\r\n")])
def test_odd_message_is_kept_whole(home, raw):
    deliver(raw)
    deliver(raw, *TO_MBOXES)
    assert [rest for _, rest in new_in(home / "Maildir")] == [raw]
    assert [unstamp(unquoted(each))[2].rstrip(b"\n") for each in stored_in(home / "in.mbox")] == [raw.rstrip(b"\n")]


def test_closed_output_streams_are_no_fault(home):
    subprocess.run(["sh", "-c", '"$@" --deliver >&- 2>&-', "sh", *COMMAND], input=ham(1), check=True)
    assert [raw for _, raw in new_in(home / "Maildir")] == [ham(1)]


@given(st.lists(st.lists(st.sampled_from([b"From a\n", b">From b\n", b"\n", b"x", b">\n", b"From "])), max_size=4))
def test_lines_like_separators_are_quoted_reversibly(tmp_path_factory, bodies):
    path = tmp_path_factory.mktemp("mbox") / "mbox"
    for lines in bodies:
        append(path, b"A: b\n\n", *lines, b"\n")
    assert list(map(unquoted, stored_in(path))) == [b"A: b\n\n" + b"".join(lines) + b"\n" for lines in bodies]


@pytest.mark.parametrize("cut", [1, 2, 30])
def test_message_stands_apart_from_one_that_was_cut_short(home, cut):
    (path := home / "mbox").write_bytes(before := mbox([ham(1)])[:-cut])
    append(path, ENVELOPE + ham(2))
    assert path.read_bytes() == before.rstrip(b"\n") + b"\n\n" + ENVELOPE + ham(2) + b"\n"


def test_mbox_shows_that_it_has_new_mail(home):
    (path := home / "mbox").write_bytes(mbox([ham(1)]))
    os.utime(path, (1000, 1000))
    append(path, ham(2))
    assert path.stat().st_atime == 1000 < path.stat().st_mtime


def test_live_locks_are_heeded_and_a_stale_one_is_broken(home, monkeypatch):
    monkeypatch.setattr("buryspam.delivery.filing.PATIENCE", 0.2)
    (path := home / "mbox").touch()
    subprocess.run([program("lockfile"), lock := home / "mbox.lock"], check=True)
    with pytest.raises(StorageError, match="has it locked"):
        append(path, ham(1))
    os.utime(lock, (time.time() - 600,) * 2)
    append(path, ham(2))
    assert (stored_in(path), lock.exists()) == ([ham(2)], False)


def test_waits_for_a_reader_that_has_locked_the_mbox_and_replaces_it(home):
    (path := home / "in.mbox").write_bytes(mbox([ham(1)]))
    with path.open("r+") as reader, ThreadPoolExecutor() as pool:
        fcntl.lockf(reader, fcntl.LOCK_EX)
        delivery = pool.submit(deliver, ham(3), *TO_MBOXES)
        time.sleep(1)
        (home / "rewritten").write_bytes(mbox([ham(2)]))
        (home / "rewritten").rename(path)
    delivery.result()
    assert [re.search(rb"u\d+@", raw)[0] for raw in stored_in(path)] == [b"u2@", b"u3@"]


def test_huge_message_takes_no_more_memory_than_the_filter_does(words, home):
    raw = ham(99) + b"From the top, a line of text\n" * 4_000_000

    def megabytes(*arguments):
        timed = [program("time"), "-f", "%M", *COMMAND, *arguments]
        return int(subprocess.run(timed, input=raw, capture_output=True, check=True).stderr) / 1024

    assert megabytes("--deliver", *TO_MBOXES) < megabytes("--filter") + 5
    assert (
        unstamp((home / "in.mbox").read_bytes())[2].partition(b"\n")[2] == raw.replace(b"\nFrom ", b"\n>From ") + b"\n"
    )


def test_fifty_at_once_beside_procmail_lose_and_mix_nothing(home):
    (home / "procmailrc").write_text(f"LOCKSLEEP=1\n:0:\n{home}/in.mbox\n")
    procmail = [program("procmail"), "-m", home / "procmailrc"]
    sent = [message(f"line of message {number}\n" * 9000 + "From the end", f"{number}") for number in range(75)]

    def send(number):
        command = procmail if number % 3 == 2 else [*COMMAND, "--deliver", *TO_MBOXES]
        subprocess.run(command, input=ENVELOPE + sent[number] + b"\n" * (command is procmail), check=True)

    with ThreadPoolExecutor(len(sent)) as pool:
        list(pool.map(send, range(len(sent))))
    stored = [re.sub(rb"(?m)^X-.*\n", b"", unquoted(raw)) for raw in stored_in(home / "in.mbox")]
    assert sorted(stored) == sorted(sent)
