"""Runs the chosen mode, and turns whatever stops it into one line and an exit code."""

import io
import os
import sys
from importlib import import_module

from ..errors import BuryspamError, cause, without_passwords
from ..settings.rcfile import load_settings
from ..settings.values import full_location, use_home
from .arguments import parse_arguments
from .output import warn

_INTERRUPTED = 130
# A mode has the module of its own name, unless it shares one. There `run_MODE` runs it, or else `run`.
_SHARED_MODULES = {
    "arguments": ("completion",),
    "backup": ("restore", "accept_loss", "import_bogofilter", "forget_import", "share_words"),
    "explain": ("classify", "tokens"),
    "lists": ("allow", "block", "unlist"),
    "stats": ("grep",),
    "status": ("digest",),
}


def run_command(arguments: list[str]) -> int:
    _fill_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        try:
            return _run(arguments)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        _drop_output()
        return os.EX_OK
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BuryspamError as error:
        warn(str(error))
        return error.exit_code
    except ImportError as error:
        warn(f"cannot load {error.name}: {error}. Install buryspam again; in a checkout, run tests/install.")
        return os.EX_UNAVAILABLE
    except OSError as error:
        warn(without_passwords(f"cannot use {error.filename or 'the output'}: {cause(error)}"))
        _drop_output()
        return os.EX_IOERR
    except MemoryError:
        warn("there is not enough memory. Close other programs, or raise the limit, and try again.")
        return os.EX_OSERR
    except Exception as error:  # noqa: BLE001  A person never sees a traceback.
        warn(f"internal error, {type(error).__name__}: {error}. If buryspam --init does not cure it, please report it.")
        return os.EX_SOFTWARE


def _run(arguments: list[str]) -> int:
    options = parse_arguments(arguments)
    if options.restore:  # Before root becomes the user, who may not be able to read it.
        from ..store.backups import open_backup

        options.restore_file = open_backup(options.restore)
    if options.home or not options.site:
        use_home(options.home)
    is_yet_to_write = options.mode in ("setup", "restore")
    tells_faults_itself = options.mode in ("status", "digest", "sort", "daily")
    settings = load_settings(options.config, options.set, may_be_absent=is_yet_to_write, forgiving=tells_faults_itself)
    settings = settings._replace(
        good_dirs=tuple(map(full_location, options.good)) or settings.good_dirs,
        bad_dirs=tuple(map(full_location, options.bad)) or settings.bad_dirs,
    )
    name = next((name for name, modes in _SHARED_MODULES.items() if options.mode in modes), options.mode)
    module = import_module(f".{name}", __package__)
    return getattr(module, f"run_{options.mode}", module.run)(options, settings) or os.EX_OK


def _fill_closed_streams() -> None:
    """Cron and daemons may close them, and the next file to be opened would then get the output."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))


def _drop_output() -> None:
    """Or Python would try to flush it again on leaving, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
