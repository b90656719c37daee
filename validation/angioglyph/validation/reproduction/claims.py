"""What the paper says, and whether the runs bear it out."""

from dataclasses import asdict, dataclass
from functools import partial

import pandas as pd

from angioglyph.glyphs.support import number
from angioglyph.validation.reproduction import evidence as test
from angioglyph.validation.reproduction.evidence import Estimate, Evidence, barely_changes, falls, rises, runs_of
from angioglyph.validation.reproduction.settings import DEFAULTS, GEL, SYMBOLS, TEARING, UNBENT, name_of

CLAIMS_VERSION = 1
"""The `format_version` of `claims.csv`, `tests.csv` and `table2.csv`."""

_LENGTH, _BRANCHING, _VESSEL = "total_length", "branch_points_per_length", "mean_vessel_length"
_AREA, _TORTUOSITY = "ellipse_area", "tortuosity"

TABLE_2_METRICS = (_VESSEL, _LENGTH, _BRANCHING, "displacement")
_TABLE_2 = {"chemotaxis": "000+", "mechanosensitivity": "0+00", "sprouting": "+++0"}


@dataclass(frozen=True)
class Claim:
    """It holds when all of its evidence does."""

    number: int
    factor: str
    statement: str
    evidence: list[Evidence]

    @property
    def verdict(self) -> str:
        return "holds" if all(part.holds for part in self.evidence) else "fails"

    @property
    def narrow(self) -> bool:
        """One clear failure settles a claim."""
        failed = [part.narrow for part in self.evidence if not part.holds]
        return all(failed) if failed else any(part.narrow for part in self.evidence)

    @property
    def figures(self) -> str:
        return "; ".join(str(part.found) for part in self.evidence)


def judge_claims(table: pd.DataFrame) -> list[Claim]:
    """The paper's 19 claims, each with its evidence from these runs."""
    chi, beta, kspr, sigma, omega = (
        partial(test.across, table, name)
        for name in ("chemotaxis", "mechanosensitivity", "sprouting", "noise", "angular_stiffness")
    )
    settled = [barely_changes(test.over_time(table, metric, 600)) for metric in (_BRANCHING, _TORTUOSITY)]
    claims = [
        ("time", "length grows about exponentially", test.grows_exponentially(table, 300)),
        ("time", "branch density and tortuosity barely change after step 600", settled),
        ("time", "without chemotaxis, the mean centre does not drift", [test.stays_put(table)]),
        ("χ", "the centre moves up the gradient, towards −x", [falls(chi("centre_x", subtract=True), below=0)]),
        ("χ", "length barely changes", [barely_changes(chi(_LENGTH))]),
        ("χ", "branch density barely changes", [barely_changes(chi(_BRANCHING))]),
        ("χ", "area falls", [falls(chi(_AREA))]),
        ("β", "length rises", [rises(beta(_LENGTH))]),
        ("β", "branch density barely changes", [barely_changes(beta(_BRANCHING))]),
        ("β", "tortuosity rises", [rises(beta(_TORTUOSITY))]),
        ("kspr", "length rises", [rises(kspr(_LENGTH))]),
        ("kspr", "branch density rises and vessels shorten", [rises(kspr(_BRANCHING)), falls(kspr(_VESSEL))]),
        ("kspr", "area rises", [rises(kspr(_AREA))]),
        ("kspr", "tortuosity barely changes", [barely_changes(kspr(_TORTUOSITY))]),
        ("σ", "length barely changes", [barely_changes(sigma(_LENGTH))]),
        ("σ", "tortuosity rises", [rises(sigma(_TORTUOSITY))]),
        ("ωa", "tortuosity and length fall", [falls(omega(_TORTUOSITY)), falls(omega(_LENGTH))]),
        ("ωa", "vessels lengthen and branch density falls", [rises(omega(_VESSEL)), falls(omega(_BRANCHING))]),
        ("χ to 20, or σ to 8", "tips tear off and the network collapses", _tearing(table)),
    ]
    return [Claim(place, *claim) for place, claim in enumerate(claims, 1)]


def _tearing(table: pd.DataFrame) -> list[Evidence]:
    usual, found = runs_of(table, DEFAULTS), []
    for parameter, value in TEARING.items():
        runs, label = runs_of(table, name_of(parameter, value)), f"{SYMBOLS[parameter]} {value:g}"
        torn = test.difference(f"Tips torn off, {label} less defaults", runs["n_torn_tips"], usual["n_torn_tips"])
        length = test.ratio(f"Total length, {label} over defaults", runs[_LENGTH], usual[_LENGTH])
        if length.estimate == 0:  # nothing is left in any run, and zero has no logarithm to give an interval
            length = Estimate(length.quantity, 0, 0, 0)
        found += [rises(torn, above=0), falls(length, below=test.COLLAPSE)]
    return found


def claims_table(claims: list[Claim]) -> pd.DataFrame:
    """The rows of `claims.csv`."""
    rows = [(c.number, c.verdict, c.narrow, c.factor, c.statement, c.figures) for c in claims]
    columns = ["claim", "verdict", "narrow", "factor", "statement", "figures"]
    return pd.DataFrame(rows, columns=columns).assign(format_version=CLAIMS_VERSION)


def tests_table(claims: list[Claim]) -> pd.DataFrame:
    """The rows of `tests.csv`: each piece of evidence, in numbers."""
    rows = [
        {"claim": claim.number, **asdict(part.found), "rule": part.rule, "verdict": "holds" if part.holds else "fails"}
        for claim in claims
        for part in claim.evidence
    ]
    return pd.DataFrame(rows).assign(format_version=CLAIMS_VERSION)


def table_2(table: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 2 beside ours, where `0` is a metric that barely changes and `+` any other."""
    rows = []
    for parameter, signs in _TABLE_2.items():
        for metric, sign in zip(TABLE_2_METRICS, signs, strict=True):
            found = test.across(table, parameter, metric)
            ours = "0" if barely_changes(found).holds else "+"
            span = {"ratio": found.estimate, "low": found.low, "high": found.high}
            rows.append({"parameter": parameter, "metric": metric, "paper": sign, "ours": ours, **span})
    return pd.DataFrame(rows).assign(format_version=CLAIMS_VERSION)


def gel_finding(table: pd.DataFrame) -> str:
    """How far the gel does the angular force's work, by the bend of the vessels that lie inside the ball."""
    bare, gel, forced = (runs_of(table, setting)["inner_bend"] for setting in (UNBENT, GEL, DEFAULTS))
    change = test.difference("", gel, bare)
    share = change.estimate / (forced.mean() - bare.mean())
    if change.high < 0:
        verdict = "suppresses" if share >= test.LITTLE_CHANGE[0] else "does not suppress"
        verdict += f" buckling as the angular force does: it has {share:.0%} of that force's effect"
    else:
        verdict = "makes buckling worse" if change.low > 0 else "was not found to suppress buckling"
    return (
        f"The gel {verdict}. Inside its ball, vessels turn by {gel.mean():.1f}° a cell ({len(gel)} runs), against "
        f"{bare.mean():.1f}° with no gel and no angular force, and {forced.mean():.1f}° with the angular force. "
        f"The gel changes the turn by {number(change.estimate, 2)}° (95% interval {number(change.low, 2)}° to "
        f"{number(change.high, 2)}°)."
    )
