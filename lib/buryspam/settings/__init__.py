"""The settings, read once into an immutable value. buryspamrc.example describes each."""

from typing import NamedTuple

METHODS = ("craig", "graham", "obied", "features", "bool-nb", "tf-nb", "blend")
LEARNING_LEVELS = ("static", "light", "enhanced", "automatic")


class Settings(NamedTuple):
    good_dirs: tuple[str, ...] = ()
    bad_dirs: tuple[str, ...] = ()
    ignore_dirs: tuple[str, ...] = ()
    method: str = "craig"
    threshold: float | None = None
    unsure_threshold: float | None = None
    spam_flag: bool = False
    learning: str = "enhanced"
    my_addresses: tuple[str, ...] = ()
    state_dir: str = "~/.buryspam"
    word_file: str = ""
    site_block_list: str = "/etc/buryspam/blocklist"
    craig_ratio: float | None = 2.0
    craig_ratio_minimum: int = 5
    features_weight: float = 0.1
    features_margin: float = 0.35
    nb_words: int = 3000
    nb_balanced: bool = False
    review_messages: int = 500
    review_share: float = 0.05
    review_budget: int = 25

    @property
    def keeps_lists(self) -> bool:
        """Whether corrections and sent mail list senders."""
        return self.learning in ("enhanced", "automatic")
