"""From curves as they were sent to one complete row of numbers a curve."""

from dataclasses import dataclass

import numpy as np

from engine.curves.curve_set import CurveSet, GridCurves
from engine.curves.layout import ChannelGrid, Layout, Prepared
from engine.settings import Settings


@dataclass(frozen=True)
class Preparation:
    layout: Layout

    @classmethod
    def learn(cls, curves: CurveSet, settings: Settings) -> "Preparation":
        grids = []
        for name, channel in curves.channels.items():
            assert isinstance(channel, GridCurves)
            grid = np.linspace(0, 1, channel.values.shape[1]) if channel.grid is None else np.unique(channel.grid)
            grids.append(ChannelGrid(name, grid))
        return cls(Layout(tuple(grids)))

    def apply(self, curves: CurveSet) -> Prepared:
        blocks = []
        for target in self.layout.channels:
            channel = curves.channels[target.name]
            assert isinstance(channel, GridCurves)
            grid = target.grid if channel.grid is None else channel.grid
            order = np.argsort(grid)
            rows = channel.values[:, order]
            blocks.append([np.interp(target.grid, grid[order][~np.isnan(row)], row[~np.isnan(row)]) for row in rows])
        return Prepared(np.hstack(blocks))
