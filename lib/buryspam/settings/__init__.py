"""The settings, read once into an immutable value. buryspamrc.example describes each."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .secrets import SecretCommand

THRESHOLDS = {"craig": 0.9, "graham": 0.9, "obied": 0.9, "features": 0.5, "bool-nb": 0.5, "tf-nb": 0.5, "blend": 0.95}
METHODS = tuple(THRESHOLDS)
LEARNING_LEVELS = ("static", "light", "enhanced", "automatic")


class Settings(NamedTuple):
    good_dirs: tuple[str, ...] = ()
    bad_dirs: tuple[str, ...] = ()
    ignore_dirs: tuple[str, ...] = ()
    inbox: str = ""
    spam_folder: str = ""
    method: str = "craig"
    threshold: float | None = None
    unsure_threshold: float | None = None
    caution: bool = True
    sender_checks: bool = True
    spam_flag: bool = False
    learning: str = "enhanced"
    remember: int = 5000
    my_addresses: tuple[str, ...] = ()
    state_dir: str = "~/.buryspam"
    word_file: str = ""
    site_block_list: str = "/etc/buryspam/blocklist"
    site_word_file: str | None = "/etc/buryspam/words.db"
    imap_password_command: tuple["SecretCommand", ...] = ()
    imap_token_command: tuple["SecretCommand", ...] = ()
    imap_tunnel_command: tuple["SecretCommand", ...] = ()
    imap_ca_file: str = ""
    imap_timeout: int = 30
    craig_ratio: float | None = 2.0
    craig_ratio_minimum: int = 5
    features_weight: float = 0.1
    features_margin: float = 0.35
    nb_words: int = 3000
    nb_balanced: bool = False
    review_messages: int = 500
    review_share: float = 0.05
    review_budget: int = 25

    def threshold_for(self, method: str) -> float:
        return self.threshold or THRESHOLDS[method]

    @property
    def keeps_lists(self) -> bool:
        """Whether corrections and sent mail list senders."""
        return self.learning in ("enhanced", "automatic")
