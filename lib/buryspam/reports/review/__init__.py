"""The review page: `mail` knows the user's mail, `page` says what is shown and done, and `server` guards the way."""
