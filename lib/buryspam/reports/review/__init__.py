"""The review page: `mail_index` knows the mail, `page` shows it, `answers` moves it, and `server` guards the way."""
