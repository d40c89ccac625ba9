"""From channel files to the gains that `solve` takes.

`wipt.io.formats` gives a file's arrays and tables with their labels. Here they get their meaning:

    labels               what one name or title says
    workspaces, tables   which variable or columns hold the channel, as a `Labelled` array
    values, axes         what its numbers are, and which axis is which
    reading              the files put together, with an account of all that
"""

import logging
from collections.abc import Sequence
from dataclasses import fields

from wipt.files import FilePath
from wipt.io.channels.reading import Options, read_files
from wipt.model import Floats

OPTIONS = tuple(option.name for option in fields(Options))
_log = logging.getLogger("wipt")


def read_channels(
    paths: FilePath | Sequence[FilePath],
    *,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    values: str | None = None,
    decibels: bool = False,
    subcarriers: str | slice | Sequence[int] | None = None,
    mean_gain_db: float | Sequence[float] | None = None,
    decimal: str | None = None,
) -> Floats:
    """Read gains from text, Excel, MATLAB, Octave, NumPy, HDF5 or Touchstone files.

    The file's names, titles and units are followed where they are clear, and an option overrides
    them. Without either, real values are power gains and complex ones are amplitudes. What was
    read goes to the logger ``wipt`` at the level INFO, and doubts at the level WARNING.

    Parameters
    ----------
    paths
        One file, or one for each receiver or draw: a list, or a pattern such as ``"h*.csv"``.
    variable
        The variable, sheet or column to read, such as ``"Channel.H"``. Several variables or
        columns, with commas between them, are one receiver each.
    axes
        The file's axes in order, out of ``draws``, ``subcarriers`` and ``receivers``. The default
        is ``"subcarriers,receivers"`` or ``"draws,subcarriers,receivers"`` for one file, and
        ``"draws,subcarriers"`` for several. Files that each hold several receivers are draws.
    values
        What real numbers are: ``"gain"`` (of power), ``"amplitude"``, ``"gain-db"`` or
        ``"loss-db"``.
    decibels
        Whether they are in dB: gains, unless they are labelled as losses.
    subcarriers
        Those to keep, counted from 0: indices, a slice, or text such as ``"2-122,134-254"``, whose
        ranges include both ends.
    mean_gain_db
        For uncalibrated data: each receiver's true mean gain, over all draws and the kept
        subcarriers that are not empty.
    decimal
        ``","`` or ``"."``, for a text file that leaves it open.

    Returns
    -------
    gains
        Shape ``(subcarriers, receivers)``, or ``(draws, subcarriers, receivers)`` with snapshots.
    """
    options = Options.checked(
        variable=variable,
        axes=axes,
        values=values,
        decibels=decibels,
        subcarriers=subcarriers,
        mean_gain_db=mean_gain_db,
        decimal=decimal,
    )
    reading = read_files(paths, options)
    _log.info("\n".join(reading.account))
    for warning in reading.warnings:
        _log.warning("warning: %s", warning)
    return reading.gains
