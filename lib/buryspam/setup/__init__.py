"""What --setup finds out and proposes, for `one_user` or a whole `site`. It edits no other program's files."""
