"""The installed command with an IMAP account, on each Dovecot."""

import pytest

from buryspam.setup.recipes import step
from delivering import imap_server, sieve, stored_in, use_dovecot
from support import ham, maildir, spam


@pytest.mark.parametrize("version", ["2.3", "2.4"])
def test_account_is_trained_on_and_sorted_but_a_sieve_script_cannot_run_its_password_command(account, version):
    use_dovecot(account, version)
    account.write(".buryspamrc", "imap_password_command = touch /home/you/ran; echo secret\n")
    with imap_server(account, "") as port:
        url = f"imap://you@127.0.0.1:{port}"
        account.run(account.command, "--init", "--good", url)
        maildir(account.inbox, [ham(99), spam(99)], first=98)
        account.run(account.command, "--sort", url, "--spam-to", f"{url}/Junk")
    assert (len(stored_in(account.inbox)), spam(99) in stored_in(account.junk)) == (31, True)

    (account.home / "ran").unlink()
    script = f'require "vnd.dovecot.filter"; filter "buryspam" ["--init", "--good", "{url}"];'
    done = sieve(account, script, step(f"dovecot-{version}").text)(ham(98))
    assert b"a Sieve script may have chosen the options" in done.stderr
    assert not (account.home / "ran").exists()
