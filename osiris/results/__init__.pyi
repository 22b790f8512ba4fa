# Written by tools/result_stub.py from the declarations beside this file. Do not edit it.
# A class gives its keys and their type in pairs, which fill the overloads of `_Keyed`.
# ruff: noqa: E501, E702, I001
# fmt: off
from typing import Any, Generic, Literal, Never, overload
from typing_extensions import TypeVar
from osiris.results.base import Declared, Table

_K0 = TypeVar("_K0", default=Never); _V0 = TypeVar("_V0", default=Any)
_K1 = TypeVar("_K1", default=Never); _V1 = TypeVar("_V1", default=Any)
_K2 = TypeVar("_K2", default=Never); _V2 = TypeVar("_V2", default=Any)
_K3 = TypeVar("_K3", default=Never); _V3 = TypeVar("_V3", default=Any)
_K4 = TypeVar("_K4", default=Never); _V4 = TypeVar("_V4", default=Any)
_K5 = TypeVar("_K5", default=Never); _V5 = TypeVar("_V5", default=Any)
_K6 = TypeVar("_K6", default=Never); _V6 = TypeVar("_V6", default=Any)
_K7 = TypeVar("_K7", default=Never); _V7 = TypeVar("_V7", default=Any)
_K8 = TypeVar("_K8", default=Never); _V8 = TypeVar("_V8", default=Any)
_K9 = TypeVar("_K9", default=Never); _V9 = TypeVar("_V9", default=Any)
_K10 = TypeVar("_K10", default=Never); _V10 = TypeVar("_V10", default=Any)
_K11 = TypeVar("_K11", default=Never); _V11 = TypeVar("_V11", default=Any)
_K12 = TypeVar("_K12", default=Never); _V12 = TypeVar("_V12", default=Any)
_K13 = TypeVar("_K13", default=Never); _V13 = TypeVar("_V13", default=Any)

class _Keyed(Declared, Generic[_K0, _V0, _K1, _V1, _K2, _V2, _K3, _V3, _K4, _V4, _K5, _V5, _K6, _V6, _K7, _V7, _K8, _V8, _K9, _V9, _K10, _V10, _K11, _V11, _K12, _V12, _K13, _V13]):
    @overload
    def __getitem__(self, key: _K0, /) -> _V0: ...
    @overload
    def __getitem__(self, key: _K1, /) -> _V1: ...
    @overload
    def __getitem__(self, key: _K2, /) -> _V2: ...
    @overload
    def __getitem__(self, key: _K3, /) -> _V3: ...
    @overload
    def __getitem__(self, key: _K4, /) -> _V4: ...
    @overload
    def __getitem__(self, key: _K5, /) -> _V5: ...
    @overload
    def __getitem__(self, key: _K6, /) -> _V6: ...
    @overload
    def __getitem__(self, key: _K7, /) -> _V7: ...
    @overload
    def __getitem__(self, key: _K8, /) -> _V8: ...
    @overload
    def __getitem__(self, key: _K9, /) -> _V9: ...
    @overload
    def __getitem__(self, key: _K10, /) -> _V10: ...
    @overload
    def __getitem__(self, key: _K11, /) -> _V11: ...
    @overload
    def __getitem__(self, key: _K12, /) -> _V12: ...
    @overload
    def __getitem__(self, key: _K13, /) -> _V13: ...
    @overload
    def __getitem__(self, key: str, /) -> Any: ...
class CalibrateResult(_Keyed[
    Literal["command", "ecosystem", "forcing", "errors"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes", "warnings"], list[str],
    Literal["steady", "converged"], bool,
    Literal["samples"], int,
    Literal["parameters", "histograms"], dict[str, dict[str, Any]],
    Literal["log_evidence", "log_evidence_error"], float,
    Literal["diagnostics", "bands"], dict[str, Any],
    Literal["observations"], list[dict[str, Any]],
], Table): ...
class CheckResult(_Keyed[
    Literal["command", "ecosystem"], str,
    Literal["seed"], int | None,
    Literal["output", "forcing"], str | None,
    Literal["notes", "outlive_their_prey"], list[str],
    Literal["nodes", "links", "stressors", "uncertain"], int,
    Literal["equilibrium", "stable"], bool | None,
    Literal["slowest_rate", "fastest_rate"], float | None,
]): ...
class ComponentsResult(_Keyed[
    Literal["command", "ecosystem", "units", "measure"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes"], list[str],
    Literal["members", "failed"], int,
    Literal["explained"], list[float],
    Literal["nodes"], dict[str, dict[str, Any]],
    Literal["scenarios"], list[dict[str, Any]],
], Table): ...
class CriticalSynergyResult(_Keyed[
    Literal["command", "ecosystem", "forcing", "units"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes"], list[str],
    Literal["members", "failed"], int,
    Literal["below", "risk", "from", "to"], float,
    Literal["final"], bool,
    Literal["critical", "curve"], list[dict[str, Any]],
], Table): ...
class ExportResult(_Keyed[
    Literal["command"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes"], list[str],
    Literal["members", "failed", "rows"], int,
]): ...
class ImportResult(_Keyed[
    Literal["command", "format"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes", "unbalanced", "left_out"], list[str],
    Literal["files"], dict[str, str | None],
    Literal["balance"], list[dict[str, Any]],
    Literal["ecosystem"], dict[str, Any],
], Table): ...
class InteractionsResult(_Keyed[
    Literal["command", "ecosystem", "forcing", "units", "null"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes", "stressors", "nodes"], list[str],
    Literal["members", "failed"], int,
    Literal["tolerance", "time"], float,
    Literal["pairs", "higher_order"], list[dict[str, Any]],
], Table): ...
class ListResult(_Keyed[
    Literal["ecosystems", "forcings", "graphs", "structures"], dict[str, str],
], Table): ...
class LoopsResult(_Keyed[
    Literal["command", "name", "stability"], str,
    Literal["seed"], int | None,
    Literal["output", "determinant"], str | None,
    Literal["notes", "nodes"], list[str],
    Literal["links", "cycles"], list[dict[str, Any]],
    Literal["adjoint", "terms"], list[list[int]] | None,
    Literal["weighted", "own_response"], list[list[float]] | None,
    Literal["signs", "symbolic"], list[list[str]] | None,
    Literal["conditions", "ambiguous", "feedback", "alternative_states"], list[dict[str, Any]] | None,
    Literal["cycles_complete"], bool,
    Literal["correlations"], list[list[float | None]] | None,
    Literal["simulation"], dict[str, Any] | None,
], Table): ...
class MarResult(_Keyed[
    Literal["command", "form"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes", "taxa"], list[str],
    Literal["alpha", "mar"], list[list[float]],
    Literal["half"], list[list[float | None]],
], Table): ...
class ParametersResult(_Keyed[
    Literal["command"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes"], list[str],
    Literal["parameters"], dict[str, dict[str, Any]],
], Table): ...
class PerturbResult(_Keyed[
    Literal["command", "ecosystem", "forcing"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes", "perturbed", "nodes"], list[str],
    Literal["members", "failed"], int,
    Literal["pulse"], float | None,
    Literal["remove"], bool,
    Literal["at", "end", "tolerance"], float,
    Literal["overview", "responses"], list[dict[str, Any]],
], Table): ...
class ReportResult(_Keyed[
    Literal["command"], str,
    Literal["seed"], int | None,
    Literal["output", "scenario"], str | None,
    Literal["notes", "findings", "cautions"], list[str],
    Literal["members", "failed", "bytes"], int,
]): ...
class RunResult(_Keyed[
    Literal["command", "engine"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes", "nodes", "scenarios"], list[str],
    Literal["members", "failed", "fallback", "times", "parameters"], int,
    Literal["start", "end"], float,
]): ...
class SensitivityResult(_Keyed[
    Literal["command", "ecosystem", "forcing", "method", "measure"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes", "nodes"], list[str],
    Literal["runs", "failed", "censored"], int,
    Literal["component"], dict[str, Any],
    Literal["mean", "sd"], float,
    Literal["parameters"], dict[str, dict[str, Any]],
    Literal["noise"], dict[str, Any] | None,
    Literal["groups"], dict[str, list[str]],
], Table): ...
class SeriesResult(_Keyed[
    Literal["command", "file", "column", "time_from"], str,
    Literal["seed"], int | None,
    Literal["output", "unit", "period"], str | None,
    Literal["notes"], list[str],
    Literal["where"], dict[str, str | float],
    Literal["interval"], float,
    Literal["missing", "repeated"], int,
    Literal["gaps"], list[list[float]],
    Literal["time", "value"], list[float],
    Literal["count"], list[int],
    Literal["sd", "shape"], list[float | None],
], Table): ...
class ShiftsResult(_Keyed[
    Literal["command", "ecosystem", "units", "measure", "shift"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes"], list[str],
    Literal["members", "failed"], int,
    Literal["time"], list[float],
    Literal["scenarios"], list[dict[str, Any]],
], Table): ...
class ThresholdsResult(_Keyed[
    Literal["command", "ecosystem", "units", "measure"], str,
    Literal["seed"], int | None,
    Literal["output", "shift"], str | None,
    Literal["notes"], list[str],
    Literal["members", "failed"], int,
    Literal["at"], float,
    Literal["fits"], list[dict[str, Any]],
], Table): ...
class TippingResult(_Keyed[
    Literal["command", "ecosystem", "vary", "method"], str,
    Literal["seed"], int | None,
    Literal["output", "unit"], str | None,
    Literal["notes", "nodes"], list[str],
    Literal["members", "failed"], int,
    Literal["from", "to", "years"], float,
    Literal["points", "distribution", "branches", "unstable_points", "legs"], list[dict[str, Any]],
    Literal["hysteresis"], list[list[float]],
    Literal["unfinished"], list[float],
], Table): ...
class WarningsResult(_Keyed[
    Literal["command", "column", "detrend", "null"], str,
    Literal["seed"], int | None,
    Literal["output", "source", "structure"], str | None,
    Literal["notes", "populations"], list[str],
    Literal["window", "surrogates", "members", "failed", "tipped", "steady"], int,
    Literal["transition", "eigenvalue_error"], float | None,
    Literal["kendall_tau", "p_value"], dict[str, float | None],
    Literal["critical"], dict[str, float],
    Literal["time"], list[float],
    Literal["value", "variance", "autocorrelation", "skewness", "residual", "estimated_eigenvalue", "true_eigenvalue"], list[float | None],
    Literal["ages"], bool,
    Literal["ill_conditioned"], list[str | None],
    Literal["jacobian", "eigenvalues"], list[list[list[float | None]]],
    Literal["scores"], dict[str, dict[str, Any]],
], Table): ...
class YieldsResult(_Keyed[
    Literal["command", "ecosystem", "units", "node", "stressor"], str,
    Literal["seed"], int | None,
    Literal["output"], str | None,
    Literal["notes"], list[str],
    Literal["members", "failed"], int,
    Literal["window"], list[float],
    Literal["curves"], list[dict[str, Any]],
], Table):
    def _curves(self) -> Any: ...
