"""The word file, the cache and the user's own data. All SQL is here; docs/files.md describes the formats."""
