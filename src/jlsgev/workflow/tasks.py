"""What the Snakefile tells each job. A job is told only what it uses, so other settings do not rerun it."""

from jlsgev.settings import ModelSettings, SamplerSettings, Strict


class Batch(Strict):
    scenario: int
    first: int
    last: int

    @property
    def replicates(self) -> range:
        return range(self.first, self.last + 1)


class FitTask(Strict):
    model: ModelSettings
    sampler: SamplerSettings
    seed: int
    code: str  # the digest of the code that fits
