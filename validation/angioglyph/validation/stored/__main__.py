"""`python -m angioglyph.validation.stored` makes the stored statistics anew, after a deliberate change to the model."""

from angioglyph.validation.running.tasks import Runner
from angioglyph.validation.stored.samples import STORED, regenerate

if __name__ == "__main__":
    regenerate(STORED, Runner())
