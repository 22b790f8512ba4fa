"""The result of `loops`."""

from osiris.results.base import Rows, TableResult

_WORDS = {"+": "positive", "-": "negative", "0": "zero", "?": "ambiguous"}


class LoopsResult(TableResult):
    def _rows(self) -> Rows:
        matrices = {"sign": self["signs"] and [[_WORDS[symbol] for symbol in row] for row in self["signs"]]}
        matrices |= {key: self[key] for key in ("adjoint", "terms", "weighted")}
        matrices |= {key: (self["simulation"] or {}).get(key) for key in ("positive", "negative")}
        return [
            {"press": press, "node": node} | {key: matrix[i][j] if matrix else None for key, matrix in matrices.items()}
            for j, press in enumerate(self["nodes"])
            for i, node in enumerate(self["nodes"])
        ]
