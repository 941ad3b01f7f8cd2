"""Knows the mail that machines write: bounces, automatic replies and read receipts."""

from ...message.entity import Entity

_DAEMONS = ("mailer-daemon", "mailer_daemon", "mail-daemon", "mailerdaemon", "postmaster")
_EXCHANGE = "microsoftexchange329e71ec88ae4615bbc36ab6ce41109e"  # The same in every installation.
_AUTOMATIC_FIELDS = ("x-autoreply", "x-autorespond", "x-ms-exchange-inbox-rules-loop")


def is_daemon(address: str) -> bool:
    """Whether bounces come from this address. It speaks for whoever sent the mail that bounced."""
    return address.partition("@")[0] in (*_DAEMONS, _EXCHANGE)


def is_bounce(entity: Entity) -> bool:
    """Whether the message presents itself as one. Every delivery asks, so nothing is parsed."""
    author, return_path = _text(entity, "from"), _text(entity, "return-path").strip("<> ")
    if return_path and not is_daemon(return_path):  # A bounce has no envelope sender (RFC 5321 4.5.5).
        return False
    return is_delivery_report(entity) or any(name in author for name in (*_DAEMONS, _EXCHANGE))


def is_delivery_report(entity: Entity) -> bool:
    """Whether it has the form of RFC 3464, or Exim's."""
    return "delivery-status" in _text(entity, "content-type") or bool(entity.first("x-failed-recipients"))


def is_automatic(entity: Entity) -> bool:
    """Whether a program sent it in the user's name (RFC 3834 and RFC 8098), and so perhaps to a spammer."""
    return (
        _text(entity, "auto-submitted").startswith("auto-")
        or _text(entity, "content-type").startswith("multipart/report")
        or _text(entity, "precedence") == "auto_reply"
        or bool(entity.all(*_AUTOMATIC_FIELDS))
    )


def _text(entity: Entity, name: str) -> str:
    return entity.first(name).decode("latin-1").strip().lower()
