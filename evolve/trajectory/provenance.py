"""Where a trajectory came from, as its attributes record it: how to write them and to read them."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from evolve.copulas.data.empirical import Empirical
from evolve.copulas.multivariate.empirical import MultivariateEmpirical
from evolve.copulas.validity import TOLERANCE
from evolve.flows.registry import FLOWS
from evolve.numerics.arrays import Array
from evolve.version import __version__

_JSON_TEXT = (
    "settings",
    "violations",
    "failures",
    "data",
    "data_columns",
    "model",
    "change",
    "forecast",
    "never_overlap",
)
_MAIN_SETTINGS = {
    "flow": "{} flow",
    "pull": "pull {:g}",
    "target": "towards {}",
    "solver": "{} solver",
    "scheme": "{}",
    "grid": "grid {}",
    "dt": "dt {:g}",
    "maturity": "backward from maturity {:g}",
    "unit": "t in {}",
}
"""These stand on their own too, beside `settings`, for reading; and how a heading words them."""


def _stamp(kind: str, version: int = 1) -> dict[str, Any]:
    """An archive has the oldest format whose readers would understand it."""
    return {"format_version": version, "evolve_version": __version__, "kind": kind}


def _of_origin(origin: Mapping[str, Any] | None) -> dict[str, Any]:
    if not origin:
        return {}
    return {
        "data_file": origin["file"],
        "data_checksum": origin["checksum"],
        "data_columns": json.dumps(origin["columns"], ensure_ascii=False),
        "data_rows_used": origin["rows_used"],
        "data": json.dumps(origin, ensure_ascii=False),
    }


def _of_data(data: Empirical) -> dict[str, Any]:
    measures = {"sample_tau": data.sample_tau(), "sample_rho": data.sample_rho()}
    return {"observations": data.observations} | measures | _of_origin(data.origin)


def of_flow(
    kind: str, copula: str, settings: Mapping[str, Any], start: object = None, version: int = 1
) -> dict[str, Any]:
    """The attributes of a run or a sweep, from the spec and the settings that repeat it."""
    attributes = _stamp(kind, version) | {"copula": copula}
    attributes |= {key: settings[key] for key in _MAIN_SETTINGS if settings.get(key) is not None}
    if "diffusivity" in settings:
        attributes["diffusivity"] = np.array(settings["diffusivity"])
    attributes |= {"tolerance": TOLERANCE, "settings": json.dumps(settings)}
    if isinstance(start, MultivariateEmpirical):
        attributes |= {"observations": start.observations} | _of_origin(start.origin)
    return attributes | (_of_data(start) if isinstance(start, Empirical) else {})


def of_sample(
    kind: str, sample: Empirical, settings: Mapping[str, Any], **more: Any
) -> dict[str, Any]:
    """The attributes of what follows a sample through time: a history, a model or a back-test."""
    return _stamp(kind) | _of_data(sample) | _encoded(more | {"settings": settings})


def of_series(
    kind: str, origin: Mapping[str, Any], settings: Mapping[str, Any], **more: Any
) -> dict[str, Any]:
    """The same for many series, whose pairs a reader of format 1 would take for a sweep."""
    return _stamp(kind, 2) | _of_origin(origin) | _encoded(more | {"settings": settings})


def _encoded(record: Mapping[str, Any]) -> dict[str, Any]:
    return {key: json.dumps(x) if key in _JSON_TEXT else x for key, x in record.items()}


class Provenance:
    """What a trajectory records of itself. What it does not record is None, or empty."""

    def __init__(self, run: xr.Dataset) -> None:
        self._run = run

    @cached_property
    def record(self) -> dict[str, Any]:
        """Every attribute, with those that are JSON decoded."""
        record = dict(self._run.attrs)
        for key in record.keys() & _JSON_TEXT:
            with suppress(TypeError, ValueError):  # a user's own text under one of these names
                record[key] = json.loads(record[key])
        return record

    def _decoded(self, key: str, kind: type) -> Any:
        found = self.record.get(key)
        return found if isinstance(found, kind) else kind()

    @property
    def kind(self) -> str:
        """One of "run", "sweep", "history", "dynamic" and "backtest"."""
        return str(self.record.get("kind", "run"))

    @property
    def follows_data(self) -> bool:
        """Whether its time is that of the data, and not of a flow."""
        return self.kind not in ("run", "sweep")

    @property
    def spec(self) -> str | None:
        """The start's spec; in a sweep, with its placeholders."""
        return self.record.get("copula")

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The keywords that repeat it; of a sweep, those that all members share."""
        main = {key: self.record[key] for key in _MAIN_SETTINGS if key in self.record}
        if "diffusivity" in self.record:
            rates = self.record["diffusivity"]
            main["diffusivity"] = np.resize(rates, max(np.size(rates), 2)).tolist()
        return self._decoded("settings", dict) | main

    @property
    def maturity(self) -> float | None:
        """That of a backward run."""
        return self.settings.get("maturity")

    @property
    def unit(self) -> str | None:
        """What the times of a run count, if that is known."""
        return self.settings.get("unit")

    def elapsed(self, time: Any = None) -> Any:
        """How far a time of a run, or by default each of its frames, lies from its start."""
        times: Array = self._run["time"].values if time is None else time
        return times if self.maturity is None else self.maturity - times

    @property
    def data(self) -> dict[str, Any]:
        """How the data were read, as `Pairs.provenance` gives it."""
        return self._decoded("data", dict)

    @property
    def columns(self) -> list[str]:
        """The names of the data's columns."""
        return [str(name) for name in self._decoded("data_columns", list)]

    @property
    def observations(self) -> int | None:
        """The size of the sample."""
        return self.record.get("observations")

    @property
    def violations(self) -> list[dict[str, Any]]:
        """A note for each frame, or member, on the way to which the check failed."""
        return self._decoded("violations", list)

    @property
    def failures(self) -> list[dict[str, Any]]:
        """A note for each member of a sweep that failed."""
        return self._decoded("failures", list)

    @property
    def change(self) -> dict[str, Any]:
        """A history's test for a change of copula, as `ChangeTest.to_dict` gives it."""
        return self._decoded("change", dict)

    @property
    def forecast(self) -> dict[str, Any]:
        """Of a run that is a forecast: its `horizon`, its `time` and the back-test's `verdict`."""
        return self._decoded("forecast", dict)

    @property
    def never_overlap(self) -> list[list[Any]]:
        """The pairs of a history's series that have no observation in common."""
        return self._decoded("never_overlap", list)

    @property
    def unfinished(self) -> str | None:
        """How far an unfinished archive got, in words."""
        return self.record.get("unfinished")

    @property
    def pulled(self) -> bool:
        """Whether the settings give a pull."""
        return bool(self.settings.get("pull"))

    @property
    def idle_target(self) -> bool:
        """Whether there is a target that nothing pulls towards."""
        given = {*self._run.coords, *(key for key, value in self.settings.items() if value)}
        return "target" in given and "pull" not in given

    def setting_words(self) -> dict[str, str]:
        """The main settings that are set, and that do not vary, each in a few words."""
        fixed = {
            k: x for k, x in self.settings.items() if x is not None and k not in self._run.dims
        }
        words = {
            key: form.format(fixed[key]) for key, form in _MAIN_SETTINGS.items() if key in fixed
        }
        if "flow" in words and fixed["flow"] not in FLOWS:
            from_python = fixed["flow"] in self._run
            words["flow"] = "a(u) from Python" if from_python else f"a(u) = {fixed['flow']}"
        if self.idle_target:
            words.pop("target", None)
        if (rates := fixed.get("diffusivity", [1, 1])) != [1, 1]:
            shown = rates if len(set(rates)) > 1 else rates[:1]
            words["diffusivity"] = "diffusivity " + ", ".join(f"{k:g}" for k in shown)
        return words


def with_violations(run: xr.Dataset, notes: list[dict[str, Any]]) -> xr.Dataset:
    """The run, which now lists these notes."""
    run.attrs["violations"] = json.dumps(notes)
    return run


def as_forecast(run: xr.Dataset, horizon: int, verdict: str | None) -> xr.Dataset:
    """The run, which now says that its last frame is a forecast."""
    record = {"horizon": horizon, "time": float(run["time"][-1]), "verdict": verdict}
    return run.assign_attrs(_encoded({"forecast": record}))
