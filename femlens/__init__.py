"""Design gradient-index lens antennas and prove them in full wave.

The names here are the whole public API. The packages beneath are internal, and may change.
"""

from femlens.design.load import load_design, preset_text
from femlens.design.schema import Design
from femlens.errors import AccuracyWarning, InputError, SetupError
from femlens.jobs.compare import Comparison, compare
from femlens.jobs.export import Exported, export
from femlens.jobs.feed_array import FeedArray
from femlens.jobs.result import Result, load_result
from femlens.jobs.study import Study, study
from femlens.jobs.sweep import sweep
from femlens.jobs.synthesis import Synthesis, synthesize
from femlens.jobs.tolerance import Tolerances, tolerance
from femlens.jobs.tune import tune
from femlens.jobs.tuning import Tuning
from femlens.results.combination import Combination
from femlens.version import __version__

__all__ = [
    "AccuracyWarning",
    "Combination",
    "Comparison",
    "Design",
    "Exported",
    "FeedArray",
    "InputError",
    "Result",
    "SetupError",
    "Study",
    "Synthesis",
    "Tolerances",
    "Tuning",
    "__version__",
    "compare",
    "export",
    "load_design",
    "load_result",
    "preset_text",
    "study",
    "sweep",
    "synthesize",
    "tolerance",
    "tune",
]
