"""Compile a Stan program and link it with our front end."""

import os
import shlex
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from jlsgev.core.resources import workflow_root
from jlsgev.inference.nuts.toolchain import wheel
from jlsgev.inference.nuts.toolchain.cache import cache_root, cached
from jlsgev.inference.nuts.toolchain.cmdstan import build_with_cmdstan, installed_cmdstan
from jlsgev.inference.nuts.toolchain.errors import WITHOUT_STAN, BuildError
from jlsgev.inference.nuts.toolchain.sources import Sources

_USER_HEADERS = {"jlsgev": "likelihood.hpp"}
# These let loops be vectorised without changing any result. There is no -march: the executable must also run
# on a cluster's older nodes, so the likelihood chooses its instructions at run time.
_VECTOR_FLAGS = ("-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd")
_COMMON_FLAGS = (
    *("-std=c++17", "-pthread", "-w", "-D_REENTRANT", "-DNDEBUG"),
    *("-DBOOST_DISABLE_ASSERTS", "-DSTAN_NO_RANGE_CHECKS"),
)
_MODEL_FLAGS = (*_COMMON_FLAGS, "-O3", *_VECTOR_FLAGS)
_FRONT_END_FLAGS = (*_COMMON_FLAGS, "-O1")  # next to none of a fit's time is spent here


def compiled(program: str = "jlsgev", *, threads: int = 2, folder: Path | None = None) -> Path:
    """The executable of `<program>.stan`, built on first use and cached by the content of its sources.

    `folder` holds the program and what it includes, and is the project's stan/ by default.
    """
    stan = workflow_root() / "stan"
    header = _USER_HEADERS.get(program)
    model = Sources.read(folder or stan, f"{program}.stan", *([header] if header else []))
    if cmdstan := installed_cmdstan():
        return build_with_cmdstan(cmdstan, program, model, header, _VECTOR_FLAGS)

    wheel.check_platform()
    cache = cache_root() / f"httpstan-{wheel.VERSION}"
    front_end = Sources.read(stan, "main.cpp")
    # The compiler's version is no part of a key, so a compute node without one finds what a login node built.
    front_end_key = front_end.key(os.environ.get("CXX", ""), *_FRONT_END_FLAGS)

    def build(target: Path) -> None:
        compiler = _find_compiler()
        distribution = wheel.stan_distribution(cache)
        compile_only = [*compiler, "-c", "-isystem", str(distribution / "include")]

        def build_front_end(scratch: Path) -> None:
            front_end.write(scratch)
            _run([*compile_only, *_FRONT_END_FLAGS, "main.cpp", "-o", "main.o"], scratch, "main.cpp")

        model.write(target)
        source = f"{program}.stan"
        stanc = [str(distribution / "stanc"), "--include-paths=.", "--o=model.cpp", source]
        _run([*stanc, *(["--allow-undefined"] if header else [])], target, source)
        compile_model = [*compile_only, *_MODEL_FLAGS, *(["-include", header] if header else [])]
        with ThreadPoolExecutor(min(threads, 2)) as pool:
            main = pool.submit(cached, cache / f"front-end-{front_end_key}", build_front_end)
            pool.submit(_run, [*compile_model, "model.cpp", "-o", "model.o"], target, source).result()
        library = str(distribution / "lib")
        # The linker keeps the first copy of an inline function, and the model has the better optimised one.
        link = [*compiler, "model.o", str(main.result() / "main.o"), "-o", program, "-pthread"]
        _run([*link, "-L", library, "-ltbb", "-Xlinker", "-rpath", "-Xlinker", library], target, source)
        (target / "model.o").unlink()

    return cached(cache / f"{program}-{model.key(front_end_key, *_MODEL_FLAGS)}", build) / program


def _find_compiler() -> list[str]:
    named = shlex.split(os.environ.get("CXX", ""))
    for command in [named] if named else [["g++"], ["clang++"], ["c++"]]:
        if path := shutil.which(command[0]):
            return [str(Path(path).absolute()), *command[1:]]
    missing = f"CXX names {named[0]}, which was not found" if named else "No C++ compiler was found"
    raise BuildError(
        f"{missing}. Stan needs a C++17 compiler: install g++ (apt install g++, dnf install gcc-c++, or "
        f"xcode-select --install on macOS) or load your cluster's gcc module. {WITHOUT_STAN}"
    )


def _run(command: list[str], folder: Path, source: str) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        output = (done.stdout + done.stderr).strip()
        killed = done.returncode < 0 or "Killed" in output
        hint = " It was killed; a compilation needs about 2 GB of memory." if killed else ""
        raise BuildError(f"{Path(command[0]).name} failed on {source}.{hint}\n{output[:6000]}")
