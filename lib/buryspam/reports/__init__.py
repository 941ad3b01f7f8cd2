"""What the user is shown of the filter: its status, its record, the review page and experiments."""
