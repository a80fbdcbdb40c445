"""Select GHCN-Daily stations from NOAA's inventory and download them."""

import json
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from tqdm import tqdm

from jlsgev.core.errors import InputError, JlsgevError
from jlsgev.records.cache import Cache, Receipt, now
from jlsgev.records.catalogue import Listed, inventory, listed_stations
from jlsgev.records.client import Client, FetchError, NotFoundError, UnreachableError
from jlsgev.records.forms import FixedWidth, contents
from jlsgev.records.settings import NoaaSettings
from jlsgev.records.tables.headers import roles
from jlsgev.records.tables.text import Lines

STATION_LIST, INVENTORY, VERSION = "ghcnd-stations.txt", "ghcnd-inventory.txt", "ghcnd-version.txt"
MANIFEST = "manifest.json"
FIRST_CONTACT = 8.0  # seconds to wait for any answer at all
BATCH = 100
_LOCAL_OPTION = (
    "Download the records elsewhere and give their local folder instead: --config stations=FOLDER."
)


def download(settings: NoaaSettings, folder: str | os.PathLike[str]) -> Path:
    """Fill `folder` with the selected stations' records, their list and a manifest."""
    folder = Path(folder)
    if not (settings.states or settings.bbox or settings.network):
        raise InputError("Select the stations to download with states, bbox or network.")
    if _strangers(folder):
        raise InputError(f"{folder} holds files that are not an earlier download. Choose another folder.")
    with closing(Client(settings.base_url, settings.retries)) as client:
        cache = Cache(settings, client)
        try:
            cache.version = _archive_version(client, cache)
            receipts = {name: _get_catalogue(cache, name) for name in (STATION_LIST, INVENTORY)}
            stations = select(cache.path(STATION_LIST), cache.path(INVENTORY), settings)
            records, missing = _get_stations(stations, settings, cache, client)
            if missing and cache.version is None:
                raise UnreachableError
            _check_missing(missing, len(stations), settings.max_missing)
            _lay_out(
                folder,
                [row for row in stations if row.id not in missing],
                records,
                cache,
                {
                    "base_url": settings.base_url,
                    "version": cache.version,
                    "date": now(),
                    "selection": settings.model_dump(
                        include={"states", "bbox", "elements", "years", "network"}
                    ),
                    "files": receipts | records,
                    "missing": missing,
                },
            )
        except FetchError as error:
            if cache.version is None and not client.answered.is_set():
                raise FetchError(
                    f"Cannot reach {settings.base_url}: is there no network? {_LOCAL_OPTION}"
                ) from None
            raise FetchError(f"{settings.base_url}: {error}\n{_LOCAL_OPTION}") from None
        except OSError as error:
            raise JlsgevError(
                f"Cannot store the download in {error.filename or cache.folder} ({error.strerror})."
            ) from None
    if cache.version is None:
        _say(f"Cannot reach {settings.base_url}; every file was in the cache.")
    elif older := sum(receipt["version"] != cache.version for receipt in records.values()):
        _say(
            f"{older:,} cached stations are from an older version of the archive; set refresh to renew them."
        )
    return folder


def _strangers(folder: Path) -> set[str]:
    """What would be lost by replacing the folder."""
    ours = {".snakemake_timestamp"}
    with suppress(OSError, ValueError, KeyError, TypeError):
        ours |= {
            MANIFEST,
            *(Path(name).name for name in json.loads((folder / MANIFEST).read_bytes())["files"]),
        }
    return {path.name for path in folder.glob("*")} - ours


def _say(message: str) -> None:
    print(message, file=sys.stderr)


def _archive_version(client: Client, cache: Cache) -> str | None:
    """None if the server is out of reach."""
    outcome: Future[str] = Future()

    def ask() -> None:
        try:
            client.fetch(VERSION, cache.path(VERSION), _read_version)
            outcome.set_result(_read_version(cache.path(VERSION)))
        except NotFoundError:
            outcome.set_result("unknown")
        except Exception as error:
            outcome.set_exception(error)

    # In a thread that can be left behind, because no timeout covers the look-up of a host's name.
    threading.Thread(target=ask, daemon=True).start()
    try:
        try:
            return outcome.result(FIRST_CONTACT)
        except TimeoutError:
            return outcome.result() if client.answered.is_set() else None
    except UnreachableError:
        return None
    except FetchError as error:
        raise FetchError(f"could not get {VERSION}: {error}.") from None


def _read_version(path: Path) -> str:
    text = path.read_text(encoding="utf-8", errors="replace")
    version = re.search(r"\d+\.\d+[\w.-]*\w|\d+\.\d+", text)
    if not version or text.lstrip().startswith(("<", "{")):
        raise InputError(f"{path} states no version.")
    return version[0]


def _blocks(path: Path, form: str) -> Iterator[Lines]:
    for content in contents(path, None, lambda _: None):
        if not (isinstance(content, FixedWidth) and content.form == form):
            raise InputError(f"{path} is not NOAA's {form}.")
        yield from content.blocks


def _get_catalogue(cache: Cache, name: str) -> Receipt:
    parse, form = (listed_stations, "station list") if name == STATION_LIST else (inventory, "inventory")
    try:
        return cache.get(name, lambda path: sum(1 for _ in parse(str(path), _blocks(path, form))))
    except FetchError as error:
        raise FetchError(f"could not get {name}: {error}.") from None


def _check_records(station: str, path: Path) -> None:
    ids: set[str] = set()
    for content in contents(path, None, lambda _: None):
        if isinstance(content, FixedWidth):
            ids.update(
                block.data[:11].decode(errors="replace") for block in content.blocks if content.form == "dly"
            )
        elif (found := roles(content.header)).keys() >= {"station", "date"}:
            for rows in content.chunks:
                ids.update(rows.columns[found["station"]].texts())
    if ids - {""} != {station}:
        raise InputError(f"{path} does not hold the records of {station}.")


def select(station_list: Path, inventory_file: Path, settings: NoaaSettings) -> list[Listed]:
    first, last = settings.years or (0, 9999)
    recording = {
        station
        for station, element, start, end in inventory(INVENTORY, _blocks(inventory_file, "inventory"))
        if element in settings.elements and start <= last and end >= first
    }
    west, south, east, north = settings.bbox or (-180, -90, 180, 90)
    selected = [
        row
        for row in listed_stations(STATION_LIST, _blocks(station_list, "station list"))
        if row.id in recording
        and (not settings.states or row.state in settings.states)
        and (not settings.network or settings.network in row.networks)
        and south <= row.lat <= north
        and (west <= row.lon <= east if west <= east else not east < row.lon < west)
    ]
    if not selected:
        raise InputError(
            "No station in NOAA's inventory meets the states, bbox, elements, years and network."
        )
    return selected


def _get_stations(
    stations: list[Listed], settings: NoaaSettings, cache: Cache, client: Client
) -> tuple[dict[str, Receipt], dict[str, str]]:
    """The receipts by file name, and the reasons by missing station."""
    receipts, missing = {}, {}
    names = {row.id: settings.station_path.replace("{id}", row.id) for row in stations}
    ids = list(names)
    refresh = 0.2 if sys.stderr.isatty() else 10
    progress = tqdm(total=len(ids), desc="GHCN-Daily", unit="station", mininterval=refresh)
    # The client closes before the pool is joined, so that an interruption does not wait for the batch.
    with progress, ThreadPoolExecutor(settings.connections) as pool, closing(client):
        for start in range(0, len(ids), BATCH):
            batch = {
                station: pool.submit(cache.get, names[station], partial(_check_records, station))
                for station in ids[start : start + BATCH]
            }
            for station, future in batch.items():
                try:
                    receipts[names[station]] = future.result()
                except FetchError as error:
                    missing[station] = str(error)
                progress.update()
            if len(missing) > settings.max_missing * len(ids):
                break  # the run is lost, so spare the server
    return receipts, missing


def _check_missing(missing: dict[str, str], selected: int, share: float) -> None:
    listing = "".join(f"\n  {station}: {reason}" for station, reason in missing.items())
    count = f"{len(missing):,} of {selected:,} stations could not be had"
    if len(missing) > share * selected or len(missing) == selected:
        raise FetchError(
            f"{count}, more than max_missing ({share:g}) allows:{listing}\n"
            "Run again to resume; what was fetched is in the cache."
        )
    if missing:
        _say(f"{count}, and are left out:{listing}")


def _lay_out(
    folder: Path,
    stations: list[Listed],
    records: dict[str, Receipt],
    cache: Cache,
    manifest: dict[str, object],
) -> None:
    """Build the folder beside its place and move it in, so that it is never seen half filled."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder.parent) as scratch:
        new = Path(scratch) / "new"
        new.mkdir()
        for path in map(cache.path, records):
            try:
                (new / path.name).hardlink_to(path)
            except OSError:  # another file system
                shutil.copyfile(path, new / path.name)
        (new / STATION_LIST).write_text("".join(row.line + "\n" for row in stations), encoding="utf-8")
        (new / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", encoding="ascii")
        if folder.exists():
            folder.rename(Path(scratch) / "old")
        new.rename(folder)
