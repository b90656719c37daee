"""Damage to a text file that keeps enough of it whole to get deep into its parser."""

import re

from hypothesis import strategies as st

_WORDS = [
    *(b"", b"0", b"-1", b"1", b"7", b"2.5", b"1,234", b"-0", b"1e11", b"1e308", b"1e999", b"9" * 5000, b"nan", b"-inf"),
    *(b"null", b"true", b"[]", b"{}", b"x", b"*", b"#", b"@1", b'"', b"'=", b",", b";", b"\t", b"\n", b"\r", b"\0"),
    *(b"\xff", b"../", b"~x", b":", "²".encode(), "٣".encode()),
]
_CHANGES = st.tuples(
    st.sampled_from(["replace"] * 5 + ["drop", "repeat", "cut"]),
    st.randoms(use_true_random=True),
    st.sampled_from(_WORDS) | st.binary(max_size=3),
)


def mutated(content):
    """`content` with up to three words replaced, stretches dropped or repeated, or its end cut off."""
    return st.lists(_CHANGES, min_size=1, max_size=3).map(lambda changes: _apply(content, changes))


def _apply(content, changes):
    words = re.findall(rb"[\w.]+|.", content, re.DOTALL)
    for kind, chance, new in changes:
        at = chance.randrange(len(words) + 1)
        end = {"replace": at + 1, "cut": None}.get(kind, at + chance.randrange(1, 20))
        words[at:end] = 2 * words[at:end] if kind == "repeat" else [new] * (kind == "replace")
    return b"".join(words)
