"""Give levels, quantiles or return periods at new points, from a finished fit."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from jlsgev.cli.options import numbers, settings_from, warn
from jlsgev.core.errors import InputError
from jlsgev.core.files import atomic


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", type=Path, metavar="DIR", help="the output folder of `jlsgev fit`, or a posterior file")
    add(
        "points",
        type=Path,
        metavar="POINTS",
        help="a table with lon and lat (or x and y), ids and covariates",
    )
    ask = parser.add_mutually_exclusive_group().add_argument
    ask("--periods", type=numbers, default=[10, 100], metavar="T,T", help="in years (default: 10,100)")
    ask("--quantiles", type=numbers, metavar="P,P", help="give these quantiles of a year's extreme instead")
    ask("--values", type=numbers, metavar="Z,Z", help="give the return periods of these values instead")
    add("--variable", metavar="NAME", help="default: all")
    add("--durations", metavar="45min,3h", help="any within the range of a fit to several durations")
    add("--year", type=int, help="for a model with a trend (default: the last fitted)")
    add(
        "--design-life", metavar="FIRST-LAST", help="make --quantiles those of the extreme of all these years"
    )
    add("--out", type=Path, metavar="FILE", help="write the CSV here instead of printing it")
    add("--draws", type=Path, metavar="FILE", help="also write the draws of the return levels, as NetCDF")
    add = parser.add_argument_group("reading the points").add_argument
    add("--crs", help="the system of the columns x and y, such as EPSG:32617")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where 1,234 leaves it open")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode, such as cp1251")


def run(args: argparse.Namespace) -> None:
    from jlsgev import ReadSettings, load
    from jlsgev.products.folder import POSTERIOR, refuse_overwriting
    from jlsgev.products.tables import OUTSIDE, csv_bytes

    if args.draws and (args.quantiles or args.values):
        raise InputError("--draws writes return levels, so it goes with --periods.")
    if args.design_life is not None and not args.quantiles:
        raise InputError(
            "--design-life goes with --quantiles: 0.9 gives a level that stays unpassed with chance 0.9."
        )
    refuse_overwriting(filter(None, [args.out, args.draws]), [args.points, args.fit, args.fit / POSTERIOR])
    fit = load(args.fit)
    warn(fit.alarms)
    options = {
        "variable": args.variable,
        "year": args.year,
        "durations": args.durations,
        "reading": settings_from(args, ReadSettings),
    }
    if args.quantiles:
        table = fit.quantiles(args.points, args.quantiles, design_life=args.design_life, **options)
    elif args.values:
        table = fit.return_periods(args.points, args.values, **options)
    else:
        table = fit.return_levels(args.points, args.periods, **options)

    with ExitStack() as files:  # both files or neither
        if args.draws:
            draws = fit.draws(args.points, args.periods, **options)
            files.enter_context(atomic(args.draws)).write_bytes(draws.to_netcdf(engine="h5netcdf"))
        if args.out:
            files.enter_context(atomic(args.out)).write_bytes(csv_bytes(table))
    if not args.out:
        sys.stdout.buffer.write(csv_bytes(table))
    if outside := table["station"][table["estimate"].isna()].nunique():
        print(f"Warning: {outside} point(s) are {OUTSIDE} and get no number.", file=sys.stderr)
