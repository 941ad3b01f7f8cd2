"""The review page: `desk` decides what it shows and does, and `server` guards the way to it."""
