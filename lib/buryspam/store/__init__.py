"""The word file, the cache and the user's own data. All SQL on our own files is here."""
