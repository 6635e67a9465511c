"""The revisions that Lotka reads: their files, where these come from, and where they are kept."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lotka.errors import InputError

HOST = "https://raw.githubusercontent.com"
LAST_ESTIMATE = 2020  # in both revisions; later years are wholly or partly projected

Folder = str | os.PathLike[str] | None


class Download(NamedTuple):
    """A file's folder on the host, pinned to a commit, with its checksum and size in bytes."""

    source: str
    sha256: str
    size: int


@dataclass(frozen=True, eq=False)
class Revision:
    """One edition of the data. A pair of files holds the estimates and then the projections.

    `mortality` and `population` name the files of each sex.
    """

    year: int
    years: range
    mortality: Mapping[str, str]
    pattern: str
    sex_ratio: str
    total_fertility: tuple[str, ...]
    population: Mapping[str, tuple[str, ...]]
    files: Mapping[str, Download]
    caveats: tuple[str, ...] = ()

    def folder(self, data: Folder) -> Path:
        """This revision's folder: under `data`, else under $LOTKA_DATA, else in the cache."""
        if data == "" or not isinstance(data, str | os.PathLike | None):
            raise InputError(f"data is the path of a folder, not {data!r:.60}.")
        root = data or os.environ.get("LOTKA_DATA") or cache_folder()
        return Path(root).expanduser() / f"wpp{self.year}"


def cache_folder() -> Path:
    """$LOTKA_CACHE, or else the system's usual place for the user's cached files."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("LOTKA_CACHE") or user_cache_path("lotka")).expanduser()


def revision_of(year: int | str) -> Revision:
    """The revision of that year, if Lotka knows it."""
    for revision in REVISIONS.values():
        if str(year) == str(revision.year):
            return revision
    known = " or ".join(map(str, REVISIONS))
    raise InputError(f"Lotka does not know the UN revision {year!r}. Choose {known}.")


def _downloads(manifest: str) -> dict[str, Download]:
    """Read a folder on the host from each line, and its files from the indented lines below."""
    files, source = {}, ""
    for line in manifest.strip().splitlines():
        if line.startswith(" "):
            name, sha256, size = line.split()
            files[name] = Download(source, sha256, int(size))
        else:
            source = line
    return files


_FILES_2019 = """
cran/wpp2019/a1693cc46274ad5905bd93327e988f91692fb4da/data
  UNlocations.txt   94b98973a1976d5076e7a90b388b2dcaef845c24616390681dedf83a07b59bb5   37494
  e0F.txt           a46c5214dad525d64298de2041a94c2bbacffe226a5d0ce8e330729d5b24f8e0   30035
  e0M.txt           258e9d50ade7ba201e50d3b12e167616d5ef032d58951e9f52a686098be30468   29988
  mxF.txt           73da1c60e4bc3b893d44712cf3a8314a427809ae694d20bf1960b41600e48ebd 1959330
  mxM.txt           1be5a0188c2158bc2318936cf0600748f3fb9933e4f15842eb45931203d5d22b 1967267
  percentASFR.txt   e0b53accd1f4ea397a8fc66d8b72955bbca6ddabd86df6a4239997976bbb623e  474585
  popF.txt          5ddbfbd2bb9fd0d314ccf54ad1d9ecbd2a676c2f3bd5258ff902da4938a1cf89  692310
  popM.txt          b2e643e8929424309176c5a21b0d18eeba2ade375d2b2270fefb3e233176e8e0  687860
  sexRatio.txt      0a78b9d7ce34767f4cdcc4e9c7a4d63c6cef4caf2c9bb2ffc99a43adaf737ecc   44414
  tfr.txt           b2e762ec4706d7676a10b52c51a26a99574a4147b7a95b3c7280a54906523de2   29528
"""
_FILES_2024 = """
PPgp/wpp2024/2da7768ae64fc74105d3f9e98f9a74d37b62f99a/data
  UNlocations.txt   9d8cc77383c4dbd368a4c2cbbeeeff9dfc7037ace7c8ecb709ff17a0786be6eb   48400
PPgp/wpp2024/2da7768ae64fc74105d3f9e98f9a74d37b62f99a/data-raw
  e0F5.txt          ad47cda5f04914cf3dacda6a8c557e26fc385f98b5b4c0a58f15db9d02b43ff0   39741
  e0M5.txt          8db222ebf61644e85b30488a1269d1d166d415b7c112467a02240a823242a534   39779
  mxF5.txt          70fc9a3d7aab9190636cfbf6bf235f4032f45ee671008d46f44066d8e8a2b198 2260290
  mxM5.txt          c41b58e9bc7a8c6de9bf5855341a70f46acbfef70b14c1024fb37163425f5041 2262861
  percentASFR55.txt 91e0225e24e2b75225a52b658d7c404be3be84207a84ee364ac484931498b821 1113228
  sexRatio5.txt     8a9c6ccd380d08d159ced43aed6d7db8fbad786c6c0eaaaae7975c669b3dff79   57827
  tfr5.txt          4031f0c4112e52d2f71d84df6cca289153cbbf515eade6c9877876a2f6a579a3   35577
  tfrprojMed5.txt   b5c8a5a7a1a1cc4c69820b4621986f00b712989651da378a60b6a56753e18c89   38163
PPgp/wpp2024/33717a3954eb204bbe3045fac19db275f81e5ad2/data
  popAge5dt.rda     def756fd8119b0cf3130905f267606fdcccc34e3170de93fb5e202d00ec9e86a  835930
  popprojAge5dt.rda 7281d7501e193418cbdd6451648c362fe12065caf8695aa794ceb0acfb0dd6fc 2878235
"""

REVISIONS = {
    2019: Revision(
        year=2019,
        years=range(1955, 2021, 5),
        mortality={"female": "mxF.txt", "male": "mxM.txt"},
        pattern="percentASFR.txt",
        sex_ratio="sexRatio.txt",
        total_fertility=("tfr.txt",),
        population={"female": ("popF.txt",), "male": ("popM.txt",)},
        files=_downloads(_FILES_2019),
    ),
    2024: Revision(
        year=2024,
        years=range(1955, 2101, 5),
        mortality={"female": "mxF5.txt", "male": "mxM5.txt"},
        pattern="percentASFR55.txt",
        sex_ratio="sexRatio5.txt",
        total_fertility=("tfr5.txt", "tfrprojMed5.txt"),
        population=dict.fromkeys(("female", "male"), ("popAge5dt.rda", "popprojAge5dt.rda")),
        caveats=("The five-year sets of 2024 come from UN staff but are not official UN tables.",),
        files=_downloads(_FILES_2024),
    ),
}
