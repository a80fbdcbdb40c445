"""What goes wrong while building, and what a user can do instead."""

from jlsgev.core.errors import JlsgevError

WITHOUT_STAN = "The laplace engine (engine=laplace) needs neither Stan nor a compiler."
USE_CMDSTAN = (
    "install CmdStan 2.37 or later (conda install -c conda-forge cmdstan) and name its folder in CMDSTAN"
)


class BuildError(JlsgevError, RuntimeError):
    """A Stan program that could not be compiled on this machine."""
