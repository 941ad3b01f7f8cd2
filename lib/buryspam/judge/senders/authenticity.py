"""Whether a message's From can be believed, going by the user's own server (RFC 8601)."""

import re

from ...message.entity import Entity

_LONGEST_REPORT = 10_000
_RESULT = r"(?<![\w.@=-])(spf|dkim|dmarc)\s*(?:/\s*\d+\s*)?=\s*([a-z]+)"
_FAILURES = {"fail", "softfail", "hardfail"}


def is_forged(entity: Entity) -> bool:
    """From names several senders, DMARC failed, or SPF and DKIM both did."""
    results = _results(entity)
    if "fail" in results["dmarc"] or (_failed(results["spf"]) and _failed(results["dkim"])):
        return True
    return _has_several_senders(entity)


def is_doubtful(entity: Entity) -> bool:
    """Also true where one check failed and none passed, as when a forger signs nothing."""
    return is_forged(entity) or _failed(set().union(*_results(entity).values()))


def _has_several_senders(entity: Entity) -> bool:
    if b"".join(entity.all("from")).count(b"@") < 2:
        return False
    from ...message.addresses import addresses_in

    return len(set(addresses_in(entity, "from"))) > 1


def _failed(results: set[str]) -> bool:
    return "pass" not in results and not results.isdisjoint(_FAILURES)


def _results(entity: Entity) -> dict[str, set[str]]:
    """By check. A server may write several fields; one with another name than the topmost may be the sender's."""
    results: dict[str, set[str]] = {"spf": set(), "dkim": set(), "dmarc": set()}
    fields = entity.all("authentication-results")
    if not any(b"fail" in field.lower() for field in fields):  # Only failures matter, and most mail has none.
        return results
    reports = list(map(_plain, fields))
    own = _server(reports[0])
    for report in reports:
        if _server(report) == own:
            for method, result in re.findall(_RESULT, report):
                results[method].add(result)
    return results


def _server(report: str) -> str:
    """Milters may add /JOB-ID to the name, and Microsoft leaves the name out."""
    start = report.partition(";")[0]
    return "" if "=" in start else next(iter(start.partition("/")[0].split()), "").rstrip(".")


def _plain(field: bytes) -> str:
    """In lower case, less comments and quoted values, in which a sender's own words may be repeated."""
    text = field[:_LONGEST_REPORT].decode("latin-1").lower()
    kept, depth, quoted, is_past_name = [], 0, False, False
    for piece in re.findall(r'(?s)\\.|[()"]|[^\\()"]+', text):
        if piece == '"' and not depth:
            quoted = not quoted
        elif piece in "()" and not quoted:
            depth = depth + 1 if piece == "(" else max(depth - 1, 0)
        elif not depth and not (quoted and is_past_name):
            kept.append(piece)
            is_past_name = is_past_name or ";" in piece
    return " ".join(kept)
