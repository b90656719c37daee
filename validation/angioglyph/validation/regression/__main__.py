"""`python -m angioglyph.validation.regression` remakes the stored statistics, after a deliberate change."""

from angioglyph.validation.regression.samples import STORED, regenerate
from angioglyph.workflows.support import Runner

if __name__ == "__main__":
    regenerate(STORED, Runner())
