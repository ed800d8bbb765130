"""Downloads one file of the manifest. Only `benchbed data fetch` comes here."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from ._errors import require
from ._files import write_atomically

_RETRIES = 2
_TIMEOUT_S = 30


class DownloadError(Exception):
    """A file could not be had, in any of the attempts."""


class Unreachable(DownloadError):
    """The server does not answer, so its other files are not worth trying."""


class _Meter:
    """The progress bar that pooch expects. It sets `total` at the start of each attempt."""

    def __init__(self, report: Callable[[int, int], None]) -> None:
        self.total, self._done, self._report = 0, 0, report

    def update(self, size: int) -> None:
        self._done += size
        self._report(self._done, self.total)

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None: ...


def download(url: str, sha256: str, path: Path, report: Callable[[int, int], None]) -> None:
    """`path` is only ever replaced by a whole, verified file. `report` gets bytes done and in all."""
    pooch, requests = require("pooch", "data"), require("requests", "data")
    pooch.get_logger().setLevel("WARNING")

    def attempt(url: str, output: str, store: object) -> None:
        pooch.HTTPDownloader(_Meter(report), chunk_size=65536, timeout=_TIMEOUT_S)(url, output, store)

    # Staged elsewhere, so that even a killed download leaves nothing in the data folder.
    with tempfile.TemporaryDirectory(prefix="benchbed-") as staging:
        store = pooch.Pooch(
            Path(staging), "", {path.name: f"sha256:{sha256}"}, {path.name: url}, retry_if_failed=_RETRIES
        )
        try:
            staged = store.fetch(path.name, downloader=attempt)
        except (requests.ConnectionError, requests.Timeout) as error:
            raise Unreachable(f"there is no answer from {url}") from error
        except requests.HTTPError as error:
            raise DownloadError(f"{url} gives HTTP status {error.response.status_code}") from error
        except requests.RequestException as error:
            raise DownloadError(f"the transfer from {url} failed ({type(error).__name__})") from error
        except ValueError as error:
            raise DownloadError(f"the file at {url} does not match its checksum") from error
        write_atomically(path, Path(staged).read_bytes())
