"""Folders on IMAP servers. Only `connection` touches the network, and only `moving` and `junk` change anything."""
