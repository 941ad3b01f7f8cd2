"""Folders on IMAP servers. `connection` logs in, `session` gives the commands, and `servers` is the way in."""
