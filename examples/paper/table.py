"""The table of the paper's claims, with our figure beside each."""

import tomllib
from pathlib import Path

HEADER = ("Where", "Claim", "Paper", "Ours", "Reason for any difference")


def claims() -> dict[str, dict[str, str]]:
    """What the paper says, by the names under which the topics return their figures."""
    return tomllib.loads(Path(__file__).with_name("claims.toml").read_text(encoding="utf-8"))


def markdown(ours: dict[str, str]) -> str:
    """One row for each claim. A claim that cannot be computed says so in its own `ours`."""
    rows = [HEADER, ("---",) * len(HEADER)]
    for name, claim in claims().items():
        figure = claim.get("ours") or ours[name]
        rows.append((claim["where"], claim["claim"], claim["paper"], figure, claim["reason"]))
    return "".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |\n" for row in rows)
