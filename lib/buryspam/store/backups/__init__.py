"""--backup and --restore: one file that holds all that cannot be rebuilt from the mail."""
