import pytest

from support import FIRST_DAY, dated, held_in, maildir, report, run, spam


@pytest.mark.parametrize("moved_by_user", [True, False])
def test_old_spam_that_left_the_inbox_by_way_of_junk_is_not_remembered_as_ham(inbox, moved_by_user):
    junk, raw = inbox / ".Junk", dated(spam(60), FIRST_DAY)
    run("--init")
    run("--sort", inbox, "--spam-to", junk)
    maildir(inbox, [raw], first=60)
    assert report("--init")["ham"] == 31
    if moved_by_user:
        [path] = (path for path in inbox.glob("[cn]*/*") if path.read_bytes() == raw)
        path.rename(junk / "cur" / path.name)
    run("--sort", inbox, "--spam-to", junk)
    assert raw in held_in(junk)
    for path in junk.glob("[cn]*/*"):
        path.unlink()
    assert report("--init")["remembered"] == {"ham": 0, "spam": 30}
