import json

from support import ham, held_in, maildir, message, program, recipe, spam, wait_for


def stamped(account, raw):
    return account.run(account.command, "--filter", stdin=raw).stdout


def test_mutt_shows_the_probability_and_its_key_teaches_the_filter(account):
    folder = maildir(account.home / "Sample", [stamped(account, message("unknown", subject="puzzle"))])
    text = "set folder = ~/Maildir confirmappend = no sleep_time = 0\n"
    account.write(
        ".muttrc", text + recipe("mutt-display", "docs/delivery.md") + recipe("mutt-keys", "docs/daily-use.md")
    )
    account.environment["SHELL"] = "/bin/sh"

    def tmux(*arguments):
        return account.run(program("tmux"), "-S", account.home / "tmux", *arguments).stdout.decode()

    tmux("new-session", "-d", f"{program('mutt')} -f {folder}")
    try:
        wait_for(lambda: "puzzle" in tmux("capture-pane", "-p"))
        assert " 0.50 " in tmux("capture-pane", "-p")
        tmux("send-keys", "S")
        wait_for(lambda: len(held_in(account.junk)) == 31)
    finally:
        tmux("kill-server")
    summary = json.loads(account.run(account.command, "--init", "--json").stdout)
    assert (summary["corrections"], summary["spam"]) == (1, 31)


def test_notmuch_tags_the_spam(account):
    maildir(account.home / "Sample", [stamped(account, raw) for raw in (ham(99), spam(99))])
    account.write(".notmuch-config", "[database]\npath=/home/you/Sample\n")
    account.run(program("notmuch"), "new")
    account.run("sh", "-ec", recipe("notmuch", "docs/delivery.md"))
    [line] = account.run("notmuch", "search", "tag:spam").stdout.splitlines()
    assert b"u99@offers.example" in line


def test_cron_line_is_quiet(account):
    done = account.run("sh", "-c", recipe("cron", "docs/learning.md").split(None, 5)[5])
    assert (done.stdout, done.stderr) == (b"", b"")


def test_weekly_backup_is_quiet(account):
    done = account.run("sh", "-c", recipe("backup-cron", "docs/daily-use.md").split(None, 5)[5])
    assert (done.stdout, done.stderr) == (b"", b"")
    assert b"Restored" in account.run(account.command, "--restore", "buryspam.zip").stdout


def test_weekly_status_tells_of_a_filter_that_has_judged_nothing(account):
    assert account.run("sh", "-c", recipe("status-cron", "docs/daily-use.md").split(None, 5)[5], code=1).stdout
