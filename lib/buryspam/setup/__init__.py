"""What --setup finds out and proposes. It edits no other program's files.

For one user, `choice` picks how new mail is to be filtered, and `steps` says what the user must then do. For a whole
server, `site` does both, and `users` lists whom it serves. The text of every step is in recipes.toml.
"""
