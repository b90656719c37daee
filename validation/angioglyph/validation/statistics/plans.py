"""What a user says of a study's design and of how it is to be tested."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

Test = Literal["linear", "permutation"]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The design of a study.

    Parameters
    ----------
    by
        The column of a second factor, such as genotype or day. Subjects that recur in it are repeated measures.
    adjust
        The column of a batch, sex or other covariate. For more, repeat the option, or in Python give a list.
    trend
        The groups are ordered, as doses are: also test the slope along them.
    primary
        The metric that was chosen before the data were seen. It is tested first, on its own.
    metrics
        The columns to test, your own among them, with commas between; in Python, a list.
    paired
        A subject's name in two groups is one animal. That is assumed, with a warning if the names are bare numbers.
    unpaired
        Subjects of different groups are different animals, whatever their names.
    test
        linear (the default), or permutation, which assumes no distribution but needs four subjects a group.
    group_column
        The column that names the groups, if it is not called group.
    subject_column
        The column that names the subjects, if it is not called subject, mouse, animal, patient or the like.
    keep_case
        Keep names apart that differ only in letter case, as the genotypes AA, Aa and aa do.
    """

    by: str | None = None
    adjust: Sequence[str] = ()
    trend: bool = False
    primary: str | None = None
    metrics: Sequence[str] = ()
    paired: bool | None = None
    unpaired: bool = False
    test: Test | None = None
    group_column: str | None = None
    subject_column: str | None = None
    keep_case: bool = False

    def __post_init__(self) -> None:
        for name in ("adjust", "metrics"):
            given = getattr(self, name) or ()
            object.__setattr__(self, name, tuple(dict.fromkeys([given] if isinstance(given, str) else given)))
        if self.test not in (None, "linear", "permutation"):
            raise ValueError(f"test={self.test!r} is unknown; give 'linear' or 'permutation'")
        if self.paired and self.unpaired:
            raise ValueError("--paired and --unpaired contradict each other; give one")
        if self.paired is False:
            object.__setattr__(self, "unpaired", True)
            object.__setattr__(self, "paired", None)
        if self.test == "permutation" and self.needs_model:
            raise ValueError(f"--test permutation cannot do --{self.needs_model[0]}; leave out one of the two")

    @property
    def needs_model(self) -> list[str]:
        """The options that only the linear model has."""
        return [name for name in ("by", "adjust", "trend", "primary") if getattr(self, name)]

    def given(self) -> dict[str, Any]:
        """All that differs from the defaults."""
        return {field.name: value for field in fields(self) if (value := getattr(self, field.name))}


class Planned(TypedDict, total=False):
    """`Plan`'s fields, as keywords."""

    by: str | None
    adjust: Sequence[str]
    trend: bool
    primary: str | None
    metrics: Sequence[str]
    paired: bool | None
    unpaired: bool
    test: Test | None
    group_column: str | None
    subject_column: str | None
    keep_case: bool
