"""What the user is asked to look at. `desk` decides what the page shows and does, and `server` guards the way to it."""
