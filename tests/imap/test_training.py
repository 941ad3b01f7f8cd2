from support import contents, ham, report, run, spam


def test_same_mail_gives_the_same_counts_as_in_a_maildir(remote, words, home):
    summary = report("--init", "--good", remote.url, "--set=state_dir=~/other")
    assert (summary["ham"], summary["spam"]) == (30, 30)
    assert contents(home / "other/words.db") == contents(words)
    remote.add("INBOX", [spam(99), ham(99)])
    print(run("--sort", remote.url + "/INBOX", "--spam-to", remote.url + "/Junk").out)
    assert spam(99) in remote.held_in("Junk")
