"""Modules that the notebooks of earlier releases import, and where their contents are now.

Those notebooks lie in users' report folders, and must keep running. The finder comes after Python's
own, so it is asked only for what no longer exists: a module of a package that remains, or a whole
package.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "commands.notebooks": "commands.run",
    "commands.reproduce": "commands.run",
    "commands.verify": "commands.run",
    "fleet.groups": "fleet.rates",
    "fleet.members": "fleet.yard",
    "fleet.observations": "fleet.defects",
    "lifetime.aging": "lifetime.paths",
    "lifetime.annual_energy": "lifetime.warranty",
    "lifetime.population": "lifetime.joint_paths",
    "lifetime.projection": "lifetime.warranty",
    "metrics.ratings": "metrics.totals",
    "papers.jones_equations": "papers.jones",
    "papers.nrel_talk_experiments": "papers.nrel_talk",
    "papers.published": "papers.claims",
    "plant.light": "plant.record",
    "plots.climate": "plots.outlook",
    "plots.nrel_talk": "plots.outlook",
    "plots.seasonal_loss": "plots.life",
    "plots.warranty": "plots.outlook",
    "prepare.cleaning": "plant.record",
    "prepare.envelope": "metrics.clear_sky",
    "prepare.field_visits": "iv.visits",
    "prepare.iv": "iv.record",
    "prepare.iv_curves": "iv.curves",
    "prepare.performance": "trend.series",
    "prepare.production": "trend.production",
    "prepare.sensor": "trend.prepared",
    "prepare.series": "trend.series",
    "prepare.yard": "fleet.yard",
    "quality.clipping": "quality.limits",
    "quality.curtailment": "quality.limits",
    "quality.noon": "quality.clock",
    "quality.stuck": "quality.night",
    "readers.cells": "readers.header",
    "readers.counter": "readers.series",
    "readers.dates": "readers.stamps",
    "readers.draft.block": "readers.draft.guess",
    "readers.draft.unit": "readers.draft.guess",
    "readers.encoding": "readers.delimited",
    "readers.intervals": "readers.series",
    "readers.reshape": "readers.layout",
    "readers.sums": "readers.scale",
    "readers.table_block": "readers.dataset",
    "report.code": "report.page",
    "report.equations": "report.pdf",
    "report.executed": "report.handover",
    "report.pandoc": "report.pdf",
    "report.parameters": "report.origin",
    "report.scorecard_page": "report.paper_page",
    "runner.bundle": "runner.recorded",
    "runner.output": "runner.execute",
    "runner.previous": "runner.build",
    "stats.decay": "trend.decay",
    "stats.life": "lifetime.distributions",
    "stats.periods": "timeline",
    "stats.year_on_year": "trend.year_on_year",
    "system.fleet": "system.plant",
    "system.inspection": "system.life",
    "system.losses": "system.sensor",
    "system.series": "system.sensor",
    "trend.model.pooling": "trend.model.design",
    "trend.noise": "trend.line",
    "trend.scaling": "trend.evidence",
}


class MovedModules(MetaPathFinder, Loader):
    """Imports an old name as the new module, and an old package as an empty one."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        is_package = any(name.startswith(f"{old}.") for name in MOVED)
        if package == __package__ and (is_package or old in MOVED):
            return ModuleSpec(fullname, self, is_package=is_package)
        return None

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(module.__name__.partition(".")[2]):
            sys.modules[module.__name__] = import_module(f"{__package__}.{new}")
