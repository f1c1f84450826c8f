"""Where a flow diagram's boxes and arrows go.

Boxes stand in the even columns of a grid. Each flow has a lane: a stretch of one row that is its own,
and holds its label. Lines bend only in the gutters between columns, so none can cross a label or a box.
"""

from dataclasses import dataclass
from itertools import combinations

from epilib.core.model import Model
from epilib.core.parts import Flow

Part = str | Flow  # a compartment's box or a flow's lane
Side = tuple[int, Part]  # 0 for the left bank of a gutter, 1 for the right
_BEAM = 120  # partial layouts kept at each step of the search
_CROSSING = 8.0  # what a crossing costs, in rows of detour


@dataclass(frozen=True)
class Layout:
    columns: dict[Part, tuple[int, int]]  # first and last
    rows: dict[Part, int]
    loops: frozenset[Flow]  # flows that lead back to the left


def lay_out(model: Model) -> Layout:
    """Rows with few crossings and short bends, found by a beam search."""
    loops = _loops(model)
    rank = dict.fromkeys(model.compartments, 0)
    for _ in model.compartments:  # the longest path to each
        for flow in model.flows:
            if flow not in loops:
                rank[flow.target] = max(rank[flow.target], rank[flow.source] + 1)
    columns: dict[Part, tuple[int, int]] = {}
    links: list[tuple[int, Side, Side]] = []  # gutter g lies between columns g and g + 1
    for flow in sorted(model.flows, key=lambda flow: (flow in loops, rank[flow.source])):
        source, target = 2 * rank[flow.source], 2 * rank[flow.target]
        columns[flow.source] = source, source
        # A loop leaves on the right like any flow, turns back, and comes in on the left.
        columns[flow] = (target, source) if flow in loops else (source + 1, target - 1)
        columns[flow.target] = target, target
        links.append((source, (0, flow.source), (0 if flow in loops else 1, flow)))
        links.append((target - 1, (1 if flow in loops else 0, flow), (1, flow.target)))
    columns |= {name: (0, 0) for name in model.compartments if name not in columns}

    beam: list[tuple[float, dict[Part, int]]] = [(0.0, {})]
    for part, (first, last) in columns.items():
        rivals = [other for other in beam[0][1] if columns[other][0] <= last and first <= columns[other][1]]
        placed = {*beam[0][1], part}
        complete = [link for link in links if link[1][1] in placed and link[2][1] in placed]
        new = [link for link in complete if part in (link[1][1], link[2][1])]
        pairs = [(a, b) for a, b in combinations(complete, 2) if a[0] == b[0] and (a in new or b in new)]
        candidates = []
        for cost, rows in beam:
            span = range(min(rows.values()) - 1, max(rows.values()) + 2) if rows else range(1)
            for row in sorted(set(span) - {rows[other] for other in rivals}):
                trial = rows | {part: row}
                bends = sum(abs(trial[one[1]] - trial[other[1]]) for _, one, other in new)
                crossings = sum(_cross(a[1:], b[1:], trial) for a, b in pairs)
                # Other things equal, stay near the first row, with branches below it and loops above.
                drift = 0.3 * abs(row) + 0.1 * (row > 0 if part in loops else row < 0)
                candidates.append((cost + bends + _CROSSING * crossings + drift, trial))
        beam = sorted(candidates, key=lambda candidate: candidate[0])[:_BEAM]
    return Layout(columns, beam[0][1], loops)


def _loops(model: Model) -> frozenset[Flow]:
    """The flows that close a cycle, met on a depth-first walk from the first compartment."""
    loops, visited = set(), set()

    def walk(name: str, trail: tuple[str, ...]) -> None:
        visited.add(name)
        for flow in model.flows:
            if flow.source == name and flow.target in trail:
                loops.add(flow)
            elif flow.source == name and flow.target not in visited:
                walk(flow.target, (*trail, name))

    for name in model.compartments:
        if name not in visited:
            walk(name, ())
    return frozenset(loops)


def _cross(one: tuple[Side, ...], other: tuple[Side, ...], rows: dict[Part, int]) -> bool:
    """Walk down a gutter's left bank and up its right: two links cross if their ends alternate."""
    low, high, *ends = ((bank, -rows[part] if bank else rows[part]) for bank, part in (*one, *other))
    low, high = sorted((low, high))
    return not {low, high} & set(ends) and (low < ends[0] < high) != (low < ends[1] < high)
