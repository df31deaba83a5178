"""A schedule, or the points of a scan, laid out as plain arrays."""

import numpy as np

from ecdcompiler.exporters.batches import PointBatch
from ecdcompiler.exporters.drive_lines import lines_of
from ecdcompiler.exporters.loop_layout import Files, Points, alike
from ecdcompiler.exporters.outline import LoopNode, as_a_point, length_of, outline, readouts_of
from ecdcompiler.exporters.targets import generic
from ecdcompiler.schedule.hardware import edge_guard, edge_length, playable_length
from ecdcompiler.schedule.scan.model import CompiledScan


class Arrays:
    def __init__(self, points: Points, repeats: int) -> None:
        first, awg = points[0], points[0].awg
        is_scan = isinstance(points, CompiledScan)
        self._points, self._is_scan, self.repeats = points, is_scan, repeats
        self.lines = lines_of(first, "generic")
        peaks = [[line.peak for line in lines_of(point, "generic")] for point in alike(points)]
        self.peaks = np.max(peaks, axis=0)
        length = len(first.resonator)
        if is_scan and not first.readouts:
            length = edge_length(awg, length + edge_guard(awg))
        self.nodes = outline(first, length, last=repeats == 1)
        self.nodes = as_a_point(first, self.nodes) if is_scan else self.nodes
        length = max(length_of(self.nodes), repeats * len(first.resonator) + edge_guard(awg))
        self.length = playable_length(awg, length) if awg else length

    def batch(self, points: range) -> PointBatch:
        generic.require_room(self.lines, self.length * len(points), self._points[0].awg)
        return PointBatch(points, lambda: self._files(points))

    def _files(self, points: range) -> Files:
        awg, rate_hz = self._points[0].awg, self._points[0].sample_rate_hz
        files: Files = {}
        for lines in zip(*(lines_of(self._points[p], "generic") for p in points), strict=True):
            arrays = [generic.render(line, rate_hz, self.repeats, self.length) for line in lines]
            files |= generic.write(lines[0].name, lines[0], arrays, awg, is_scan=self._is_scan)
        if readouts_of(self.nodes):
            nodes = [LoopNode(self.repeats, self.nodes)]
            files |= generic.write_feedback(self.lines[1], nodes, self.length, awg, rate_hz)
        return files
