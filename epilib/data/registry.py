"""Where each published file lives, at a fixed commit, and what it must contain."""

from typing import NamedTuple


class PublishedFile(NamedTuple):
    size: int
    sha256: str
    folders: tuple[str, ...]
    """Addresses to try in order; the file's name completes each."""


_HOST = "https://raw.githubusercontent.com"
_JOHNS_HOPKINS = (f"{_HOST}/datasets/covid-19/b17ba41762349a2e9325033ca15bb962dafd42fd/data",)
_COVID19INDIA = tuple(
    f"{_HOST}/{owner}/data/ce8f867be7e20411aa9661105ff2bbd82376bfd2/csv/latest"
    for owner in ("covid19india", "harsshjain")
)
_EPYDEMIX = f"{_HOST}/epistorm/epydemix-data/333273bad1fe3f666363ad7aeedaf17a412f4b1c/data/India"
_CONTACTS = (f"{_EPYDEMIX}/contact_matrices/prem_2021",)
_DEMOGRAPHY = (f"{_EPYDEMIX}/demographic",)

FILES = {
    "countries-aggregated.csv": PublishedFile(
        4_191_484, "9201f20f5917872bbb489e3781f5e7b828dc5187ff141a04f85f2805a99bcf64", _JOHNS_HOPKINS
    ),
    "reference.csv": PublishedFile(
        408_079, "e85060acff07a7705454647ba110fedb1d3d64f687c3f2627a7586b0caf738e4", _JOHNS_HOPKINS
    ),
    "states.csv": PublishedFile(
        912_831, "5b49efd5e5aa79ec2c0217543dfa0a3903ea7714f3a19aff897f13e94b2aa7df", _COVID19INDIA
    ),
    "states_meta.csv": PublishedFile(
        1_048, "1257ad1e068f1f792e5e8b0ad235c88f749d05aaeb7170c8e70b9c9bce1eebfa", _COVID19INDIA
    ),
    "contacts_matrix_home.csv": PublishedFile(
        2_018, "b9ffe1650f6def3229bdf9309a6cce71e0fc462c1229cb7cf17293ecfb17dc57", _CONTACTS
    ),
    "contacts_matrix_work.csv": PublishedFile(
        1_785, "6e6b322a0bd380e86a5f55f538934c340f9c391487e5f1f7de0e2a4cb56bdb9c", _CONTACTS
    ),
    "contacts_matrix_school.csv": PublishedFile(
        1_679, "099bc870944917e6b84d6d4f5c3082deecb8d8d9e15b151ce1e52fcca88df010", _CONTACTS
    ),
    "contacts_matrix_community.csv": PublishedFile(
        2_017, "0c35b9480c51828bb49ecdfed3c1ade683a2d4a59b045211f2c3f27fbf3a6447", _CONTACTS
    ),
    "age_distribution.csv": PublishedFile(
        1_001, "7266b3891ea929ceb043ce902fba09d9c818f875bd3043c98900a9850c97181b", _DEMOGRAPHY
    ),
}
