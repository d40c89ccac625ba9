"""What the numbers are, and the power gains that follow from them."""

import re

import numpy as np

from wipt.errors import InputError, unknown_name
from wipt.io.channels.labelled import Labelled, listed
from wipt.io.channels.labels import Label, read_label
from wipt.model import Floats

MEANINGS = {
    "gain": "power gains",
    "amplitude": "amplitudes",
    "gain-db": "gains in dB",
    "loss-db": "losses in dB",
}
_EMPTY = {"gain": "0", "amplitude": "0", "gain-db": "-inf", "loss-db": "inf"}
_CALIBRATE = "each receiver's true mean gain with --mean-gain-db (mean_gain_db=), such as -40"


class Uncalibrated(InputError):
    """A gain is above 1, and no mean gain is given."""


def checked_meaning(values: str | None, decibels: bool) -> str | None:
    if values is None:
        return None
    meaning = re.sub(r"[\s_]+", "-", str(values).strip().lower())
    if meaning not in MEANINGS:
        raise unknown_name("kind of values", values, MEANINGS)
    if decibels and not meaning.endswith("db"):
        raise InputError(f"--decibels contradicts --values {meaning}. Leave one of them out.")
    return meaning


def _stated(label: Label) -> str | None:
    if label.unit in ("db", "dbm"):
        return "loss-db" if label.quantity == "loss" else "gain-db"
    return "gain" if label.quantity == "level" else label.quantity


def _prose(found: Labelled) -> list[Label]:
    lines = [*found.prose.splitlines()[-20:], found.path.stem]
    return [read_label(line) for line in lines]


def _range(values: np.ndarray) -> tuple[float, float]:
    """Of the finite values."""
    finite = np.isfinite(values)
    if not finite.any():
        return 0, 0
    some = values[np.unravel_index(finite.argmax(), finite.shape)].item()
    least = values.min(where=finite, initial=some)
    return float(least), float(values.max(where=finite, initial=some))


def _as_loss(found: Labelled, least: float, most: float) -> str:
    if most <= 0:
        found.notes.append("the losses are negative, so they count as gains in dB")
        return "gain-db"
    if least < 0:
        raise InputError(
            f"{found.path}: {found.origin} is labelled as a loss, but has both signs. Say what it "
            "is with --values loss-db or --values gain-db (values=)."
        )
    return "loss-db"


def _by_labels(found: Labelled, stated: str | None, decibels: bool, calibrating: bool) -> str:
    least, most = _range(found.values)
    prose = [] if any(label.unit == "linear" for label in found.labels) else _prose(found)
    loss_in_prose = stated is None and any(line.quantity == "loss" for line in prose)
    in_prose = any(line.unit == "db" for line in prose[:-1])  # a file's name is too weak
    if stated in ("gain-db", "loss-db") and not decibels and least >= 0 and most <= 1:
        found.warnings.append(
            "the label says dB, but all values lie from 0 to 1, so they are read as power gains. "
            f"If they are decibels, add --values {stated} (values=)."
        )
        return "gain"
    if stated == "loss-db" or (stated == "loss" and (decibels or (in_prose and least > 1))):
        return _as_loss(found, least, most)
    if loss_in_prose and (decibels or in_prose) and least > 1:
        return "loss-db"
    if stated == "loss" and most > 1:
        raise InputError(
            f"{found.path}: {found.origin} is labelled as a loss, with no unit. If it is in dB, "
            "add --values loss-db (values=). If it is a linear ratio, save its reciprocal."
        )
    if not (decibels or calibrating) and any(label.unit == "dbm" for label in found.labels):
        raise InputError(
            f"{found.path}: {found.origin} is a power in dBm, which is a gain only if 0 dBm was "
            f"sent. If so, add --values gain-db (values=). If not, give {_CALIBRATE}."
        )
    if decibels or stated == "gain-db" or (in_prose and most <= 0 and least < 0):
        if least > 0 and calibrating and not any(label.quantity for label in found.labels):
            found.warnings.append(
                "all values are above 0 dB and are read as gains. If they are losses, use "
                "--values loss-db (values=)."
            )
        return "gain-db"
    if stated == "amplitude":
        if all(re.search(r"(mag|amp|abs)[a-z]*_?2(?!\d)", a.text.lower()) for a in found.labels):
            found.warnings.append(
                "the values are read as amplitudes. If the 2 in their name is a square, add "
                "--values gain (values=)."
            )
        return stated
    _doubt_gains(found, stated, prose, least > 10 and most < 200 and calibrating)
    return "gain"


def _doubt_gains(found: Labelled, stated: str | None, prose: list[Label], like_db: bool) -> None:
    said = {line.quantity for line in prose}
    if found.beside_phase or (stated is None and "amplitude" in said):
        reason = "they stand beside phases" if found.beside_phase else "a title or name says so"
        found.warnings.append(
            f"the values are read as power gains, but may be amplitudes, since {reason}. Say "
            "which with --values gain or --values amplitude (values=)."
        )
    elif like_db and stated is None:
        found.warnings.append(
            "the values are read as power gains, but their range would suit decibels. Say which "
            "with --values gain, amplitude, gain-db or loss-db (values=)."
        )


def meaning_of(found: Labelled, given: str | None, decibels: bool, calibrating: bool) -> str:
    """The option decides, then the labels; without either, real numbers are power gains."""
    if any(label.impulse for label in found.labels):
        found.warnings.append(
            f"{found.origin} is labelled as an impulse response, but is read as subcarriers. If it "
            "is one, save its Fourier transform."
        )
    if found.values.dtype.kind == "c":
        if decibels or given not in (None, "amplitude"):
            option = f"--values {given}" if given else "--decibels"
            raise InputError(
                f"{found.path} holds complex amplitudes, not {MEANINGS[given or 'gain-db']}. "
                f"Leave out {option}."
            )
        return "amplitude"
    stated = {said for label in found.labels if (said := _stated(label))}
    if given is not None:
        if other := stated - {given, "gain", "loss"}:
            found.warnings.append(
                f"the label says {MEANINGS[min(other)]}, but --values {given} is followed."
            )
        return given
    if decibels and stated <= {"gain", "amplitude", "gain-db"}:
        stated = {"gain-db"} if stated else stated
    if len(stated) > 1:
        raise InputError(
            f"{found.path} mixes quantities: {listed([label.text for label in found.labels])}. "
            "Choose among them with --variable (variable=), or say what all are with --values."
        )
    odd = [label.text for label in found.labels if label.no_gain]
    if odd and not calibrating:
        found.warnings.append(
            f"{listed(odd)} is read as a plain gain, though its label says otherwise. If it is a "
            f"received level, an SNR or scaled, give {_CALIBRATE}."
        )
    return _by_labels(found, min(stated, default=None), decibels, calibrating)


def _negative(found: Labelled) -> str:
    values = found.values
    if np.mean(values > 0) > 0.25 and np.mean(values < 0) > 0.25:
        return (
            "A power gain is not negative. If the columns are real and imaginary parts, head them "
            "re and im, or save a complex array. If the values are decibels, add --decibels; if "
            "they are real amplitudes, add --values amplitude (values=)."
        )
    return (
        "A power gain is not negative, so the values are probably decibels. "
        "If so, add --decibels (decibels=True)."
    )


def _too_high(found: Labelled, meaning: str) -> str:
    if meaning == "loss-db":
        return "A loss is at least 0 dB. If these are gains, use --values gain-db (values=)."
    unlabelled = found.values.dtype.kind != "c" and not any(map(_stated, found.labels))
    losses = (
        found.values.dtype.kind != "c" and _range(found.values)[0] >= 0 and meaning != "amplitude"
    )
    start = f"A gain is at most {'0 dB' if meaning == 'gain-db' else 1}."
    if losses and (unlabelled or meaning == "gain-db"):
        start += " If the values are losses in dB, use --values loss-db (values=)."
    elif unlabelled and meaning == "gain-db" and len(found.labels) > 1:
        start += " If some columns are phases, choose the others with --variable (variable=)."
    also = " If they are amplitudes, add --values amplitude too." * (
        unlabelled and meaning == "gain"
    )
    return f"{start} If they are uncalibrated, give {_CALIBRATE}.{also}"


def power_gains(found: Labelled, meaning: str, calibrating: bool) -> Floats:
    """Convert, and refuse a value that is no gain by naming its place in the file."""
    values = found.values

    def refuse(wrong: np.ndarray, finding: str, remedy: str) -> InputError:
        at = tuple(int(i) for i in np.unravel_index(np.argmax(wrong), wrong.shape))
        finding = finding.format(f"{values[at]:.6g}")
        return InputError(f"{found.path}: {found.place(at)} {finding}. {remedy}")

    with np.errstate(all="ignore"):
        gains = values.real.astype(float)
        if meaning == "gain" and (gains < 0).any():
            raise refuse(gains < 0, "is {}", _negative(found))
        if meaning == "amplitude":
            if values.dtype.kind != "c" and _range(gains)[1] <= 0 and (gains < -1).any():
                advice = (
                    "No value is positive, so they are probably in dB. If so, use --values gain-db."
                )
                raise refuse(gains < -1, "is {}", advice)
            gains *= gains
            gains += np.square(values.imag, dtype=float) if values.dtype.kind == "c" else 0
        elif meaning != "gain":
            gains /= 10 if meaning == "gain-db" else -10
            np.power(10.0, gains, out=gains)
    if not calibrating and (high := (gains > 1 + 1e-9) & np.isfinite(values)).any():
        raise Uncalibrated(str(refuse(high, "is {}", _too_high(found, meaning))))
    empty = f"write {_EMPTY[meaning]} for an empty subcarrier"
    if np.isnan(gains).any():
        remedy = f"Fill it in, {empty}, or leave that one out with --subcarriers (subcarriers=)."
        raise refuse(np.isnan(gains), "is empty or NaN", remedy)
    if np.isinf(gains).any():
        raise refuse(np.isinf(gains), "is infinite as a gain", f"Correct it; {empty}.")
    if meaning.endswith("db"):
        _doubt_zeros(found, gains, empty, calibrating)
        _doubt_phases(found)
    elif values.dtype.kind != "c":
        _doubt_linear(found)
    return gains


def _doubt_linear(found: Labelled) -> None:
    values = found.values
    if values.ndim > 1 and values.shape[-1] == 2 and found.axes[-1] is None and (values < 0).any():
        found.warnings.append(
            "the last axis has two entries with signs, which are read as two amplitudes. If they "
            "are real and imaginary parts, save one complex array, or head them re and im."
        )
    untitled_column = values.shape[1:] == (1,) and not any(label.text for label in found.labels)
    rows = len(values)
    if untitled_column and rows % 2 and rows > 4 and np.flatnonzero(values == 0).tolist() == [0]:
        found.warnings.append(
            "the first row is 0 and is read as an empty subcarrier. If it is the title that pandas "
            f"gives a column, add --subcarriers 1-{rows - 1} (subcarriers=)."
        )


def _doubt_zeros(found: Labelled, gains: Floats, empty: str, calibrating: bool) -> None:
    """0 dB is a perfect channel, unless the data is scaled to its peak or is an SNR."""
    zeros = found.values == 0
    nearby = calibrating and np.any(~zeros & (gains > 0.5) & (gains < 2))
    if zeros.any() and not nearby:
        at = tuple(int(i) for i in np.unravel_index(zeros.argmax(), zeros.shape))
        found.warnings.append(
            f"{found.place(at)} is 0 dB, a channel without any loss. If it means none, {empty}."
        )


def _doubt_phases(found: Labelled) -> None:
    """Half of a fading channel's values lie within about 7 dB, and of its phases within 180°."""
    values = found.values
    if len(found.labels) == 2 == values.shape[-1] == values.ndim and not _stated(found.labels[1]):
        with np.errstate(all="ignore"):
            low, high = np.quantile(values[:1000], [0.25, 0.75], axis=0)
            spread = high - low
        if 40 < spread[1] < np.inf and spread[0] < 20:
            found.warnings.append(
                "the second column of values varies like a phase in degrees. If it is one, choose "
                "the first with --variable (variable=)."
            )
