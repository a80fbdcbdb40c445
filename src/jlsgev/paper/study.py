"""What the table and figure jobs are told about the simulation study. The Snakefile imports this."""

from jlsgev.core.settings import Engine, ModelName, Strict, TermSettings, Varying
from jlsgev.simulation.settings import GeneratorSettings, Scenario


class Study(Strict):
    scenarios: tuple[Scenario, ...]
    models: tuple[ModelName, ...]
    engine: Engine  # the one that fits every replicate
    seed: int
    generator: GeneratorSettings
    terms: TermSettings

    def select(self, covariance: str | None = None, varying: str | None = None) -> list[Scenario]:
        """From the most to the least observed."""
        chosen = [
            scenario
            for scenario in self.scenarios
            if covariance in (None, scenario.covariance) and varying in (None, scenario.varying)
        ]
        return sorted(chosen, key=lambda scenario: scenario.observed_one_in)

    def nearest(self, varying: Varying, observed_one_in: int) -> Scenario:
        """The selected scenario that is most like one with asymmetric data and these settings."""
        return min(
            self.scenarios,
            key=lambda scenario: (
                scenario.covariance != "asymmetric",
                scenario.varying != varying,
                abs(scenario.observed_one_in - observed_one_in),
            ),
        )
