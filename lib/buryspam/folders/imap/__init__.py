"""Folders on IMAP servers. A `connection` logs in, a `server` lists the folders, and a `mailbox` is one of them."""
