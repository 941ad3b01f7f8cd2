"""The review page: `mail_index` knows the mail, `page` says what is shown and done, and `server` guards the way."""
