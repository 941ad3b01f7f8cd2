"""What is read from a corrected message itself, since it may lie in no folder."""

from ..store.userdata import Kept, UserData
from ..tokens import TOKENIZER_VERSION


def read_originals(user: UserData) -> None:
    """Those that are new, or were last read by an earlier release: their digests, and whether their blocks are safe."""
    if not (unread := [digest for digest, kept in user.originals().items() if kept.tokenizer != TOKENIZER_VERSION]):
        return
    from ..judge.senders.learning import review_block
    from ..message.dates import delivery_time
    from ..message.mime import Reader
    from ..tokens.identity import identity
    from .reader import senders_in

    labels = user.labels()
    for digest in unread:
        entity = Reader(user.original(digest)).entity
        review_block(user, entity, digest, labels.get(digest))
        arrived = delivery_time(entity, b"", None) or 0
        user.describe_original(digest, Kept(identity(entity), arrived, " ".join(senders_in(entity)), TOKENIZER_VERSION))
